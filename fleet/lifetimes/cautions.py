"""What a reader should know about a derived table."""

from collections.abc import Iterator
from datetime import timedelta

import pandas as pd
from django.db.models import Exists, OuterRef
from django.utils import timezone

from analytics.cautions import Caution
from analytics.wording import counted, listing
from fleet.lifetimes.left_out import REASONS
from fleet.lifetimes.long_waits import merged_failures
from fleet.lifetimes.reuse import reusable
from fleet.lifetimes.selection import Selection, record_times
from fleet.lifetimes.silent_assets import silent_assets
from fleet.lifetimes.spans import IN_SERVICE
from fleet.records.earlier_parts import SUFFIX
from fleet.records.models import Asset, RecordsMark
from fleet.records.models.events import moment_text
from fleet.records.short_silences import stored_short_silence
from fleet.records.survivors import has_only_failed_parts, stored_missing_survivors
from fleet.records.unrecorded_years import UnrecordedYears, stored_spans, unrecorded_years

# The silence after the newest record that earns a warning: a tenth of the records' span, within these limits.
_SHORTEST_SILENCE = timedelta(days=90)
_LONGEST_SILENCE = timedelta(days=365)


def cautions(selection: Selection, used: pd.DataFrame, left_out: pd.DataFrame) -> Iterator[Caution]:
    """`used` and `left_out` have one row a unit."""
    if len(left_out):
        yield _left_out(left_out)
        yield from _earlier_parts(left_out)
        yield from _biased_by_missing_survivors(selection, left_out)
    if used.empty:
        yield Caution("no_units", f"No {selection.type} that fits the selection had a known age by then.")
        return
    if estimated := used["estimated"].sum():
        message = f"For {estimated:,} of {counted(len(used), 'unit')}, part of the age lies outside the meter readings"
        yield Caution("estimated_ages", f"{message} and is estimated from the asset's mean usage.")
    if unobserved := used["_unobserved"].sum():
        message = f"Not counted, because of a gap in the records before or around it: {counted(unobserved, 'failure')}."
        yield Caution("unobserved_failures", message)
    if selection.mode and (modeless := used["_modeless"].sum()):
        message = f"{counted(modeless, 'failure')} with no mode on record did not count as {selection.mode}."
        yield Caution("missing_mode", message)
    yield from _of_records(selection, _ids(used["_asset_id"]))
    if (is_running := used["outcome"] == IN_SERVICE).any():
        yield from _of_survivors(selection, _ids(used.loc[is_running, "_asset_id"]))
        if selection.as_of > timezone.now():
            yield Caution("future_as_of", "The as-of moment lies in the future, so survivors' ages are invented.")


def _ids(assets: pd.Series) -> frozenset[int]:
    return frozenset(map(int, assets.dropna().unique()))


@reusable
def _of_records(selection: Selection, asset_ids: frozenset[int]) -> list[Caution]:
    return [
        *_only_failed_parts(selection),
        *merged_failures(selection),
        *_gaps(selection, asset_ids),
        *_later_start(selection, asset_ids),
        *_unrecorded_years(selection, asset_ids),
    ]


@reusable
def _of_survivors(selection: Selection, asset_ids: frozenset[int]) -> list[Caution]:
    return [*silent_assets(asset_ids, selection.as_of), *_old_records(selection)]


def _only_failed_parts(selection: Selection) -> Iterator[Caution]:
    if has_only_failed_parts(selection.type.pk):
        yield Caution(
            "only_failed_parts",
            f"Every {selection.type} on record has failed, and none is in service. If those that still work were left "
            "out, life is understated and wear-out overstated: import them too.",
        )


def _left_out(left_out: pd.DataFrame) -> Caution:
    causes = [
        f"{listing(units['unit'], len(units), most=5)}: {REASONS[str(reason)]}"
        for reason, units in left_out.groupby("reason", sort=False)
    ]
    counts = f"{counted(len(left_out), 'unit')} with {counted(left_out['failures'].sum(), 'failure')}"
    if left_out.loc[left_out["reason"] == "before_first_record", "failures"].any():
        causes.append("That time counts once the start of records is given; list the parts that never failed too")
    return Caution("left_out", f"Left out: {counts}. {'. '.join(causes)}.")


