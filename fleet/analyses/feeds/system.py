"""What the records give to `system`: an asset's components as they stand, and the lifetimes of their types."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import pandas as pd
from django.db.models import QuerySet

import analytics
from analytics import AnalysisError, Result
from analytics.cautions import Caution
from analytics.wording import listing
from fleet.analyses.feeds.feed import derive
from fleet.lifetimes import sql
from fleet.lifetimes.carriers import carrying_children, child_positions, installations_on
from fleet.lifetimes.dated_failures import practice
from fleet.lifetimes.in_service import in_service
from fleet.lifetimes.left_out import REASONS
from fleet.lifetimes.lookups import are_many, linked
from fleet.lifetimes.selection import PLACES, Selection, SelectionError, attributes_of, select
from fleet.lifetimes.stints import WITHIN
from fleet.lifetimes.tables import Derived
from fleet.records.models import DAYS, Asset, ComponentType, Installation
from fleet.tabular.reading import column_key

_COLUMNS = ["component", "type", "unit", "state", "age", "age_unit", "usage", "note"]
_LINKS = ["component_id", "asset_id"]


@dataclass(frozen=True)
class AssetFeed:
    """The rows of `derived` are the components. What it leaves out are lives that could not go into `lifetimes`."""

    asset: Asset
    derived: Derived
    lifetimes: pd.DataFrame

    def analyse(self, options: Mapping[str, Any]) -> Result:
        result = analytics.run("system", self.derived.rows, subject=self.asset.tag, lifetimes=self.lifetimes, **options)
        return replace(result, warnings=(*result.warnings, *self.derived.warnings))


def find_asset(tag: str) -> Asset:
    tags = dict(Asset.objects.order_by("tag").values_list("pk", "tag"))
    for pk, known in tags.items():
        if known.casefold() == tag.strip().casefold():
            return Asset.objects.get(pk=pk)
    hint = f"Known assets: {listing(tags.values(), most=20)}." if tags else "Import some records first."
    raise SelectionError(f"There is no asset {tag!r}. {hint}")


def carriers(component_type: ComponentType) -> QuerySet[Asset]:
    installations, many = (
        Installation.objects.filter(component__type=component_type),
        are_many(component_type.components.all()),
    )
    directly = linked(Asset.objects.order_by("tag"), "pk", installations, "asset_id", many=many)
    return directly | Asset.objects.order_by("tag").filter(carrying_children(component_type))


def types_on(asset: Asset) -> QuerySet[ComponentType]:
    """Those that it has ever carried."""
    return ComponentType.objects.filter(pk__in=installations_on(asset).values("component__type")).order_by("name")


def selections(asset: Asset, scale: str | None, as_of: datetime | None, where: Sequence[str]) -> list[Selection]:
    """One for each type. A condition chooses among the lifetimes of those types that have its attribute."""
    known = {kind: {*PLACES, "serial", *(each.column for each in attributes_of(kind))} for kind in types_on(asset)}
    named = {condition: column_key(condition.partition("=")[0]) for condition in where}
    # One that no type has goes to all, to be refused in the usual words.
    strange = set(named.values()).difference(*known.values())
    return [
        select(kind, scale=scale, as_of=as_of, where=[each for each in where if named[each] in names | strange])
        for kind, names in known.items()
    ]


def feed(asset: Asset, scale: str | None, as_of: datetime, where: Sequence[str]) -> AssetFeed:
    parts, lives, left_out, warnings = [], [], [], list[Caution]()
    with sql.snapshot():
        vacant = _vacant_positions(asset, as_of)
        for asked in selections(asset, scale, as_of, where):
            selection, rows = _installed(asset, asked, may_use_days=not scale)
            empty = [position for position, type_id in vacant.items() if type_id == selection.type.pk]
            if rows.empty and not empty:
                continue
            parts.append(_components(asset, selection, rows, empty))
            derived = derive(selection, "life" if practice(selection).is_to_repair else "")
            lives.append(_as_lifetimes(derived.rows).assign(type=selection.type.name))
            left_out.append(derived.left_out)
            notes = [*derived.warnings, *_notes(asked, selection, rows)]
            warnings += [note.about(f"Type {selection.type}") for note in notes]
    if not parts:
        raise AnalysisError("no_data", f"There is nothing to analyse: {asset} had no components by then.")
    rows = _named(pd.concat(parts, ignore_index=True))
    omitted = pd.concat(left_out, ignore_index=True)
    derived = Derived(rows[_COLUMNS], rows[_LINKS].astype("Int64"), omitted, tuple(warnings))
    return AssetFeed(asset, derived, pd.concat(lives, ignore_index=True))


def _vacant_positions(asset: Asset, as_of: datetime) -> dict[str, int]:
    """Positions that once held a component and now hold none, with the type of the last."""
    installations = asset.installations.filter(time__lte=as_of).exclude(position="")
    last = dict(
        installations.filter(removed_at__lte=as_of).order_by("removed_at").values_list("position", "component__type")
    )
    held = set(installations.exclude(removed_at__lte=as_of).values_list("position", flat=True))
    for position, type_id, goes_on in sorted(child_positions(asset, as_of), key=lambda each: each[0].count(WITHIN)):
        if goes_on:
            held.add(position)
        # Below a position with no name, a place leaves with its parent.
        elif (above := position.rpartition(WITHIN)[0]) in held or above in last:
            last[position] = type_id
    return {position: type_id for position, type_id in last.items() if position not in held}


def _installed(asset: Asset, selection: Selection, may_use_days: bool) -> tuple[Selection, pd.DataFrame]:
    """Calendar time stands in for a meter that this asset lacks."""
    rows = in_service(replace(selection, where={"asset": [asset.tag]}))
    if may_use_days and selection.scale != DAYS and rows["usage"].isna().any():
        return _installed(asset, replace(selection, scale=DAYS), may_use_days=False)
    return selection, rows


def _components(asset: Asset, selection: Selection, rows: pd.DataFrame, empty: list[str]) -> pd.DataFrame:
    state = rows["failed"].map({True: "failed", False: "working"})
    present = rows[["position", "serial", "unit", "age", "usage", "component_id"]]
    present = present.assign(state=state, note=rows["unaged"].map(REASONS))
    usage = 1.0 if selection.scale == DAYS else rows["usage"].mean()
    vacant = [{"position": position, "state": "empty", "usage": usage} for position in empty]
    both = pd.DataFrame([*present.to_dict("records"), *vacant], columns=present.columns)
    return both.assign(type=selection.type.name, age_unit=selection.scale, asset_id=asset.pk)


def _named(rows: pd.DataFrame) -> pd.DataFrame:
    """By position, which outlasts the part in it, so that a saved structure keeps its meaning; else by serial."""
    placed = rows["position"] != ""
    name = rows["position"].where(placed, rows["serial"]).astype("str")
    return rows.assign(component=name.mask(name.duplicated(keep=False) & ~placed, rows["type"] + " " + name))


def _as_lifetimes(rows: pd.DataFrame) -> pd.DataFrame:
    """Under minimal repair, each stretch between failures is a life that enters at the age already reached."""
    if "time" in rows.columns:
        return rows[["entry", "last_good", "time", "event"]]
    return pd.DataFrame({"entry": rows["start"], "time": rows["stop"], "event": rows["event"].clip(upper=1)})


def _notes(asked: Selection, used: Selection, rows: pd.DataFrame) -> Iterator[Caution]:
    if used.scale != asked.scale:
        yield Caution("other_scale", f"The asset has too few readings of {asked.scale}, so age is measured in days.")
    if not rows["observed"].all():
        yield Caution("not_observed", "The asset's records have stopped, so its parts may have changed or failed.")
