"""What is published of alerts and of gaps in the records: how they stand now, whatever the as-of moment."""

from django.db.models import F

from fleet.cases.alerts.facts import alert_row, with_names
from fleet.records.models import Gap
from fleet.warehouse import tables
from fleet.warehouse.storing import Contents


def add_alerts(contents: Contents) -> None:
    contents.add(tables.alerts, [alert_row(alert) for alert in with_names()])
    gaps = Gap.objects.values("first_day", "last_day", "note", "site__name", component_type=F("type__name"))
    contents.add(tables.gaps, [{**gap, "site": gap["site__name"], "note": gap["note"] or None} for gap in gaps])
