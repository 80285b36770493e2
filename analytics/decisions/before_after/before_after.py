"""The `before-after` method: did a change lower the failure rate, and what has it saved?"""

import math
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field
from pydantic_core import PydanticCustomError

from analytics.cautions import Caution
from analytics.charts.before_after import before_after_chart
from analytics.decisions.before_after import wording
from analytics.decisions.before_after.arms import Arms, Treated
from analytics.decisions.before_after.exposure import AFTER, BEFORE
from analytics.decisions.before_after.rates import AGE, DECLINE, DROP, EARLIER, SEASON, SPELL
from analytics.decisions.before_after.study import Study, Timeline
from analytics.decisions.changes.reading import read_history
from analytics.decisions.fleet_model.factors import Overrides
from analytics.decisions.forecasting.months import parse_start
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.options import COLUMNS, Confidence, Cost
from analytics.results import Result
from analytics.sequences import Sequences

# So many failures were due since the last one on record.
_SUSPICIOUS_SILENCE = 10


def _a_date(text: str) -> str:
    try:
        parse_start(text)
    except AnalysisError:
        raise PydanticCustomError("date", "give a date such as 2024-04-10") from None
    return text


Date = Annotated[str, Field(max_length=64), AfterValidator(_a_date)]


def before_after(
    table: Lifetimes | Sequences,
    history: pd.DataFrame | None = None,
    *,
    change: Annotated[Date, Field(title="Date of the change", description="When it took effect, such as 2024-04-10.")],
    treated: Treated = (),
    new_part: Annotated[
        bool,
        Field(
            title="Change of part", description="Compare the parts fitted since the change with those fitted before."
        ),
    ] = False,
    since: Annotated[
        Date | None, Field(title="Compare with the time since", description="A date. Earlier records are not read.")
    ] = None,
    end: Annotated[
        Date | None,
        Field(
            title="End", description="For a file: the date up to which it is complete. Records use the as-of moment."
        ),
    ] = None,
    failure_cost: Annotated[
        Cost, Field(title="Failure cost", description="Of one failure. From the records, the type's by default.")
    ] = None,
    size: Annotated[
        str | None,
        COLUMNS,
        Field(title="Size", description="The attribute that measures a unit, such as length. By default the type's."),
    ] = None,
    confidence: Confidence = 0.95,
) -> Result:
    """Estimate the failure rate since a change over that expected without it, with limits that allow for the units
    having been chosen for their failures, and for repeated looks.

    Assumes that without the change the treated units would have moved with the comparison or, with none, kept their
    level; and that failures are recorded as fully as before.
    """
    dated = read_history(table, history, end, Overrides(size=size))
    rows, day = dated.history.rows, dated.day(parse_start(change, "change"))
    first = max(dated.day(parse_start(since, "since")) if since else -math.inf, rows.since.min())
    timeline = Timeline.of(dated.end, first, day)
    arms = Arms.of(rows, dated.frame, treated, timeline.edges[0], min(day, 0), new_part)
    sizes = dated.history.traits.sizes[size] if size else np.ones(len(rows.unit))
    study = Study.of(rows, sizes, arms, timeline, confidence)

    def is_better(other: Arms) -> bool:
        return Study.of(rows, sizes, other, timeline, confidence).outcome == "better"

    summary, months = _summary(study, failure_cost), study.months()
    warnings = [*arms.warnings, *_cautions(study, arms, months)]
    if at_once := table.failures - rows.failures.sum():
        warnings.append(wording.failed_at_once(at_once))
    if study.outcome != "better" and not arms.of_parts:
        parts = Arms.of(rows, dated.frame, treated, timeline.edges[0], min(day, 0), new_part=True)
        if (parts.arm == AFTER).any() and is_better(parts):
            warnings.append(wording.new_parts_last_longer())
    if study.outcome == "too_early" and arms.compared and is_better(arms.alone()):
        warnings.append(wording.better_than_their_past())
    limits = (summary["expected_lower"], summary["expected_upper"])
    return Result(
        verdict=wording.verdict(summary, arms.of_parts, confidence),
        summary=summary,
        tables={"allowances": _allowances(study, arms, size), "months": months},
        warnings=warnings,
        charts=[before_after_chart(months, limits, arms.of_parts, treated, confidence)],
        labels=wording.labels(arms.of_parts),
    )


def _summary(study: Study, failure_cost: float | None) -> dict[str, Any]:
    cells, evidence, seen = study.rates.cells, study.evidence, study.evidence.seen
    expected, counts, ratios = 0.0, (0.0, 0.0), (math.nan, math.nan, math.nan)
    before, relapse = int(cells.failures[cells.arm == BEFORE].sum()), study.relapse()
    if study.begun:
        expected, counts = evidence.baselines.best.expected, evidence.count_limits()
        ratios = (seen / expected if before else math.nan, *evidence.ratio_limits())
    saved = dict(zip(("", "_lower", "_upper"), (count - seen for count in (expected, *counts)), strict=True))
    return {
        "outcome": study.outcome,
        **dict(zip(("ratio", "ratio_lower", "ratio_upper"), ratios, strict=True)),
        **({"months_needed": study.months_needed} if study.outcome == "too_early" else {}),
        "failures_before": before,
        "failures_after": int(seen),
        **dict(zip(("expected_after", "expected_lower", "expected_upper"), (expected, *counts), strict=True)),
        **{f"failures_saved{side}": count for side, count in saved.items()},
        **{f"money_saved{side}": count * failure_cost for side, count in saved.items() if failure_cost is not None},
        **(vars(relapse) if relapse else {}),
    }


def _allowances(study: Study, arms: Arms, size: str | None) -> pd.DataFrame:
    baselines, terms = study.evidence.baselines, study.rates.terms
    found = {
        "Time in service": wording.exposure(size),
        "Age": wording.age(AGE in terms),
        "Season and drift": wording.calendar(arms.compared, SEASON in terms, DECLINE in terms, DROP in terms),
        "Period compared with": wording.period(study.timeline.date(-study.timeline.change), study.span(EARLIER)),
        "Choice of the worst": wording.choice(baselines.peers, SPELL in terms),
        "Clusters of failures": wording.clusters(baselines.dispersion),
    }
    return pd.DataFrame({"allowance": list(found), "how": list(found.values())})


def _cautions(study: Study, arms: Arms, months: pd.DataFrame) -> Iterator[Caution]:
    if spell := study.span(SPELL):
        factor = math.exp(study.rates.effect(SPELL))
        yield wording.bad_spell(*spell, factor) if factor > 1 else wording.quiet_spell(*spell)
    if not study.begun:
        yield wording.no_service_since(study.timeline.end.date().isoformat(), arms.of_parts)
    after = months[months["after_change"]]
    silent = after[after["failures"][::-1].cumsum()[::-1] == 0]
    if silent["expected"].sum() >= _SUSPICIOUS_SILENCE and not silent.filter(["other_failures"]).to_numpy().any():
        yield wording.none_recorded(silent["start"].iloc[0])
