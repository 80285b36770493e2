"""Alerts as plain rows, so that the API, the export and the warehouse say the same."""

from typing import Any

from fleet.cases.models import Alert
from fleet.cases.models.alerts import AlertQuerySet
from fleet.cases.scope import conditions


def with_names() -> AlertQuerySet:
    return Alert.objects.select_related("type", "site", "mode", "answered_by")


def alert_row(alert: Alert) -> dict[str, Any]:
    """What was left empty is None."""
    return {
        "alert_id": alert.pk,
        "component_type": alert.type.name,
        **{name: getattr(alert, name) for name in ("kind", "status", "headline", "since", "until")},
        "site": alert.site.name if alert.site else None,
        "mode": alert.mode.name if alert.mode else None,
        "conditions": ", ".join(conditions(alert)) or None,
        **{name: getattr(alert, name) for name in ("observed", "expected", "raised_at", "answered_at")},
        "answered_by": alert.answered_by.username if alert.answered_by else None,
        "note": alert.note or None,
        "case_id": alert.case_id,
    }
