"""Which stored or voided events the rows of an import may be, so that a month's file reads only its month."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Q, QuerySet

from fleet.recording.rows import Row
from fleet.recording.source_rows.kinds import KINDS
from fleet.records.history import having
from fleet.records.models import Component, Installation, Record

# One clock time, read in any two zones, gives moments that are closer than this.
_BETWEEN_ZONES = timedelta(days=2)
_MANY_ROWS = 10_000
_ORIGIN = ("source", "line", "job")
# The ids of the assets that have had a tag, which is in lower case.
AssetIds = Callable[[str], Collection[int]]
# For each kind of event, a column and the values in it.
Owners = dict[str, tuple[str, set[int]]]


def candidates(
    rows: Sequence[Row], named: set[int], doubtful: Sequence[Row], asset_ids: AssetIds
) -> dict[str, set[int]]:
    """The ids, by kind, of events of the rows' assets and parts. `named` are their `parts_named`.

    Each has had a date in the rows' period or one of their references, was recorded with one that has, or is the repair
    of such a failure. For the `doubtful` rows, it is every event of their assets and parts.
    """
    # Picking would take longer than it saves.
    if len(rows) > _MANY_ROWS and 2 * len(rows) > sum(each.model.history.count() for each in KINDS.values()):
        return _all_of(rows, named, asset_ids)
    times = [time for row in rows for time in (row.time, row.removed) if time]
    has_undated = not all(row.time and row.time_known for row in rows)
    references, found = {row.reference for row in rows} - {""}, {}
    for kind, (column, values) in _owners(rows, named, asset_ids).items():
        alike = {*_within(kind, times, has_undated), *_with(kind, "reference", references)} if values else ()
        found[kind] = {pk for pk, owner in having(_versions(kind, column), "id", alike) if owner in values}
    origins = {each[1:] for kind, ids in found.items() for each in having(_versions(kind, *_ORIGIN), "id", ids)}
    for kind, ids in found.items() if origins else ():
        ids.update(_recorded_with(kind, origins))
    found["repair"].update(_with("repair", "failure", found["failure"]))
    for kind, ids in _all_of(doubtful, parts_named(doubtful), asset_ids).items() if doubtful else ():
        found[kind] |= ids
    return found


def _all_of(rows: Sequence[Row], named: set[int], asset_ids: AssetIds) -> dict[str, set[int]]:
    return {
        kind: set(values) if column == "id" else ids_with(KINDS[kind].model, column, values)
        for kind, (column, values) in _owners(rows, named, asset_ids).items()
    }


def _versions(kind: str, *fields: str) -> QuerySet[Any, Any]:
    """The id and these fields."""
    versions: QuerySet[Any, Any] = KINDS[kind].model.history.order_by()
    return versions.values_list("id", *(each if each == "id" else KINDS[kind].column(each) for each in fields))


def _within(kind: str, times: list[datetime], undated_too: bool) -> Iterator[int]:
    if times:
        period = {f"{KINDS[kind].column('time')}__range": (min(times) - _BETWEEN_ZONES, max(times) + _BETWEEN_ZONES)}
        yield from (pk for (pk,) in _versions(kind).filter(**period).iterator())
    if undated_too and kind == "installation":
        yield from (pk for (pk,) in _versions(kind).filter(time_known=False).iterator())


def _with(kind: str, field: str, values: set[Any]) -> Iterator[int]:
    """In one pass over the table, since the field has no index."""
    if values:
        yield from (pk for pk, value in _versions(kind, field).iterator() if value in values)


def _recorded_with(kind: str, origins: set[tuple[Any, ...]]) -> Iterator[int]:
    """The events that came from one of these rows or jobs."""
    source, line, job = map(KINDS[kind].column, _ORIGIN)
    likely = Q(**{f"{job}__isnull": False})
    if lines := [each[1] for each in origins if each[1]]:
        likely |= Q(**{f"{source}__in": {each[0] for each in origins}, f"{line}__range": (min(lines), max(lines))})
    return (each[0] for each in _versions(kind, *_ORIGIN).filter(likely).iterator() if each[1:] in origins)


def _owners(rows: Sequence[Row], named: set[int], asset_ids: AssetIds) -> Owners:
    """How to find every event that has ever been of an asset or a part that the rows name, or of their assemblies."""
    assets = {pk for tag in {row.asset for row in rows} for pk in asset_ids(tag.casefold())}
    parts = set(named)
    installed = ids_with(Installation, "asset_id", assets) | ids_with(Installation, "component_id", parts)
    installed |= _in_assemblies(installed, parts)
    links = Installation.history.order_by().values_list("component_id", "parent_id", "asset_id")
    for part, parent, asset in having(links, "id", installed):
        parts.update((part, parent or part))
        if asset:
            assets.add(asset)
    has_marks = any(row.event in ("records_start", "records_stop") for row in rows)
    return {
        "installation": ("id", installed),
        "removal": ("id", installed),
        "failure": ("installation_id", installed),
        "repair": ("component_id", parts),
        "reading": ("asset_id", assets if any(row.meter for row in rows) else set()),
        "mark": ("asset_id", assets if has_marks else set()),
    }


def parts_named(rows: Sequence[Row]) -> set[int]:
    """The parts that have ever had a serial which the rows give."""
    return ids_with(Component, "serial", {row.serial for row in rows} | {row.parent for row in rows})


def _in_assemblies(installed: set[int], parts: set[int]) -> set[int]:
    """The installations of whatever has been inside these parts or those `installed`, or has had them inside."""
    nested = Installation.history.order_by().filter(parent_id__isnull=False)
    if not nested.exists():
        return set()
    found = parts | set(having(Installation.history.order_by().values_list("component_id", flat=True), "id", installed))
    linked: set[int] = set()
    for column, other in (("parent_id", "component_id"), ("component_id", "parent_id")):
        level, seen = found | linked, set[int]()
        while level := set(having(nested.values_list(other, flat=True), column, level)) - seen:
            seen |= level
        linked |= seen
    return ids_with(Installation, "component_id", linked)


def ids_with(model: type[Record], column: str, values: Iterable[Any]) -> set[int]:
    """The records that have ever had one of these values."""
    return set(having(model.history.order_by().values_list("id", flat=True), column, set(values)))
