"""The rules of a valid history. Forms and imports all pass through `violations`."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import TypeVar

from django.utils import timezone

from fleet.records.assemblies import MAX_DEPTH
from fleet.records.history import History, identity
from fleet.records.models import Component, Event, FailureMode, Installation, MeterReading, RecordsMark
from fleet.records.models.events import moment_text

E = TypeVar("E", bound=Event)
EVER = datetime.min.replace(tzinfo=UTC)
NEVER = datetime.max.replace(tzinfo=UTC)
# Failures of one part or position within this time are valid, but may be one failure reported twice.
REPEAT_WITHIN = timedelta(days=3)


@dataclass(frozen=True)
class Violation:
    """`event` is the likelier culprit, `other` what it conflicts with; `in_removal` blames the removal.

    `rest` are any further events that it takes to break the rule.
    """

    message: str
    event: Event
    other: Event | None = None
    in_removal: bool = False
    rest: tuple[Event, ...] = ()


def violations(history: History) -> list[Violation]:
    return [
        *_in_the_future(history, timezone.now()),
        *_removals(history.installations),
        *_overlaps(history.installations),
        *_nesting(history.installations),
        *_failures(history),
        *_repairs(history),
        *_meters(history.readings),
        *_marks(history.marks),
    ]


def end_of(installation: Installation) -> datetime:
    return installation.removed_at or NEVER


def grouped(events: Iterable[E], key: Callable[[E], Hashable]) -> dict[Hashable, list[E]]:
    groups: dict[Hashable, list[E]] = {}
    for event in events:
        groups.setdefault(key(event), []).append(event)
    return groups


def _grouped(events: Iterable[E], key: Callable[[E], Hashable]) -> Iterable[list[E]]:
    """Only two or more can conflict."""
    return (group for group in grouped(events, key).values() if len(group) > 1)


def _in_the_future(history: History, now: datetime) -> Iterator[Violation]:
    for event in history.events():
        if event.time > now:
            yield Violation(f"{moment_text(event.time)} lies in the future", event)
    for installation in history.installations:
        if installation.removed_at and installation.removed_at > now:
            yield Violation(
                f"the removal at {moment_text(installation.removed_at)} lies in the future",
                installation,
                in_removal=True,
            )


def _removals(installations: list[Installation]) -> Iterator[Violation]:
    for installation in installations:
        if installation.removed_at is None:
            continue
        if installation.removed_at < installation.time:
            message = f"the removal at {moment_text(installation.removed_at)} precedes the installation at"
            yield Violation(f"{message} {moment_text(installation.time)}", installation, in_removal=True)
        if installation.removal_last_good and installation.removal_last_good > installation.removed_at:
            yield Violation("it was last seen working after its removal", installation, in_removal=True)
        if _is_foreign(installation.removal_mode, installation.component):
            yield Violation(
                f"{installation.removal_mode} is a failure mode of another type", installation, in_removal=True
            )


def _is_foreign(mode: FailureMode | None, component: Component) -> bool:
    return bool(mode and mode.type_id and mode.type_id != component.type_id)


def _span(installation: Installation) -> str:
    start = f"from {moment_text(installation.time)}" if installation.time_known else "from an unknown date"
    return (
        f"{start} until {moment_text(installation.removed_at)}"
        if installation.removed_at
        else f"{start}, with no removal"
    )


def _clashes(installations: list[Installation]) -> Iterator[tuple[Installation, Installation]]:
    """Pairs (earlier, later) that overlap. An installation that clashes is not held against those that follow it."""
    holder, *rest = sorted(
        installations, key=lambda installation: (installation.time, installation.removed_at or NEVER)
    )
    for installation in rest:
        if installation.time < (holder.removed_at or NEVER):
            yield holder, installation
        else:
            holder = installation


def _overlaps(installations: list[Installation]) -> Iterator[Violation]:
    for group in _grouped(installations, lambda installation: identity(installation.component)):
        for first, second in _clashes(group):
            message = f"{first.component} would be in two places at once: on {first.place} {_span(first)}"
            yield Violation(f"{message}, and on {second.place} {_span(second)}", second, first)
    placed = (installation for installation in installations if installation.position)
    for group in _grouped(placed, lambda each: (each.asset is None, identity(each.carrier), each.position.casefold())):
        for first, second in _clashes(group):
            if identity(first.component) != identity(second.component):
                message = f"position {first.place} would hold two components at once: {first.component} {_span(first)}"
                yield Violation(f"{message}, and {second.component} {_span(second)}", second, first)


def _nesting(installations: list[Installation]) -> Iterator[Violation]:
    """At no moment is a part inside itself, or under too many parents."""
    nested = [each for each in installations if each.parent]
    of_part = defaultdict(list)
    for each in nested:
        of_part[identity(each.component)].append(each)
    told: set[frozenset[int]] = set()
    for path in filter(None, (_faulty_path(each, of_part) for each in nested)):
        if (members := frozenset(map(id, path))) in told:
            continue
        told.add(members)
        part, (last, *others) = path[0].component, sorted(path, key=lambda each: each.time, reverse=True)
        if identity(path[-1].carrier) == identity(part):
            fault = (
                f"{part} would be fitted to itself: {', '.join(f'{each.component} on {each.carrier}' for each in path)}"
            )
        else:
            fault = f"{part} would have more than {MAX_DEPTH} parents above it"
        yield Violation(f"at {moment_text(last.time)}, {fault}", last, rest=tuple(others))


def _faulty_path(first: Installation, of_part: dict[int, list[Installation]]) -> list[Installation] | None:
    """Installations that hold at one moment, each of the parent of the one before, and lead back or too far."""
    paths, seen = [([first], first.time, first.removed_at or NEVER)], set()
    while paths:
        path, start, end = paths.pop()
        parent = identity(path[-1].carrier)
        if parent == identity(first.component) or len(path) > MAX_DEPTH:
            return path
        for each in of_part.get(parent, ()):
            span = max(start, each.time), min(end, each.removed_at or NEVER)
            if span[0] < span[1] and (id(each), span) not in seen:
                seen.add((id(each), span))
                paths.append(([*path, each], *span))
    return None


def _failures(history: History) -> Iterator[Violation]:
    for failure in history.failures:
        installation = failure.installation
        if not installation.time <= failure.time <= (installation.removed_at or NEVER):
            message = f"the failure at {moment_text(failure.time)} lies outside the installation of {installation}"
            yield Violation(
                f"{message}, {_span(installation)}", failure, installation, in_removal=failure.time > installation.time
            )
        if failure.last_good and failure.last_good > failure.time:
            yield Violation("it was last seen working after the failure was found", failure)
        if _is_foreign(failure.mode, installation.component):
            yield Violation(f"{failure.mode} is a failure mode of another type", failure)


def _repairs(history: History) -> Iterator[Violation]:
    for repair in history.repairs:
        if (failure := repair.failure) is None:
            continue
        if identity(failure.installation.component) != identity(repair.component):
            yield Violation(f"a repair of {repair.component} names the failure of another component", repair, failure)
        elif repair.time < failure.time:
            yield Violation(f"the repair at {moment_text(repair.time)} precedes its failure", repair, failure)


def _meters(readings: list[MeterReading]) -> Iterator[Violation]:
    for group in _grouped(readings, lambda reading: (identity(reading.asset), reading.meter)):
        group.sort(key=lambda reading: (reading.time, reading.reset))
        sound = group[:1]
        for reading, following in zip(group[1:], [*group[2:], None], strict=True):
            last = sound[-1]
            if (reading.time, reading.reset) == (last.time, last.reset):
                message = f"{last.meter} of {last.asset} has two values at {moment_text(last.time)}"
                yield Violation(f"{message}: {last.value:.12g} and {reading.value:.12g}", reading, last)
            elif reading.reset or reading.value >= last.value:
                sound.append(reading)
            elif _is_spike(sound, reading, following):
                yield Violation(_backwards(last, reading), last, reading)
                sound[-1] = reading
            else:
                yield Violation(_backwards(last, reading), reading, last)


def _is_spike(sound: list[MeterReading], reading: MeterReading, following: MeterReading | None) -> bool:
    """Whether the last reading is the odd one out, so that one slip of the pen does not condemn all later readings."""
    last = sound[-1]
    fits_without_it = len(sound) > 1 and not last.reset and reading.value >= sound[-2].value
    return fits_without_it and following is not None and not following.reset and following.value < last.value


def _backwards(earlier: MeterReading, later: MeterReading) -> str:
    return (
        f"meter {later.meter} of {later.asset} runs backwards, from {earlier.value:.12g} at "
        f"{moment_text(earlier.time)} to {later.value:.12g} at {moment_text(later.time)}; "
        "if the meter was changed, record a reset"
    )


def _marks(marks: list[RecordsMark]) -> Iterator[Violation]:
    for group in _grouped(marks, lambda mark: identity(mark.asset)):
        for first, second in pairwise(sorted(group, key=lambda mark: (mark.time, mark.kind))):
            if first.time == second.time:
                message = f"records of {first.asset} start or stop twice at {moment_text(first.time)}"
                yield Violation(message, second, first)
            elif first.kind == second.kind:
                times = f"{moment_text(first.time)} and {moment_text(second.time)}"
                yield Violation(f"records of {first.asset} {first.kind} twice in a row, at {times}", second, first)
