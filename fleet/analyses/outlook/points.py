"""One line of advice or news, with what makes it less sure than it sounds."""

from collections.abc import Iterable
from dataclasses import dataclass

from analytics.wording import number
from fleet.analyses.outlook.answers import Answer, Row

_ALL_BUT_SURE = 0.95
_DOUBTS = {
    "old_records": "the records are old",
    "missing_survivors": "units that never failed seem to be missing",
    "only_failed_parts": "only units that failed are on record",
    "old_entrants": "some ages may be too great",
    "silent_assets": "some assets may have left service",
    "silent_units": "some units may have left service",
    "merged_failures": "repairs in place may have gone unrecorded",
    "unrecorded_years": "early failures may have gone unrecorded",
    "records_start_later": "some records start later",
    "no_failures": "no failures to go by",
    "few_failures": "few failures",
    "poor_fit": "the pattern with age is unclear",
    "thin_risk_set": "few units at some ages",
    "units_differ": "some units fail far more than others",
    "one_unit_trend": "it rests on one unit",
    "uncertain_saving": "it may save nothing",
    "extrapolated": "partly beyond the ages seen",
    "mixed_practice": "some are repaired and some replaced",
    "left_out": "some units are left out",
    "no_exposure": "some failures are left out",
    "unobserved_failures": "some failures are left out",
    "unknown_ages": "some ages are unknown",
    "silent_months": "recent records seem to be missing",
    "not_forecast": "not for all units",
    "preventive_removals": "planned replacements are not counted",
}


@dataclass(frozen=True)
class Point:
    """Points are ranked by `rank`, lowest first, and then by `weight`, highest first."""

    rank: int
    weight: float
    text: str
    doubt: str = ""


def ranked(points: Iterable[Row]) -> list[Row]:
    return sorted(points, key=lambda point: (point["rank"], -point["weight"]))


def doubt(answer: Answer, *others: str, but: str = "") -> str:
    """The answer's warnings in a few words, after any `others`. `but` is the code of one that does not apply."""
    moot = {but, "left_out"} if answer.leaves_out_little else {but}
    if answer.warns("by_position"):
        # Its ages are only those of the records, which any forecast outruns.
        moot |= {"extrapolated", "left_out"}
    codes = [code for code in _DOUBTS if code not in moot and answer.warns(code)]
    reasons = dict.fromkeys([*others, *(_DOUBTS[code] for code in codes)])
    return f"Caution: {'; '.join(reasons)}." if reasons else ""


def first_month_doubt(forecast: Answer) -> str:
    """A year ahead may reach ages that were never seen, where the next month does not."""
    months = forecast.rows("months")
    return doubt(forecast, but="" if months and months[0]["extrapolated"] else "extrapolated")


def is_all_but_sure(unit: Row) -> bool:
    """Whether its chance of failing within the forecast says less than that in the first month."""
    return bool(unit["chance"] > _ALL_BUT_SURE)


def age_text(age: float, scale: str) -> str:
    return f"{number(age, 3)} {scale}"


def expected_text(expected: float) -> str:
    return f"{expected:,.0f}" if expected >= 10 else number(round(expected, 2), 2)
