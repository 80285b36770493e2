"""The WSGI application, for a web server of the operator's choice."""

import os

from django.core.wsgi import get_wsgi_application
from django.db import connection

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "fleet.config.settings")
application = get_wsgi_application()


def _announce() -> None:
    """For a restore on another machine to see."""
    from fleet.jobs import presence

    if connection.vendor == "postgresql":
        presence.keep_announcing("web server")


_announce()
