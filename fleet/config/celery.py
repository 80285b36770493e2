"""The Celery application: `celery -A fleet.config.celery worker`."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "fleet.config.settings")

app = Celery("fleetlife")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks(
    ["fleet.analyses", "fleet.api", "fleet.cases", "fleet.importing", "fleet.reports", "fleet.warehouse"]
)
# Web server threads must find this application too, not a default one.
app.set_default()
