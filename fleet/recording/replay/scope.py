"""The stored history that rows can touch.

A form then costs the same however many positions its asset has, and a month's file loads no parts of years gone by.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime

from django.db.models import BooleanField, ExpressionWrapper, Q, QuerySet

from fleet.recording.rows import Row
from fleet.recording.storage import light
from fleet.records.assemblies import parents_on
from fleet.records.history import History, connected, having, linked, with_children, with_parents
from fleet.records.models import Asset, Component, ComponentType, Installation
from fleet.records.names import skeleton
from fleet.records.rules import REPEAT_WITHIN

# Each row takes queries of its own. For more rows than this, it is quicker to load every position of their assets.
MOST_ROWS = 20
_MARKS = ("records_start", "records_stop")
_OF_ASSETS = ("reading", "meter_reset", *_MARKS)


def whole_history(rows: Sequence[Row], named: list[Component], assets: Mapping[str, Asset]) -> History:
    """Of the rows' assets and parts. `named` have the rows' serials, and `assets` go by their tags in lower case."""
    return History.around(named, _named_assets(rows, assets), light.stored)


def recent_history(rows: Sequence[Row], named: list[Component], assets: Mapping[str, Asset]) -> History:
    """As `whole_history`, without the parts that had left before the first row, or the meters that no row reads."""
    times = [row.time for row in rows if row.time]
    # A start of records bears on all earlier failures.
    if not times or len(times) < len(rows) or any(row.event in _MARKS for row in rows):
        return whole_history(rows, named, assets)
    carriers = _named_assets(rows, assets)
    part_ids, asset_ids = connected(named, carriers)
    part_ids = with_parents({part.pk for part in named} | _in_use_since(min(times) - REPEAT_WITHIN, part_ids))
    read = [row for row in rows if row.reading is not None]
    metered = {asset.pk for asset in _named_assets(read, assets)} if all(row.asset for row in read) else asset_ids
    return History.of(part_ids, metered, asset_ids, named, carriers, light.stored)


def _named_assets(rows: Sequence[Row], assets: Mapping[str, Asset]) -> list[Asset]:
    tags = {row.asset.casefold() for row in rows}
    return [asset for tag, asset in assets.items() if tag in tags]


def _in_use_since(since: datetime, part_ids: set[int]) -> set[int]:
    """With an earlier part of each type in each position, which shows that the position was not always empty."""
    has_left = Q(removed_at__isnull=False, removed_at__lt=since, time_known=True)
    installations = Installation.objects.annotate(
        has_left=ExpressionWrapper(has_left, BooleanField()),
        is_earlier=ExpressionWrapper(Q(time__lt=since), BooleanField()),
    )
    columns = ("component_id", "has_left", "is_earlier", "asset_id", "parent_id", "position", "component__type_id")
    in_use, earlier = set(), {}
    for part, left, is_earlier, *place in having(installations.values_list(*columns), "component_id", part_ids):
        if not left:
            in_use.add(part)
        if is_earlier and not (left and tuple(place) in earlier):
            earlier[tuple(place)] = part
    return in_use | set(earlier.values())


def history_of_places(
    rows: Sequence[Row], named: list[Component], assets: Mapping[str, Asset], types: Mapping[str, ComponentType]
) -> History:
    """For a few rows. `types` go by their names in lower case.

    The parts that the rows can mean come with their parents, and with every part that has shared a position with one.
    """
    meant = {part.pk for part in named}
    for row in (row for row in rows if row.fits_a_part or (not (row.serial or row.event in _OF_ASSETS))):
        parents = {part.pk for part in named if part.serial == row.parent}
        asset = None if row.parent else assets.get(row.asset.casefold())
        if asset:
            parents = {each.component_id for each in parents_on(asset)}
        meant |= parents
        for installations in _in_carriers([asset.pk] if asset else [], parents):
            meant |= _parts_in_place(installations, row, types.get(row.type.casefold()))
    meant = with_parents(meant)
    part_ids = meant | _sharing_a_position(meant)
    if any(row.event == "replace" or (row.event == "install" and row.parent) for row in rows):
        # They count towards the depth of the assembly.
        part_ids |= with_children({part.pk for part in named if any(row.serial == part.serial for row in rows)})

    def assets_of(about: list[Row]) -> set[int]:
        found = {assets[tag].pk for row in about if (tag := row.asset.casefold()) in assets}
        return found if all(row.asset for row in about) else found | linked("component_id", meant, "asset_id")

    metered = assets_of([row for row in rows if row.reading is not None])
    marked = assets_of([row for row in rows if row.event in _MARKS])
    return History.of(with_parents(part_ids), metered, marked, named, assets.values(), light.stored)


def _in_carriers(assets: Collection[int], parents: Collection[int]) -> Iterator[QuerySet[Installation]]:
    """Apart, since each column has an index of its own."""
    for column, ids in (("asset_id", assets), ("parent_id", parents)):
        if ids:
            yield Installation.objects.filter(**{f"{column}__in": ids})


def _parts_in_place(installations: QuerySet[Installation], row: Row, kind: ComponentType | None) -> set[int]:
    if not row.position:
        if row.event == "install" and row.serial:
            return set()
        return set(
            (installations.filter(component__type=kind) if kind else installations).values_list(
                "component_id", flat=True
            )
        )
    parts = installations.values_list("component_id", flat=True)
    found = set() if row.fits_a_part else set(parts.filter(position=row.position))
    return found or set(parts.filter(position__in=_spellings(installations, row.position)))


def _spellings(installations: QuerySet[Installation], position: str) -> list[str]:
    """The positions that are this one in another case, or look like it. Their digits narrow the search."""
    if digits := max(re.findall("[1-9][0-9]*", position), key=len, default=""):
        likely = installations.filter(position__contains=digits)
    else:
        likely = installations.exclude(Q(*(("position__contains", each) for each in "123456789"), _connector=Q.OR))
    names, wanted = likely.values_list("position", flat=True).distinct(), skeleton(position)
    return [name for name in names if name and skeleton(name) == wanted]


def _sharing_a_position(parts: set[int]) -> set[int]:
    placed = Installation.objects.exclude(position="").values_list("asset_id", "parent_id", "position")
    places = list(having(placed, "component_id", parts))
    assets, parents, positions = ({place[index] for place in places} - {None} for index in range(3))
    sharing = (each.values_list("component_id", flat=True) for each in _in_carriers(assets, parents))
    return {part for each in sharing for part in having(each, "position", positions)}
