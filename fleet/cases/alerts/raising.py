"""Raising an alert, and answering one."""

from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import F
from django.utils import timezone

from fleet.cases.alerts import mailing
from fleet.cases.models import Alert, Case
from fleet.cases.models.alerts import AlertQuerySet
from fleet.records.models import ComponentType, Gap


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


def put_in_case(alert: Alert, case: Case, user: User | None) -> None:
    """Call in the transaction that opens the case: of two people who do so at once, the second is refused."""
    if not answer(Alert.objects.filter(pk=alert.pk, case=None), Alert.Status.IN_CASE, user, case=case):
        alert.refresh_from_db()
        raise ValidationError(f"This alert is in the case “{alert.case}” already. Add to that case instead.")


def answer_by_gaps(user: Any = None, of: ComponentType | None = None) -> None:
    """A silence is answered while most of its days lie in gaps, and is as it was before once they do not."""
    gaps, silences = list(Gap.objects.all()), (of.alerts if of else Alert.objects).filter(kind=Alert.Kind.SILENCE)
    marked = [alert.pk for alert in silences if _lies_in(alert, gaps)]
    fresh = silences.filter(pk__in=marked).exclude(status__in=[Alert.Status.GAP, Alert.Status.WITHDRAWN])
    answer(fresh.new(), Alert.Status.GAP, user, former_status=Alert.Status.NEW)
    fresh.update(former_status=F("status"), status=Alert.Status.GAP)
    unmarked = silences.filter(status=Alert.Status.GAP).exclude(pk__in=marked)
    unmarked.filter(former_status=Alert.Status.NEW).update(answered_by=None, answered_at=None)
    unmarked.update(status=F("former_status"))


def _lies_in(silence: Alert, gaps: list[Gap]) -> bool:
    assert silence.since
    first, last = silence.since.toordinal(), (silence.until or timezone.localdate(silence.named_at)).toordinal()
    own = [gap for gap in gaps if gap.type_id in (None, silence.type_id) and gap.site_id in (None, silence.site_id)]
    spans = [(max(gap.first_day.toordinal(), first), min(gap.last_day.toordinal(), last)) for gap in own]
    return 2 * len({day for start, end in spans for day in range(start, end + 1)}) > last + 1 - first


def answer(alerts: AlertQuerySet, status: str, user: User | None, **fields: Any) -> int:
    return alerts.update(status=status, answered_by=user, answered_at=timezone.now(), **fields)
