"""What an import asks about the start of records: whether one is missing, and whether one hides failures."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from django.utils import timezone

from analytics.wording import counted
from fleet.recording.checks.news import News
from fleet.records.assemblies import Assemblies
from fleet.records.failures import has_ever_failed
from fleet.records.history import identity
from fleet.records.models import Asset, ComponentType, Installation, Reason, RecordsMark
from fleet.records.models.events import moment_text
from fleet.records.rules import grouped
from fleet.records.short_silences import first_run, sudden_onset
from fleet.records.unrecorded_years import (
    DECADES,
    Span,
    UnrecordedYears,
    in_service_from,
    stored_spans,
    unrecorded_years,
)
from fleet.tabular.controls import control


def questions_about_starts(news: News) -> Iterator[str]:
    marks = sorted(news.history.marks, key=lambda mark: mark.time, reverse=True)
    first = {identity(mark.asset): mark for mark in marks}
    starts = {asset: mark for asset, mark in first.items() if mark.kind == RecordsMark.Kind.START}
    started = {identity(each.asset) for each in marks if each.kind == RecordsMark.Kind.START}
    installations = news.history.installations
    assemblies = Assemblies(installations if any(each.parent for each in installations) else ())
    yield from _hidden_failures(news, assemblies, starts)
    yield from _missing_starts(news, assemblies, started)


def _served(
    assemblies: Assemblies, installation: Installation, time: datetime, *, failed: bool
) -> tuple[Asset | None, datetime]:
    found = installation.parent and in_service_from(assemblies, installation.parent, time, failed=failed)
    return found or (installation.asset, time)


def _failures(news: News) -> Iterator[tuple[Installation, datetime, bool]]:
    """Each with its time, and whether it is new. A removal for failure is one, unless the part has others."""
    yield from ((each.installation, each.time, news.is_new(each)) for each in news.history.failures)
    for each in news.history.installations:
        if each.removed_at and each.removal_reason == Reason.FAILURE and not news.failures_of(each):
            yield each, each.removed_at, news.has_new_removal(each)


def _hidden_failures(news: News, assemblies: Assemblies, starts: dict[int, RecordsMark]) -> Iterator[str]:
    hidden = [
        (time, start.time)
        for installation, time, is_new in (_failures(news) if starts else ())
        if (asset := _served(assemblies, installation, time, failed=True)[0])
        and (start := starts.get(identity(asset)))
        and (is_new or not start.pk)
        # A part that is dead on arrival at that moment was observed.
        and (time < start.time or installation.time < time == start.time)
    ]
    if hidden:
        at_once = sum(time == start for time, start in hidden)
        very = f", {at_once:,} of them at that very moment" * bool(at_once)
        yield (
            f"Do the records start earlier? Not after their asset's start, and so in no estimate: "
            f"{counted(len(hidden), 'failure')}{very}. The first is at {moment_text(min(hidden)[0])}. "
            "To count them, let the records start the day before."
        )


def _missing_starts(news: News, assemblies: Assemblies, started: set[int]) -> Iterator[str]:
    now = timezone.now()
    long_ago = now - DECADES
    types: dict[int, ComponentType] = {}
    spans = defaultdict(list)

    def add(installation: Installation, since: datetime, failures: int) -> None:
        asset, since = _served(assemblies, installation, since, failed=bool(failures))
        if asset and identity(asset) not in started:
            types[key := identity(installation.component.type)] = installation.component.type
            spans[key].append(Span(identity(asset), asset.site.name if asset.site else "", since, failures))

    for each in news.history.installations:
        if not each.pk and each.time_known and each.time <= long_ago:
            add(each, each.time, 0)
    is_old = set(types)
    for installation, time, is_new in _failures(news):
        if is_new:
            add(installation, time, 1)
    of_type = grouped(news.history.installations, lambda each: id(each.component.type))
    for key, kind in types.items():
        stored = stored_spans(kind.pk, now, however_young=key in is_old) if kind.pk else []
        decades = list(unrecorded_years([*spans[key], *(each for each in stored if each.asset not in started)]))
        for found in decades or _sudden_onsets(news, kind, of_type[id(kind)], started, now):
            yield (
                f"Do the records start later? {found.text(kind.name)}. As it is, those years count as free of "
                f"failures, which distorts fits and forecasts. If they went unrecorded, give the start with "
                f"{control('records-start', 'DATE')}."
            )


def _sudden_onsets(
    news: News, kind: ComponentType, installations: list[Installation], started: set[int], now: datetime
) -> list[UnrecordedYears]:
    """Of the type, or else of its sites. Only the import that brings its first failures has them all in its history."""
    if kind.pk and has_ever_failed({kind.pk}):
        return []
    of_site = defaultdict(list)
    for each in installations:
        if each.time_known and each.asset and identity(each.asset) not in started:
            failures = news.failures_of(each)
            failed = min(now, *(failure.time for failure in failures)) if failures else None
            run = first_run(each.time, failed, each.removed_at, each.removal_reason, now)
            of_site[each.asset.site.name if each.asset.site else ""].append((identity(each.asset), run))
    if whole := sudden_onset([run for runs in of_site.values() for run in runs]):
        return [whole]
    return list(filter(None, (sudden_onset(runs, site) for site, runs in sorted(of_site.items()) if site)))
