"""A worker or the scheduler, as a child of `fleetlife serve`: `python -m fleet.config.background worker`."""

import os
import sys
import warnings

from fleet.config.celery import app
from fleet.config.lifeline import follow_parent
from fleet.config.startup import load_django

ROLES = {
    # The solo pool works on every platform; more workers are more processes.
    "worker": ["--quiet", "worker", "--pool=solo", "--without-gossip", "--without-mingle", "--without-heartbeat"],
    "scheduler": ["--quiet", "beat"],
}


if __name__ == "__main__":
    # Celery's warning about running as root concerns pickled messages, which this worker does not accept.
    warnings.filterwarnings("ignore", message="You're running the worker with superuser privileges")
    follow_parent()
    # Django's checks would load every page and route, which only the web server needs.
    os.environ["CELERY_SKIP_CHECKS"] = "1"
    load_django()
    if sys.argv[1] == "relief":
        from fleet.jobs import presence, relief

        presence.keep_announcing("worker")
        relief.work()
        presence.withdraw("worker")
    else:
        app.start(ROLES[sys.argv[1]])
