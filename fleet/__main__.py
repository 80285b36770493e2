"""`python -m fleet`: the `fleetlife` command, where that is not on the PATH or new programs may not be run."""

import sys

from fleet.config.cli import main

if __name__ == "__main__":
    sys.exit(main())
