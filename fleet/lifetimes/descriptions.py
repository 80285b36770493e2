"""Naming and describing derived rows: the unit, the asset and site, and the attributes of each.

Working columns begin with an underscore, which the name of an attribute cannot.
"""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from django.db.models import TextField
from django.db.models.functions import Cast

from fleet.lifetimes.reuse import reusable
from fleet.lifetimes.selection import PLACES, Selection
from fleet.lifetimes.sql import Expression, among_ids
from fleet.lifetimes.stints import WITHIN
from fleet.records.models import Asset, Attribute

_MOST_NAMED = 500


def life_columns(component: sa.FromClause, life: Expression, place: sa.FromClause) -> list[Expression]:
    """What a query must select for `describe` to name a life. `place` has an `asset_id` and a `position`."""
    c = component.c
    own = [c.id.label("_component_id"), c.serial, sa.cast(c.attributes, sa.Text).label("_attributes")]
    return [*own, life.label("life"), place.c.asset_id.label("_asset_id"), place.c.position]


def describe(rows: pd.DataFrame, selection: Selection, unit: str) -> tuple[pd.DataFrame, list[str]]:
    """Add `unit`, `asset`, `site` and the attributes; keep the rows that the selection's conditions accept.

    Also return the attribute columns that say something about these rows.
    """
    ids = pd.unique(rows["_asset_id"].dropna().to_numpy("int64"))
    assets = _assets(frozenset(ids.tolist()) if len(ids) <= _MOST_NAMED else None)
    carrier = assets.index.get_indexer(pd.Index(rows["_asset_id"]))
    owners = {attribute.owner for attribute in selection.attributes}
    held = {owner: _decoded(assets[f"of_{owner}"], carrier) for owner in owners & {"asset", "site"}}
    if "component" in owners and "_attributes" in rows.columns:
        held["component"] = _decoded(rows["_attributes"], slice(None))
    added = {name: assets[name].array.take(carrier) for name in ("asset", "site")}
    for attribute in selection.attributes:
        if attribute.owner in held:
            different, which = held[attribute.owner]
            added[attribute.column] = _values(attribute, different).take(which)
    own = {attribute.name for attribute in selection.attributes if attribute.type_id and unit == "life"}
    rows = pd.concat([rows, pd.DataFrame(added, index=rows.index)], axis="columns")
    rows["position"] = rows["position"].astype("str")
    rows["unit"] = _unit_names(rows, unit)
    for name, values in selection.where.items():
        if name not in selection.component_conditions:
            rows = rows[_matches(rows[name], name, values)]
    optional = [name for name in added if name not in ("asset", "site")] + ["site"]
    return rows, [name for name in optional if name in own or rows[name].notna().any()]


@reusable
def _assets(ids: frozenset[int] | None) -> pd.DataFrame:
    """These, or all. The last row is blank: the index -1 finds it, for a part that no asset has carried."""
    assets = Asset.objects.all() if ids is None else Asset.objects.filter(among_ids("pk", ids))
    texts = (Cast(field, TextField()) for field in ("attributes", "site__attributes"))
    found = [*assets.values_list("pk", "tag", "site__name", *texts), (0, None, None, None, None)]
    columns = ["asset", "site", "of_asset", "of_site"]
    return pd.DataFrame([each[1:] for each in found], [each[0] for each in found], columns, "str")


def _decoded(texts: pd.Series, of_row: np.ndarray | slice) -> tuple[list[Any], np.ndarray]:
    """Each different set of attributes, and which of them each row has."""
    codes, different = pd.factorize(texts, use_na_sentinel=False)
    return [json.loads(text) if isinstance(text, str) else None for text in different], codes[of_row]


def _values(attribute: Attribute, owners: Sequence[dict[str, Any] | None]) -> Any:
    values = [owner.get(attribute.name) if owner else None for owner in owners]
    return pd.Series(values, dtype="float64" if attribute.kind == Attribute.Kind.NUMBER else "str").array


def _matches(column: pd.Series, name: str, values: list[str | float]) -> pd.Series:
    if name not in PLACES:
        return column.isin(values)
    folded, wanted = column.str.casefold(), [str(value).casefold() for value in values]
    if name == "position":
        # A child's position answers to its last steps too, whatever its parent is fitted to.
        return folded.isin(wanted) | folded.str.endswith(tuple(WITHIN + each for each in wanted))
    return folded.isin(wanted)


def _unit_names(rows: pd.DataFrame, unit: str) -> pd.Series:
    if unit == "life":
        names = [
            f"{serial}/{life}" for serial, life in zip(rows["serial"].tolist(), rows["life"].tolist(), strict=True)
        ]
        return pd.Series(names, rows.index, "str")
    if unit == "asset":
        return rows["asset"]
    # The position is escaped so that asset a/b with position c stays apart from asset a with position b/c.
    return rows["asset"] + "/" + rows["position"].str.replace("%", "%25").str.replace("/", "%2F")
