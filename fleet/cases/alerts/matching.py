"""Bringing a type's alerts into line with what a check has found, so that each is stored once."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from itertools import product
from typing import Any
from uuid import uuid4

from django.db.models import Q
from django.utils import timezone

from analytics.decisions.changes.identity import is_same
from fleet.analyses.outlook.answers import Row
from fleet.cases.alerts import mailing
from fleet.cases.alerts.raising import answer_by_gaps
from fleet.cases.models import Alert, Watch
from fleet.cases.scope import conditions
from fleet.lifetimes.carriers import stints_of
from fleet.lifetimes.selection import SelectionError, select
from fleet.records.models import DAYS, Asset, ComponentType, Site

Kind, Status = Alert.Kind, Alert.Status
_IDENTITY = ("kind", "attribute", "value", "whole_fleet", "earliest", "latest")
# A rise or fall that ended longer ago is no news. A silence always is, since it goes on distorting every result.
_NEWS_FOR = timedelta(days=60)
# A finding near the threshold comes and goes.
_LAPSES_AFTER = timedelta(days=28)
_PATIENCE, _LONGEST_WAIT = 1.25, timedelta(days=45)


def reconcile(watch: Watch, findings: list[Row], now: datetime) -> None:
    """`findings` are rows of the tables of `changes`. Call with the watch locked, as the check before left it."""
    kind, today = watch.type, timezone.localdate(now)
    stored = [alert for alert in kind.alerts.select_for_update().order_by("pk") if alert.finding]
    delays = {alert: delay for alert in stored if (delay := _delay(alert)) and delay <= _LONGEST_WAIT}
    wait = min(_PATIENCE * max(delays.values(), default=timedelta(0)), _LONGEST_WAIT)
    known, new = _paired([alert for alert in stored if alert not in delays], findings), []
    for number, row in enumerate(findings):
        fields = {**_fields(kind, row), "named_at": now}
        if alert := known.get(number):
            if alert.status == Status.WITHDRAWN:
                fields["status"] = alert.former_status
            Alert.objects.filter(pk=alert.pk).update(**fields)
        elif row["kind"] != Kind.SILENCE or row["end"] or today - fields["since"] > wait:
            is_old = row["kind"] in (Kind.RISE, Kind.FALL) and today - (fields["until"] or today) > _NEWS_FOR
            fields["status"] = Status.PAST if is_old else Status.NEW
            new.append(Alert(type=kind, kind=row["kind"], key=uuid4().hex, raised_at=now, **fields))
    Alert.objects.bulk_create(new)
    answer_by_gaps(of=kind)
    standing = kind.alerts.exclude(status__in=[Status.WITHDRAWN, Status.GAP])
    for alert in standing.filter(pk__in=[each.pk for each in stored if each not in known.values()]):
        if _has_lapsed(alert, watch, now):
            Alert.objects.filter(pk=alert.pk).update(status=Status.WITHDRAWN, former_status=alert.status)
    mailing.address(new)


def _delay(alert: Alert) -> timedelta | None:
    """Records that come in by the month leave a silence every month. The first shows how long to wait for them."""
    was_filled = alert.kind == Kind.SILENCE and alert.status == Status.WITHDRAWN and alert.until is None
    return timezone.localdate(alert.named_at) - alert.since if was_filled and alert.since else None


def _paired(alerts: list[Alert], findings: list[Row]) -> dict[int, Alert]:
    """The alert that each finding is, by its place in the list. The most alike are paired first."""
    pairs = []
    olds = [(alert, _identity(_named_today(alert))) for alert in alerts]
    for (alert, old), (number, row) in product(olds, enumerate(findings)):
        new = _identity(row)
        # The silence of a large site may pass for the whole fleet's one week, and not the next.
        is_widened = old["kind"] == Kind.SILENCE and old["whole_fleet"] != new["whole_fleet"]
        if is_same(old | {name: new[name] for name in ("attribute", "value") if is_widened}, new):
            is_other_group = (old["attribute"], old["value"]) != (new["attribute"], new["value"])
            moved = abs(alert.since - date.fromisoformat(row["date"])).days if alert.since and row["date"] else 0
            pairs.append((is_other_group, alert.status == Status.WITHDRAWN, moved, number, alert))
    known: dict[int, Alert] = {}
    for *_, number, alert in sorted(pairs, key=lambda pair: pair[:-1]):
        if alert not in known.values():
            known.setdefault(number, alert)
    return known


def _identity(finding: Row) -> Row:
    """A change of the whole fleet is the same one, whoever is now thought to carry most of it."""
    return {**finding, "attribute": None, "value": None} if finding["whole_fleet"] else finding


def _named_today(alert: Alert) -> Row:
    names = [alert.mode.name] if alert.mode else [each.partition("=")[2] for each in conditions(alert)]
    return {**alert.finding, "value": names[0]} if names else alert.finding


def _fields(kind: ComponentType, row: Row) -> dict[str, Any]:
    attribute, value = row["attribute"], row["value"]
    where: list[str] = []
    # A mode, a period of installation or a band of numbers is no condition.
    with suppress(SelectionError):
        if attribute:
            select(kind, scale=DAYS, where=(asked := [f"{attribute}={value}"]))
            where = asked
    since, until = (date.fromisoformat(row[name]) if row[name] else None for name in ("date", "end"))
    return {
        "finding": {name: row[name] for name in _IDENTITY},
        "since": since,
        "until": until,
        "mode": kind.modes.filter(name=value).first() if attribute == "mode" else None,
        "site": _site(kind, attribute, value),
        "where": where,
        "headline": row["message"],
        "observed": row["observed"],
        "expected": row["expected"],
    }


def _site(kind: ComponentType, attribute: str | None, value: str) -> Site | None:
    if attribute == "site":
        return Site.objects.filter(name=value).first()
    asset = Asset.objects.filter(tag=value).first() if attribute == "asset" else None
    if attribute == "serial" and (part := kind.components.filter(serial=value).first()):
        asset = next((stint[0] for stint in stints_of(part.pk)[::-1]), None)
    return asset.site if asset else None


def _has_lapsed(alert: Alert, watch: Watch, now: datetime) -> bool:
    """Of one that was not found again: whether a correction has just undone it, or nobody took it up in time."""
    corrections = watch.type.changes.filter(Q(since=None) | Q(since__lt=alert.raised_at), pk__gt=watch.last_change)
    if alert.named_at == watch.checked_at and corrections.exists():
        return True
    return alert.status in (Status.NEW, Status.PAST) and now - alert.named_at > _LAPSES_AFTER
