"""What in the records weakens a component type's estimates, each with the record to mend."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

import pandas as pd
import sqlalchemy as sa
from django.db.models import Exists, Max, OuterRef, Q

from fleet.lifetimes import long_waits, sql, tables
from fleet.lifetimes.carriers import carriers
from fleet.lifetimes.cautions import silences
from fleet.lifetimes.estimated_periods import estimated_periods
from fleet.lifetimes.exposure import installations_of
from fleet.lifetimes.failures import failures_of
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.spans import IN_SERVICE
from fleet.records.earlier_parts import SUFFIX
from fleet.records.failures import LONG_WAIT, unrepaired_failures
from fleet.records.models import DAYS, Asset, Component, Reason, RecordsMark, Review
from fleet.records.models.events import moment_text
from fleet.records.names import skeleton
from fleet.records.rules import REPEAT_WITHIN

MOST_LISTED = 25
_STALE_AFTER = timedelta(days=60)
_OF_METERS = ("too_few_readings", "no_age_for_scale")
CHECKS = {
    "unrecorded_years": (
        "Years with no failure",
        "Do the records start later? If so, set their start on the site's page, or when you import the file again. "
        "Until then, those years count as free of failures.",
    ),
    "left_out": ("Lives left out", "They count in no estimate. Supply what is missing."),
    "estimated": ("Estimated ages", "Part of the age comes from the asset's mean usage. Add readings for these dates."),
    "stale": ("Stale meters", "The ages of parts in service are estimated. Record a reading."),
    "no_mode": ("Failures with no mode", "They cannot count towards any one mode."),
    "no_outcome": (
        "Failures with no outcome",
        "Neither a repair nor a removal followed, so the part still counts as ageing.",
    ),
    long_waits.CHECK: (
        "Removals long after their failure",
        "The two count as one failure. If the part was repaired and failed again, record the repair.",
    ),
    "duplicates": ("Likely duplicates", "The same part failed again within days. Void one, if they are one failure."),
    "serials": ("Near-identical serials", "If they are one part, its age is split in two."),
    "tags": ("Near-identical asset tags", "If they are one asset, its parts and its meters are split in two."),
}


class Finding(NamedTuple):
    """`kind` and `pk` give the record to open. `facts` are what a review of it rests on. `twin` may be the same."""

    text: str
    kind: str
    pk: int
    facts: tuple[Any, ...]
    twin: str = ""


@dataclass(frozen=True)
class Check:
    """`open` and `reviewed` list the first few findings, each after its key."""

    code: str
    title: str
    advice: str
    total: int
    open: list[tuple[str, Finding]]
    total_reviewed: int
    reviewed: list[tuple[str, Finding]]


def quality_checks(selection: Selection) -> list[Check]:
    answered = dict(selection.type.reviews.values_list("finding", "pk"))
    checks = []
    for code, found in findings(selection).items():
        reviewed = sorted(found.keys() & answered, key=answered.__getitem__, reverse=True)
        waiting = [key for key in found if key not in answered]
        listed = [[(key, found[key]) for key in keys[:MOST_LISTED]] for keys in (waiting, reviewed)]
        if code == "estimated":
            listed = [[(key, _with_dates(each, selection)) for key, each in some] for some in listed]
        checks.append(Check(code, *CHECKS[code], len(waiting), listed[0], len(reviewed), listed[1]))
    return checks


def findings(selection: Selection) -> dict[str, dict[str, Finding]]:
    """For each check, all of its findings by their keys, reviewed or not."""
    derived, failures = tables.lifetimes(selection.across_gaps, warn=False), _failures(selection)
    is_repeat = failures.groupby("component_id")["at"].diff() <= REPEAT_WITHIN / timedelta(microseconds=1)
    found = {
        "unrecorded_years": _unrecorded_years(selection),
        "left_out": _left_out(derived.left_out, selection.scale),
        "estimated": _estimated(derived.rows.join(derived.links), selection.scale),
        "stale": _stale_meters(selection),
        "no_mode": _of_failures(failures[failures["mode_id"].isna()]),
        "no_outcome": _unrepaired(selection),
        long_waits.CHECK: _long_waits(selection),
        "duplicates": _of_failures(failures[is_repeat]),
        "serials": _look_alikes(
            "component", selection.type.components.filter(tracked=True).values_list("serial", "pk")
        ),
        "tags": _look_alikes("asset", carriers(selection.type).values_list("tag", "pk")),
    }
    return {code: {Review.key(code, each.facts): each for each in some} for code, some in found.items()}


def _unrecorded_years(selection: Selection) -> Iterator[Finding]:
    for each in silences(selection):
        site = Asset.objects.get(pk=each.asset).site_id
        kind, pk = ("site", site) if site else ("asset", each.asset)
        yield Finding(each.text(selection.type.name), kind, pk, (each.site, each.installed.year, each.failed.year))


def _left_out(left_out: pd.DataFrame, scale: str) -> Iterator[Finding]:
    """Nothing can be supplied for an earlier part."""
    for row in left_out[~left_out["unit"].str.contains(SUFFIX, regex=False)].to_dict("records"):
        of_asset = row["reason"] in ("too_few_readings", "not_observed") and not pd.isna(row["asset_id"])
        kind = "asset" if of_asset else "component"
        life = row["unit"].rpartition("/")[2]
        facts = (row["component_id"], life, row["reason"], scale if row["reason"] in _OF_METERS else "")
        yield Finding(f"{row['unit']}: {row['explanation']}", kind, row[f"{kind}_id"], facts)


def _estimated(rows: pd.DataFrame, scale: str) -> Iterator[Finding]:
    """Survivors are always estimated since the last reading; a stale meter is what matters for them."""
    for row in rows[(rows["estimated"] == 1) & (rows["outcome"] != IN_SERVICE)].to_dict("records"):
        yield Finding(row["unit"], "asset", row["asset_id"], (row["component_id"], row["life"], scale))


def _with_dates(finding: Finding, selection: Selection) -> Finding:
    periods = estimated_periods(finding.facts[0], finding.facts[1], selection)
    spans = [f"on {asset} from {moment_text(start)} to {moment_text(end)}" for asset, start, end in periods]
    return finding._replace(text=f"{finding.text} {'; '.join(spans)}", pk=periods[0][0].pk if periods else finding.pk)


def _failures(selection: Selection) -> pd.DataFrame:
    with sql.snapshot():
        failures, component = failures_of(selection.as_of, installations_of(selection)), sql.table_of(Component)
        c, at = failures.c, sql.microseconds(failures.c.time).label("at")
        query = sa.select(c.id, c.installation_id, c.component_id, c.mode_id, component.c.serial, at)
        return sql.fetch(query.join_from(failures, component, component.c.id == c.component_id).order_by(at, c.id))


def _of_failures(failures: pd.DataFrame) -> Iterator[Finding]:
    for row in failures[::-1].to_dict("records"):
        text = f"{row['serial']} at {moment_text(pd.Timestamp(row['at'], unit='us', tz='UTC').to_pydatetime())}"
        kind, pk = ("installation", row["installation_id"]) if pd.isna(row["id"]) else ("failure", int(row["id"]))
        yield Finding(text, kind, pk, (kind, pk, int(row["at"])))


def _stale_meters(selection: Selection) -> Iterator[Finding]:
    if selection.scale == DAYS:
        return
    later_mark = RecordsMark.objects.filter(asset=OuterRef("asset"), time__gt=OuterRef("time"))
    stopped = RecordsMark.objects.filter(~Exists(later_mark), kind=RecordsMark.Kind.STOP).values("asset")
    last_read = Max("readings__time", filter=Q(readings__meter=selection.scale))
    assets: Any = carriers(selection.type, now=True).exclude(pk__in=stopped).annotate(last=last_read)
    for asset in assets.filter(Q(last=None) | Q(last__lt=selection.as_of - _STALE_AFTER)).order_by("tag"):
        read = f"last read at {moment_text(asset.last)}" if asset.last else "never read"
        facts = (asset.pk, selection.scale, asset.last and asset.last.timestamp())
        yield Finding(f"{asset}: {selection.scale} {read}", "asset", asset.pk, facts)


def _unrepaired(selection: Selection) -> Iterator[Finding]:
    failures = unrepaired_failures(selection.as_of).filter(installation__component__type=selection.type)
    left_in_place = failures.filter(time__lt=selection.as_of - LONG_WAIT).filter(
        Q(installation__removed_at=None) | Q(installation__removal_reason=Reason.TRANSFER)
    )
    for failure in left_in_place.select_related("installation__component"):
        component = failure.installation.component
        yield Finding(f"{component.serial} at {moment_text(failure.time)}", "component", component.pk, (failure.pk,))


def _long_waits(selection: Selection) -> Iterator[Finding]:
    for cause in long_waits.long_waits(selection).select_related("installation__component"):
        part, wait = cause.installation.component, (cause.installation.removed_at or cause.time) - cause.time
        text = f"{part.serial} failed at {moment_text(cause.time)}, and came out {wait.days:,} days later"
        yield Finding(text, "component", part.pk, (cause.pk,))


def _look_alikes(kind: str, names: Iterable[tuple[str, int]]) -> Iterator[Finding]:
    alike = defaultdict(list)
    for name, pk in sorted(names):
        alike[skeleton(name)].append((name, pk))
    for (first, first_pk), *others in alike.values():
        for name, pk in others:
            yield Finding(f"{name} is much like {first}", kind, pk, (min(pk, first_pk), max(pk, first_pk)), first)
