"""The Celery application: `celery -A fleet.config.celery worker`."""

import logging
import os

from celery import Celery, signals

from fleet.config.repeats import RepeatFilter

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "fleet.config.settings")

app = Celery("fleetlife")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks(
    ["fleet.analyses", "fleet.api", "fleet.cases", "fleet.importing", "fleet.reports", "fleet.warehouse"]
)
# Web server threads must find this application too, not a default one.
app.set_default()


@signals.after_setup_logger.connect
def _quieten(logger: logging.Logger, **_: object) -> None:
    """Celery replaces the handlers that the settings name."""
    for handler in logger.handlers:
        handler.addFilter(RepeatFilter())
