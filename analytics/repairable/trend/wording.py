"""The verdict, cautions and headings of `trend`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analytics.cautions import Caution
from analytics.repairable.counting_process import FEW_FAILURES, TOLERATED_TIES, CountingProcess
from analytics.repairable.trend.trend_tests import TrendTest
from analytics.wording import Wording, counted, number, p_value


def data_cautions(rows: CountingProcess, failures: int, tested: int) -> Iterator[Caution]:
    kept = rows.amount.sum()
    if failures > kept:
        yield Caution(
            "zero_age",
            f"Set aside: {counted(failures - kept, 'failure')} at age 0 (dead on arrival).",
            {"failures": failures - kept},
        )
    if tested < FEW_FAILURES:
        yield Caution(
            "few_failures",
            f"With {counted(tested, 'failure')} to test, only a strong trend can show, and the p-values of Laplace, "
            "Lewis-Robinson and the differences between units are rough. That of MIL-HDBK-189 is exact.",
            {"failures": tested},
        )
    if (repeats := kept - np.count_nonzero(rows.amount)) > TOLERATED_TIES * kept:
        yield Caution(
            "simultaneous_failures",
            f"Of {counted(kept, 'failure')}, {repeats:,.0f} came at the same age as another of the same unit. "
            "Only the Lewis-Robinson test allows for that; the other p-values are too small.",
            {"failures": repeats},
        )


def units_differ(p: float, worst: pd.Series) -> Caution:
    return Caution(
        "units_differ",
        f"Units differ in how often they fail, or failures come in bursts ({p_value(p)}). "
        f"The worst is {worst['unit']}, with {counted(worst['failures'], 'failure')} where "
        f"{number(worst['expected'], 3)} would be its share. The trend tests allow for different levels, but the "
        "chart can bend where such units enter or leave.",
        {"p": p, "worst": worst["unit"]},
    )


def verdict(tests: dict[str, TrendTest], wording: Wording, tested: int, alpha: float, lone: str | None) -> str:
    laplace, power_law, renewal = tests["laplace"], tests["mil-hdbk-189"], tests["lewis-robinson"]
    evidence = f"Laplace test {number(laplace.statistic, 3)}, {p_value(laplace.p)}, on {counted(tested, 'failure')}"
    if not laplace.p < alpha:
        opening = f"No trend is shown in how often {wording.units} fail ({evidence})."
        for name, test in (("MIL-HDBK-189", power_law), ("Lewis-Robinson", renewal)):
            if test.p < alpha:
                return (
                    f"{opening} The {name} test does suggest that they fail {_how(test)} with age ({p_value(test.p)})."
                )
        return opening + (" So few failures cannot rule one out." if tested < FEW_FAILURES else "")
    if lone is not None:
        return f"The data show a trend ({evidence}), but it rests on unit {lone}, which fails {_how(laplace)} with age."
    opening = f"{wording.units[0].upper()}{wording.units[1:]} fail {_how(laplace)} as they age ({evidence})."
    if np.isnan(renewal.p) or (renewal.p < alpha and renewal.increasing == laplace.increasing):
        return opening
    finding = "points the other way" if renewal.p < alpha else "does not confirm it"
    return (
        f"{opening} The Lewis-Robinson test, which is weaker but allows for bursts and renewals, {finding} "
        f"({p_value(renewal.p)})."
    )


def _how(test: TrendTest) -> str:
    return "more often" if test.increasing else "less often"


def verdict_against_given(test: TrendTest, wording: Wording, tested: int, alpha: float) -> str:
    evidence = f"unconditional test {number(test.statistic, 3)}, {p_value(test.p)}, on {counted(tested, 'failure')}"
    if test.p < alpha:
        when = "later" if test.increasing else "earlier"
        return f"Failures of {wording.units} come {when} in life than the given intensity predicts ({evidence})."
    return f"Failures of {wording.units} show no trend away from the shape of the given intensity ({evidence})."


def labels(wording: Wording) -> dict[str, str]:
    return {
        "summary.failures_tested": "Failures in the tests",
        "summary.stopped_by_failure": "Units observed up to a failure",
        "summary.exposure": wording.label("Time observed"),
        "summary.rate": wording.rate_label("Mean failure rate"),
        "summary.expected_failures": "Failures expected at the given rates",
        "tests": "Trend tests",
        "tests.p": "p, either direction",
        "tests.p_increasing": "p, worsening",
        "tests.p_decreasing": "p, improving",
        "differences": "Do units differ in how often they fail?",
        "worst_units": "Units with the most excess failures",
        "worst_units.exposure": wording.label("Time observed"),
        "worst_units.expected": "Expected at the same ages",
        "worst_units.p_excess": "p for the excess (Bonferroni)",
        "worst_units.laplace": "Laplace, this unit",
        "worst_units.laplace_without": "Laplace, all others",
    }
