"""Raising an alert, and answering one."""

from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from fleet.cases.alerts import mailing
from fleet.cases.models import Alert, Case
from fleet.cases.models.alerts import AlertQuerySet
from fleet.records.models import ComponentType


@transaction.atomic
def raise_alert(type: ComponentType, kind: str, key: str, since: date, headline: str, **fields: Any) -> Alert:
    """Once for each type, kind and key, however often it is called."""
    fields |= {"since": since, "headline": headline}
    alert, is_new = Alert.objects.get_or_create(type=type, kind=kind, key=key, defaults=fields)
    if is_new:
        mailing.address([alert])
    return alert


def acknowledge(alerts: AlertQuerySet, user: User, note: str = "") -> int:
    """Return how many were new. The others keep the answer that they have."""
    return answer(alerts.new(), Alert.Status.ACKNOWLEDGED, user, note=note)


def put_in_case(alert: Alert, case: Case, user: User) -> None:
    answer(Alert.objects.filter(pk=alert.pk), Alert.Status.IN_CASE, user, case=case)


def answer(alerts: AlertQuerySet, status: str, user: User, **fields: Any) -> int:
    return alerts.update(status=status, answered_by=user, answered_at=timezone.now(), **fields)
