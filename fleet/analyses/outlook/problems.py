"""Problems, each a type and a mode: what the next year's failures will cost, and their ranking."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Self

import pandas as pd

from analytics import AnalysisError
from analytics.display import cell_text
from analytics.registry import find_method
from fleet.analyses.computing import gather
from fleet.analyses.outlook import advice
from fleet.analyses.outlook.answers import Answer, Row
from fleet.analyses.outlook.points import doubt, expected_text
from fleet.analyses.outlook.rate_steps import RateStep, steps_in_rate
from fleet.lifetimes.selection import Selection
from fleet.records.models import DAYS

MONTHS_SHOWN = 24
# Modes get their shares from the shortest time that holds this many failures: so many years, or since a mode's step.
_YEARS, _ENOUGH, _YEAR = (1, 2, 4), 30, pd.Timedelta(days=365)
# In the order of the ranking: the figure, the title of those that are ranked by it, and its unit.
MEASURES = {
    "expected_cost": ("By expected cost in the next year", "in costs"),
    "expected_downtime_hours": ("By expected downtime in the next year", "hours down"),
    "expected_failures": ("By expected failures in the next year", "failures"),
}
_LACKING = {"expected_downtime_hours": "no cost is on record", "expected_failures": "no cost or downtime is on record"}


@dataclass(frozen=True)
class Past:
    """The `failures` of the last four years, with `age` in years, and the names of the last `months`.

    `steps` has each change of rate that goes on, with its age.
    """

    failures: pd.DataFrame
    months: list[str]
    times_repairs: bool
    steps: Mapping[RateStep, float] = field(default_factory=dict)

    @classmethod
    def of(cls, selection: Selection, time_zone: str | None = None) -> Self | None:
        """As `fleet-figures` counts them, but on the calendar, so that failures count where no meter is read."""
        options = {"periods": MONTHS_SHOWN, "time_zone": time_zone}
        try:
            feed = gather(find_method("fleet-figures"), replace(selection, scale=DAYS), "", options)
        except AnalysisError:
            return None
        rows = feed.derived.rows
        failures = rows[(rows["failures"].fillna(0) + rows["unrated"].fillna(0)) > 0]
        now = pd.Timestamp(selection.as_of).tz_convert(feed.options["time_zone"]).tz_localize(None)
        age = (now - pd.to_datetime(failures["date"])) / _YEAR
        months = pd.period_range(end=now - timedelta(microseconds=1), periods=MONTHS_SHOWN, freq="M").astype(str)
        failures = failures.assign(age=age, mode=failures["mode"].fillna(""), month=failures["date"].str[:7])
        steps = {each: (now - each.since) / _YEAR for each in steps_in_rate(rows, feed.options["time_zone"])}
        return cls(failures, months.tolist(), bool(rows["downtime_hours"].sum() > 0), steps)

    def recent(self, mode: str | None = None) -> int:
        """In the last 12 months."""
        return int((self._by(mode)["age"] <= 1).sum())

    def by_month(self, mode: str | None = None) -> list[int]:
        return self._by(mode)["month"].value_counts().reindex(self.months, fill_value=0).tolist()

    def shares(self) -> dict[str, float]:
        """Of each mode; "" stands for none on record."""
        lengths = sorted([*_YEARS, *(age for step, age in self.steps.items() if step.mode)])
        spans = [self.failures[self.failures["age"] <= years] for years in lengths]
        chosen = next((span for span in spans if len(span) >= _ENOUGH), self.failures)
        return {str(mode): share for mode, share in chosen["mode"].value_counts(normalize=True).items()} or {"": 1.0}

    def step_of(self, mode: str) -> RateStep | None:
        """The latest that is known to be this mode's."""
        is_alone = self.failures["mode"].nunique() == 1
        return next((each for each in self.steps if each.mode == mode or is_alone), None)

    def means(self, column: str, modes: Iterable[str]) -> dict[str, float]:
        """For one failure by each mode, or of any mode where its own are unknown. Empty if all are unknown, or 0."""
        known = self.failures.dropna(subset=column)
        if not known[column].sum() > 0:
            return {}
        own = known.groupby("mode")[column].mean()
        return {mode: max(float(own.get(mode, known[column].mean())), 0.0) for mode in modes}

    def _by(self, mode: str | None) -> pd.DataFrame:
        return self.failures if mode is None else self.failures[self.failures["mode"] == mode]


