"""What in the records weakens a component type's estimates, each with the record to mend."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import pandas as pd
import sqlalchemy as sa
from django.db.models import Exists, Max, OuterRef, Q

from fleet.lifetimes import sql, tables
from fleet.lifetimes.exposure import IN_SERVICE, installations_of
from fleet.lifetimes.failures import failures_of
from fleet.lifetimes.selection import Selection
from fleet.records.failures import unrepaired_failures
from fleet.records.models import DAYS, Asset, Component, Installation, Reason, RecordsMark
from fleet.records.models.events import moment_text
from fleet.records.names import skeleton
from fleet.records.rules import REPEAT_WITHIN

MOST_LISTED = 25
_STALE_AFTER = timedelta(days=60)
_UNREPAIRED_AFTER = timedelta(days=14)

# What is wrong; the kind of record to open; its id.
Item = tuple[str, str, int]


@dataclass(frozen=True)
class Check:
    title: str
    advice: str
    total: int
    items: list[Item]


def quality_checks(selection: Selection) -> list[Check]:
    derived, failures = tables.lifetimes(selection, warn=False), _failures(selection)
    rows = derived.rows.join(derived.links)
    checks = {
        ("Lives left out", "They count in no estimate. Supply what is missing."): _left_out(derived.left_out),
        ("Estimated ages", "Part of the age comes from the asset's mean usage. Add readings near these dates."): (
            (f"{row['unit']} on {row['asset']}", "asset", row["asset_id"])
            # Survivors are always estimated since the last reading; a stale meter is what matters for them.
            for row in rows[(rows["estimated"] == 1) & (rows["outcome"] != IN_SERVICE)].to_dict("records")
        ),
        ("Stale meters", "The ages of parts in service are estimated. Record a reading."): _stale_meters(selection),
        ("Failures with no mode", "They cannot count towards any one mode."): _failure_items(
            failures[failures["mode_id"].isna()]
        ),
        ("Failures with no outcome", "Neither a repair nor a removal followed, so the part still counts as ageing."): (
            _unrepaired(selection)
        ),
        ("Likely duplicates", "The same part failed again within days. Void one, if they are one failure."): (
            _failure_items(
                failures[failures.groupby("component_id")["at"].diff() <= REPEAT_WITHIN / timedelta(microseconds=1)]
            )
        ),
        ("Near-identical serials", "If they are one part, its age is split in two."): _similar_serials(selection),
    }
    listed = {heading: list(items) for heading, items in checks.items()}
    return [Check(*heading, len(items), items[:MOST_LISTED]) for heading, items in listed.items()]


def _left_out(left_out: pd.DataFrame) -> Iterator[Item]:
    for row in left_out.to_dict("records"):
        kind = "asset" if row["reason"] in ("too_few_readings", "not_observed") else "component"
        yield f"{row['unit']}: {row['explanation']}", kind, row[f"{kind}_id"]


def _failures(selection: Selection) -> pd.DataFrame:
    with sql.snapshot():
        failures, component = failures_of(selection.as_of, installations_of(selection)), sql.table_of(Component)
        c, at = failures.c, sql.microseconds(failures.c.time).label("at")
        query = sa.select(c.id, c.installation_id, c.component_id, c.mode_id, component.c.serial, at)
        return sql.fetch(query.join_from(failures, component, component.c.id == c.component_id).order_by(at, c.id))


def _failure_items(failures: pd.DataFrame) -> Iterator[Item]:
    for row in failures[::-1].to_dict("records"):
        text = f"{row['serial']} at {moment_text(pd.Timestamp(row['at'], unit='us', tz='UTC').to_pydatetime())}"
        yield (
            (text, "installation", row["installation_id"]) if pd.isna(row["id"]) else (text, "failure", int(row["id"]))
        )


def _stale_meters(selection: Selection) -> Iterator[Item]:
    if selection.scale == DAYS:
        return
    carrying = Installation.objects.filter(component__type=selection.type, removed_at=None).values("asset")
    later_mark = RecordsMark.objects.filter(asset=OuterRef("asset"), time__gt=OuterRef("time"))
    stopped = RecordsMark.objects.filter(~Exists(later_mark), kind=RecordsMark.Kind.STOP).values("asset")
    last_read = Max("readings__time", filter=Q(readings__meter=selection.scale))
    assets: Any = Asset.objects.filter(pk__in=carrying).exclude(pk__in=stopped).annotate(last=last_read)
    for asset in assets.filter(Q(last=None) | Q(last__lt=selection.as_of - _STALE_AFTER)).order_by("tag"):
        read = f"last read at {moment_text(asset.last)}" if asset.last else "never read"
        yield f"{asset}: {selection.scale} {read}", "asset", asset.pk


def _unrepaired(selection: Selection) -> Iterator[Item]:
    failures = unrepaired_failures(selection.as_of).filter(installation__component__type=selection.type)
    left_in_place = failures.filter(time__lt=selection.as_of - _UNREPAIRED_AFTER).filter(
        Q(installation__removed_at=None) | Q(installation__removal_reason=Reason.TRANSFER)
    )
    for failure in left_in_place.select_related("installation__component"):
        component = failure.installation.component
        yield f"{component.serial} at {moment_text(failure.time)}", "component", component.pk


def _similar_serials(selection: Selection) -> Iterator[Item]:
    alike = defaultdict(list)
    for pk, serial in selection.type.components.filter(tracked=True).order_by("serial").values_list("pk", "serial"):
        alike[skeleton(serial)].append((pk, serial))
    for (_, first), *others in alike.values():
        yield from ((f"{serial} is much like {first}", "component", pk) for pk, serial in others)
