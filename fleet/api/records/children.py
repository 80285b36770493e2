"""The `asset` and `tag` of records of a part that is fitted to another, and the filters that find them by those."""

from collections.abc import Callable, Mapping
from typing import Any

from django.db.models import Q, QuerySet

from fleet.api.records.routes import Rows
from fleet.lifetimes.child_records import assets_of_failures, assets_of_installations, parts_once_on
from fleet.lifetimes.sql import among_ids
from fleet.records.models import Asset


def installations_with_assets(rows: Rows) -> Rows:
    return _with_assets(rows, ("component", "asset", "asset__tag"), assets_of_installations, lambda row: row["id"])


def failures_with_assets(rows: Rows) -> Rows:
    names = ("f_component", "f_asset", "f_tag")
    return _with_assets(rows, names, assets_of_failures, lambda row: (row["f_installation"], row["f_id"]))


def _with_assets(
    rows: Rows,
    names: tuple[str, str, str],
    find: Callable[[set[int]], Mapping[Any, int]],
    key: Callable[[dict[str, Any]], object],
) -> Rows:
    component, asset, tag = names
    if children := [row for row in rows if row[asset] is None]:
        found = find({row[component] for row in children})
        tags = dict(Asset.objects.filter(among_ids("pk", found.values())).values_list("pk", "tag"))
        for row in children:
            row[asset] = found.get(key(row))
            row[tag] = tags.get(row[asset])
    return rows


def child_installations_on(assets: QuerySet[Asset]) -> Q:
    return among_ids("pk", _on(assets, assets_of_installations))


def child_failures_on(assets: QuerySet[Asset]) -> Q:
    found = _on(assets, assets_of_failures)
    implied = among_ids("f_installation", (installation for installation, failure in found if not failure))
    return among_ids("f_id", (failure for _, failure in found if failure)) | (implied & Q(f_implied=True))


def _on(assets: QuerySet[Asset], find: Callable[[list[int]], Mapping[Any, int]]) -> list[Any]:
    if not (parts := parts_once_on(assets)):
        return []
    wanted = set(assets.values_list("pk", flat=True))
    return [key for key, asset in find(parts).items() if asset in wanted]