def problems_of(
    selection: Selection, past: Past, forecast: Answer, assessment: Answer, replacement: Answer
) -> list[Row]:
    """The forecast of a type that has units in service, shared out among its modes."""
    if forecast.warns("no_failures"):
        return []
    expected, caution = forecast.summary.get("expected"), doubt(forecast)
    if expected is None:
        expected, caution = past.recent(), doubt(forecast, "there is no forecast, so the last 12 months stand for it")
    shares = past.shares()
    costs = _costs(past.means("cost", shares), shares, float(selection.type.failure_cost or 0))
    hours = past.means("repair_hours", shares) if past.times_repairs else {}
    return [
        {
            "component_type": selection.type.pk,
            "type": selection.type.name,
            "mode": mode or None,
            "name": f"{selection.type.name}: {mode or 'mode not recorded'}" if any(shares) else selection.type.name,
            "expected_cost": expected * share * costs[mode] if costs else None,
            "expected_downtime_hours": expected * share * hours[mode] if hours else None,
            "expected_failures": expected * share,
            "recent_failures": past.recent(mode),
            "failures_by_month": past.by_month(mode),
            "advice": advice.NO_MODE
            if any(shares) and not mode and share <= 0.5
            else advice.on_problem(mode, share, assessment, replacement, selection.scale, past.step_of(mode)),
            "caution": caution,
        }
        for mode, share in shares.items()
        if expected
    ]


def _costs(recorded: dict[str, float], shares: dict[str, float], of_type: float) -> dict[str, float]:
    """The type's cost of a failure sets the level, as in its forecast. Recorded costs tell the modes apart."""
    if not of_type:
        return recorded
    mean = sum(cost * shares[mode] for mode, cost in recorded.items())
    return {mode: of_type * (recorded[mode] / mean if mean else 1) for mode in shares}


def ranked(problems: Iterable[Row]) -> list[Row]:
    """Each with the `measure` that ranks it: the first that is known. Money is never weighed against hours."""
    measured = [{**each, "measure": next(name for name in MEASURES if each[name] is not None)} for each in problems]
    order = list(MEASURES)
    return sorted(measured, key=lambda each: (order.index(each["measure"]), -each[each["measure"]], each["name"]))


def places_of_types(problems: Iterable[Row]) -> dict[int, int]:
    """By their worst problems, from 0."""
    return {pk: place for place, pk in enumerate(dict.fromkeys(each["component_type"] for each in ranked(problems)))}


def rankings(problems: list[Row], most: int | None) -> list[Row]:
    """The ranked problems as they are shown: a list for each measure, so that a type with no costs is not buried.

    The first list has up to `most` rows, and the others half as many.
    """
    lists: list[Row] = []
    for measure, (title, unit) in MEASURES.items():
        if not (own := [each for each in problems if each["measure"] == measure]):
            continue
        shown = own[: (most + 1) // 2 if most and lists else most]
        rows = [_shown(each, own[0][measure], unit) for each in shown]
        heading = f"{title}, where {_LACKING[measure]}" if lists else title
        lists.append({"title": heading, "rows": rows, "more": len(own) - len(shown)})
    return lists


def _shown(problem: Row, greatest: float, unit: str) -> Row:
    """`share` and `trend` are the lengths of bars, from 0 to 1."""
    value, months = problem[problem["measure"]], problem["failures_by_month"]
    detail = f"{problem['recent_failures']:,} in the last 12 months"
    if problem["measure"] != "expected_failures":
        detail = f"{expected_text(problem['expected_failures'])} failures expected; {detail}"
    return {
        **problem,
        "value": expected_text(value) if value < 1000 else cell_text(float(f"{value:.3g}")),
        "unit": unit,
        "detail": detail,
        "share": round(value / greatest, 3) if greatest else 0,
        "trend": [round(count / max(*months, 1), 3) for count in months],
    }
