"""Where two methods look at the same records and see different things for a reason, the reason."""

from contextlib import suppress

import numpy as np

from analytics import AnalysisError, Result
from analytics.cautions import Caution, caution
from analytics.decisions.renewal_choice import choose_renewal_model
from analytics.sequences import Sequences
from analytics.wording import number

_BY_CALENDAR = {"rising": "a rising rate", "falling": "a falling rate"}


def trend_with_age(result: Result) -> str:
    """Of `nhpp`: "rising", "falling", or "" if it shows none."""
    tests, intensity = result.tables.get("tests"), result.tables["curve"]["intensity"]
    if tests is None or not tests["p"].iloc[0] < 1 - result.options["confidence"]:
        return ""
    return "rising" if intensity.iloc[-1] > intensity.iloc[len(intensity) // 2] else "falling"


def against_calendar(by_age: str, by_calendar: str | None, table: Sequences, confidence: float) -> list[Caution]:
    """`by_calendar` is the trend that `fleet-figures` finds."""
    with suppress(AnalysisError), np.errstate(all="ignore"):
        choice = choose_renewal_model(table.subset(table.stop > 0), None, confidence)
        shape, lower, upper = choice.shape.with_limits
        among_like = choice.mix_of_kinds
        if choice.units_differ and not among_like and lower <= 1 <= upper:
            among_like = (
                f"Among like units no trend is shown (shape {number(shape, 3)}, limits {number(lower, 3)} to "
                f"{number(upper, 3)}): the units that have run longest differ from the others."
            )
        if among_like or by_age != by_calendar:
            return [other_view(by_age, by_calendar, among_like)]
    return []


@caution("other_view")
def other_view(by_age: str, by_calendar: str | None, among_like: str) -> str:
    if by_age == by_calendar:
        return f"This trend takes all units as alike. {among_like}"
    return (
        f"This is a trend with age. From period to period the fleet figures show "
        f"{_BY_CALENDAR.get(by_calendar or '', 'no trend')}: each period holds a different mix of young and old units, "
        f"and they allow for good and bad spells, which this model does not. {among_like}"
    ).rstrip()
