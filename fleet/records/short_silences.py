"""Service with no failure on record that is too short to be odd in itself, but ends in a way that is."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import chain
from typing import Any

from django.db.models import Exists, Max, OuterRef, Q, QuerySet, Subquery

from fleet.records.models import Failure, Gap, Installation, Reason, RecordsMark
from fleet.records.sudden_start import SHORTEST_SILENCE, FirstRun, starts_suddenly
from fleet.records.unrecorded_years import UnrecordedYears, with_no_start

_FEWEST_WITHOUT_START = 5
_SAMPLE = 500


def sudden_onset(runs: Sequence[tuple[int, FirstRun]], site: str = "") -> UnrecordedYears | None:
    """Each run comes with its asset."""
    if not starts_suddenly(run for _, run in runs):
        return None
    asset, oldest = min(runs, key=lambda each: (each[1].since, each[0]))
    failed = min(run.until for _, run in runs if run.failed and run.until)
    return UnrecordedYears(oldest.since, failed, site, asset, "sudden")


def stored_short_silence(type_id: int, until: datetime) -> UnrecordedYears | None:
    """One that its length alone does not give away. Most types fail soon after they start, and then little is read."""
    dated = with_no_start(type_id).filter(time_known=True)
    failures = Failure.objects.filter(time__lte=until).order_by("time").values_list("time", flat=True)
    removals = dated.filter(removal_reason=Reason.FAILURE, removed_at__lte=until).order_by("removed_at")
    of_dated = failures.filter(Exists(dated.filter(pk=OuterRef("installation"))), installation__component__type=type_id)
    times: list[Any] = [of_dated, removals.values_list("removed_at", flat=True)]
    # Any few failures mostly show that there was no silence, and spare sorting them all.
    for some in ([each.order_by()[:_SAMPLE] for each in times], [each[:1] for each in times]):
        first = min([*chain.from_iterable(some), until])
        if not dated.filter(time__lte=first - SHORTEST_SILENCE).exists():
            return None
    # A gap that somebody has marked there is the answer.
    if Gap.objects.filter(Q(type=None) | Q(type=type_id), first_day__lt=first.date()).exists():
        return None
    if found := _beside_started(type_id, dated, first):
        return found
    if first == until:
        return None
    earlier = dated.filter(time__lte=first).annotate(failed=Subquery(failures.filter(installation=OuterRef("pk"))[:1]))
    rows: Iterable[Any] = earlier.values_list("asset", "time", "failed", "removed_at", "removal_reason")
    return sudden_onset([(asset, first_run(since, failed, end, why, until)) for asset, since, failed, end, why in rows])


def _beside_started(type_id: int, dated: QuerySet[Installation], first_failure: datetime) -> UnrecordedYears | None:
    """A start that is given with a log of failures reaches only the assets that have failed."""
    carries = Exists(Installation.objects.filter(asset=OuterRef("asset"), component__type=type_id))
    starts = RecordsMark.objects.filter(carries, kind=RecordsMark.Kind.START, time__lt=first_failure)
    if (start := starts.aggregate(last=Max("time"))["last"]) is None:
        return None
    early = list(dated.filter(time__lte=start - SHORTEST_SILENCE).order_by("time", "asset")[:_FEWEST_WITHOUT_START])
    if len(early) < _FEWEST_WITHOUT_START:
        return None
    return UnrecordedYears(early[0].time, start, "", early[0].asset_id or 0, "others")


def first_run(
    since: datetime, failed: datetime | None, removed: datetime | None, reason: str, until: datetime
) -> FirstRun:
    removed = removed if removed and removed <= until else None
    return FirstRun(since, failed or removed, bool(failed or (removed and reason == Reason.FAILURE)))
