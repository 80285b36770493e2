from datetime import date

import pytest
from django.apps import apps
from django.core.management.color import no_style
from django.db import connection

from fleet.analyses import runs
from fleet.analyses.models import Analysis
from fleet.importing.models import ImportJob, Mapping, Upload
from fleet.recording import writing
from fleet.records.models import Site
from fleet.reports.models import Report, Schedule
from tests.fleet.log import EXAMPLE


@pytest.fixture
def fleet_with_ids_of_one(log):
    """A record with the id 1 in every table that a route can name."""
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), apps.get_models()):
            cursor.execute(statement)
    log.load((EXAMPLE / "events.csv").read_text())
    writing.save(Site(name="Pit"))
    runs.new_run(Analysis.objects.create(type_id=1, method="fit", scale="days", name="Pumps"), "person")
    ImportJob.objects.create(name="a.csv", upload=Upload.objects.create(name="a.csv", content=b""), status="done")
    Mapping.objects.create(name="Orders", options={})
    schedule = Schedule.objects.create(name="Monthly")
    Report.objects.create(name="Monthly", schedule=schedule, first_day=date(2024, 3, 1))