def _earlier_parts(left_out: pd.DataFrame) -> Iterator[Caution]:
    """They are not missing by chance: a part is taken out because it fails."""
    lives = left_out[left_out["reason"] == "unknown_installation_date"]
    if parts := int((lives["unit"].str.contains(SUFFIX, regex=False) & (lives["failures"] > 0)).sum()):
        yield Caution(
            "earlier_parts",
            f"No estimate by age can use the failures of {counted(parts, 'earlier part')}, since gone or relaid. Such "
            "parts tend to be the worst. So this result describes the parts that were kept: it flatters the whole "
            "fleet's past, and may show a rise with time that is only their absence.",
            {"parts": parts},
        )


def _biased_by_missing_survivors(selection: Selection, left_out: pd.DataFrame) -> Iterator[Caution]:
    """Without a start of records, a place's time counts only after the failure that made it known, which is fair."""
    assets = set(left_out.loc[left_out["reason"] == "before_first_record", "asset_id"].dropna())
    started = RecordsMark.objects.filter(kind=RecordsMark.Kind.START).values_list("asset", flat=True)
    if assets and not assets.isdisjoint(started):
        yield from missing_survivors(selection, "failure rates are too high, and may seem to rise with age")


def missing_survivors(selection: Selection, effect: str) -> Iterator[Caution]:
    if found := stored_missing_survivors(selection.type.pk):
        yield Caution(
            "missing_survivors",
            f"Are survivors missing? {found.text(selection.type.name)}. Without them, {effect}. Import a list of all "
            "these parts, with the installation date unknown, and give the start of records.",
            {"known": found.known, "missing": found.missing},
        )


def silences(selection: Selection, asset_ids: frozenset[int] | None = None) -> list[UnrecordedYears]:
    """The decades with no failure that bear on these assets, or on any; or else a shorter silence.

    A few assets may well go for decades without a failure, so the type is judged whatever the selection.
    """
    spans = stored_spans(selection.type.pk, selection.as_of)
    sites = {each.site for each in spans if asset_ids is None or each.asset in asset_ids}
    decades = [each for each in unrecorded_years(spans) if (each.site in sites if each.site else sites)]
    return decades or list(filter(None, [stored_short_silence(selection.type.pk, selection.as_of)]))


def _unrecorded_years(selection: Selection, asset_ids: frozenset[int]) -> Iterator[Caution]:
    for found in silences(selection, asset_ids):
        yield Caution(
            "unrecorded_years",
            f"Do the records start later? {found.text(selection.type.name)}. That time counts as free of failures, "
            "which distorts this result if failures went unrecorded. The start of records can be set on a site's page, "
            "or by an import.",
            {"site": found.site, "first_failure": found.failed.isoformat()},
        )


def _gaps(selection: Selection, asset_ids: frozenset[int]) -> Iterator[Caution]:
    gaps = [gap for gap in selection.gaps if gap.first_day <= timezone.localdate(selection.as_of)]
    placed = Asset.objects.filter(site__in=[gap.site_id for gap in gaps if gap.site_id]).values_list("pk", "site")
    sites = {None, *(site for pk, site in placed if pk in asset_ids)}
    if days := [gap.days for gap in gaps if gap.site_id in sites]:
        message = f"Marked as a gap in the records: {listing(days, most=5)}. Units aged then, but neither that time"
        yield Caution("records_gap", f"{message} nor its failures are counted.")


def _later_start(selection: Selection, asset_ids: frozenset[int]) -> Iterator[Caution]:
    earlier = RecordsMark.objects.filter(asset=OuterRef("asset"), time__lt=OuterRef("time"))
    starts = RecordsMark.objects.filter(~Exists(earlier), kind=RecordsMark.Kind.START, time__gt=selection.as_of)
    tags = [tag for pk, tag in starts.order_by("asset__tag").values_list("asset", "asset__tag") if pk in asset_ids]
    if tags:
        yield Caution(
            "records_start_later",
            f"The records of {listing(tags)} start only after the as-of moment. Their parts count as survivors here, "
            "though a failure would not have been recorded.",
        )


def _old_records(selection: Selection) -> Iterator[Caution]:
    """A site or asset that is asked about may have fallen silent while the rest of the fleet has not."""
    known = []
    for time in record_times(selection):
        if selection.as_of - time <= _SHORTEST_SILENCE:
            return
        known.append(time)
    newest = max(known)
    silence = selection.as_of - newest
    if silence > min(max((newest - min(known)) / 10, _SHORTEST_SILENCE), _LONGEST_SILENCE):
        yield Caution(
            "old_records",
            f"The newest record is from {moment_text(newest)}, {counted(silence.days, 'day')} before the as-of moment. "
            "Parts in service are taken to have run on without failing. If the records simply end there, "
            "their ages are invented: set the as-of moment to the end of the records.",
        )
