"""The verdict, warnings and headings of a fitted Poisson process."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analytics.cautions import Caution
from analytics.repairable.counting_process import FEW_FAILURES, TOLERATED_TIES
from analytics.repairable.nhpp.diagnostics import QUICK
from analytics.repairable.nhpp.fit import ProcessFit
from analytics.repairable.nhpp.forms import Linear, PowerLaw
from analytics.wording import Wording, counted, listing, number, p_value, percent


@dataclass(frozen=True)
class Findings:
    process: ProcessFit
    model: str
    own_levels: bool
    tables: Mapping[str, pd.DataFrame]
    wording: Wording

    def verdict(self) -> str:
        finding = self._trend_sentence() if self.process.has_trend else self._rate_sentence()
        doubts = " and ".join(doubt for doubt, found in self._doubts().items() if found)
        finding += f", but {doubts}." if doubts else "."
        return f"{finding} {self._outlook()}".rstrip()

    def warnings(self, set_aside: int) -> list[Caution]:
        return [*self._about_data(set_aside), *self._about_fit(), *self._about_checks(), *self._extrapolation()]

    def _term(self, term: str) -> list[float]:
        """Its estimate and limits."""
        rows = self.tables["parameters"]
        return rows.loc[rows["term"] == term, ["estimate", "lower", "upper"]].iloc[0].tolist()

    def _p(self, test: str) -> float:
        checks = self.tables.get("diagnostics")
        return np.nan if checks is None else dict(zip(checks["test"], checks["p"], strict=True)).get(test, np.nan)

    def _fails(self, test: str) -> bool:
        return self._p(test) < 1 - self.process.confidence

    @property
    def _level_p(self) -> float:
        """Two tests look for different levels, so each has half the risk."""
        return 2 * float(np.fmin(self._p("unit-levels"), self._p("common-level")))

    @property
    def _levels_differ(self) -> bool:
        return not self.own_levels and self._level_p < 1 - self.process.confidence

    @property
    def _is_biased(self) -> bool:
        """Each closing failure adds about 1 / sqrt(failures) of a standard error to a trend with separate levels."""
        process, closed = self.process, np.count_nonzero(~self.process.timed)
        return process.has_trend and process.basis == "separate" and int(closed) > max(1, process.failures**0.5 / 3)

    def _doubts(self) -> dict[str, bool]:
        return {
            "this fit overstates ageing": self._is_biased,
            "the model fits poorly": self._fails("kolmogorov-smirnov"),
            "units differ": self._levels_differ or self._fails("unit-trends"),
            "failures come in bursts": self._fails("quick-repeats"),
        }

    def _limits(self, lower: float, upper: float, digits: int = 3) -> str:
        return f"{percent(self.process.confidence)} limits {number(lower, digits)} to {number(upper, digits)}"

    @property
    def _per_age(self) -> str:
        return f"(1/{self.wording.age_unit})" if self.wording.age_unit else "per unit of age"

    def _trend_sentence(self) -> str:
        form, units = self.process.form, self.wording.units
        estimate, lower, upper = self._term(form.term)
        figure = f"{self.model} {form.term} {number(estimate, 3)}, {self._limits(lower, upper)}"
        flat = float(form.trend(form.no_trend))
        if lower > flat or upper < flat:
            return (
                f"{units[0].upper()}{units[1:]} fail {'more' if lower > flat else 'less'} often as they age ({figure})"
            )
        return f"No trend is shown in how often {units} fail ({figure})"

    def _rate_sentence(self) -> str:
        estimate, lower, upper = self._term("mtbf")
        opening = f"At a constant rate, the mean time between failures of {self.wording.units} is"
        if not self.process.failures:
            sure = percent((1 + self.process.confidence) / 2)
            return f"No failure was seen. {opening} at least {self.wording.age(lower)}, with {sure} confidence"
        return f"{opening} {self.wording.age(estimate)} ({self._limits(lower, upper, 4)})"

    def _outlook(self) -> str:
        if "forecast" in self.tables:
            row, units = self.tables["forecast"].sort_values("horizon").iloc[-1], self.process.units.size
            return (
                f"If {'the unit runs' if units == 1 else f'all {units:,} units run'} for another "
                f"{self.wording.age(row['horizon'])} and the model still holds, expect {number(row['expected'], 3)} "
                f"failures ({percent(self.process.confidence)} prediction limits {number(row['count_lower'])} to "
                f"{number(row['count_upper'])})."
            )
        if not self.process.has_trend:
            return ""
        row = self.tables["curve"].iloc[-1]
        return (
            f"At age {self.wording.age(row['time'])}, the last observed, the failure rate of "
            f"{'an average' if self.own_levels else 'a'} unit is {number(row['intensity'], 3)} {self._per_age}, with "
            f"{self._limits(row['lower'], row['upper'])}."
        )

    def _about_data(self, set_aside: int) -> Iterator[Caution]:
        process = self.process
        used = process.trend.strata.count.sum()
        if set_aside:
            yield Caution(
                "zero_age",
                f"Set aside: {counted(set_aside, 'failure')} at age 0 (dead on arrival).",
                {"failures": set_aside},
            )
        if not process.failures:
            yield Caution("no_failures", "There are no failures, so the rate has only an upper limit.")
        elif process.has_trend and used < FEW_FAILURES:
            yield Caution(
                "few_failures",
                f"The trend rests on {counted(used, 'failure')}, so all limits but the exact ones are rough, and the "
                "checks of the model can show little.",
                {"failures": used},
            )
        if (tied := np.sum(process.units.count - 1)) > TOLERATED_TIES * process.failures:
            yield Caution(
                "simultaneous_failures",
                f"Of {counted(process.failures, 'failure')}, {tied:,.0f} came at the same age as another of the same "
                "unit. Each counts as a failure of its own; if they had one cause, the limits are too narrow.",
                {"failures": tied},
            )

    def _about_fit(self) -> Iterator[Caution]:
        if self.process.has_trend and not self.process.trend.is_interior:
            yield Caution(
                "boundary",
                f"{self._boundary()} On a boundary there are no standard errors, and the limits are those of the "
                "likelihood. The log-linear model has no such boundary.",
            )
        if self._is_biased:
            yield Caution(
                "biased_trend",
                f"{np.count_nonzero(~self.process.timed):,} units were observed up to a failure. With separate levels, "
                "the full likelihood reads those last failures as ageing. Use the conditional likelihood.",
            )

    def _boundary(self) -> str:
        form, rising = self.process.form, self.process.trend.theta > self.process.form.no_trend
        if isinstance(form, PowerLaw):
            return "The rate falls as fast as a power law allows, or faster: the shape is 0, and there is no scale."
        if rising and not form.reference:
            return (
                "The best line starts from a rate of 0 at age 0, so lambda0 is 0 and beta is infinite. Read the slope "
                "instead, or centre the ages."
            )
        age = self.wording.age(form.first if rising else form.last)
        return f"The best line has a rate of 0 at age {age}: beta is as {'high' if rising else 'low'} as it can be."

    def _about_checks(self) -> Iterator[Caution]:
        if self._fails("kolmogorov-smirnov"):
            yield Caution(
                "poor_fit",
                f"The ages at failure do not follow the {self.model} model (Kolmogorov-Smirnov test, "
                f"{p_value(self._p('kolmogorov-smirnov'))}). Look at the Q-Q plot, and try another model.",
                {"p": self._p("kolmogorov-smirnov")},
            )
        if self._fails("unit-trends"):
            yield Caution(
                "trends_differ",
                f"The trend of unit {self._odd_one('unit_trends')['unit']} differs from that of the rest "
                f"({p_value(self._p('unit-trends'))} after Bonferroni's correction). Analyse it apart.",
                {"p": self._p("unit-trends")},
            )
        if self._levels_differ:
            odd = self._odd_one("unit_levels")
            named = (
                f" Unit {odd['unit']} has {counted(odd['failures'], 'failure')} where {number(odd['expected'], 3)} "
                "would be its share."
            )
            yield Caution(
                "units_differ",
                f"Units differ in how often they fail ({p_value(self._level_p)})."
                f"{named if self._fails('unit-levels') else ''} One level for all gives limits that are too narrow, "
                "and can feign or hide a trend. Choose separate levels.",
                {"p": self._level_p},
            )
        if self._fails("quick-repeats"):
            row = self.tables["diagnostics"].query("test == 'quick-repeats'").iloc[0]
            yield Caution(
                "quick_repeats",
                f"Of {row['df']:,.0f} repeat failures, {row['statistic']:,.0f} came very soon after the one before, "
                f"where chance would give {number(QUICK * row['df'], 3)} ({p_value(self._p('quick-repeats'))}). Some "
                "repairs may have missed the cause. Such failures are not independent, so the limits are too narrow.",
                {"p": self._p("quick-repeats")},
            )

    def _odd_one(self, name: str) -> pd.Series:
        return self.tables[name].iloc[int(np.nanargmin(self.tables[name]["p"]))]

    def _extrapolation(self) -> Iterator[Caution]:
        figures = ["the forecast"] if "forecast" in self.tables else []
        if "at" in self.tables:
            at = self.tables["at"]
            figures += [f"the figures at age {number(age)}" for age in at["time"][at["extrapolated"]]]
            if self.process.units.start.min() > 0:
                figures.append("the failures expected since new")
        if figures:
            yield Caution(
                "extrapolated",
                f"These rest on the model holding at ages where no unit was observed: {listing(figures)}. The limits "
                "do not allow for a wrong model.",
            )


def trend_label(process: ProcessFit, wording: Wording) -> str:
    return "Shape" if isinstance(process.form, PowerLaw) else wording.rate_label("Beta")


def labels(process: ProcessFit, model: str, wording: Wording) -> dict[str, str]:
    sure = percent(process.confidence)
    limits = {"lower": f"Lower {sure} limit", "upper": f"Upper {sure} limit"}
    bands = {"simultaneous": "Band", "band": "Atwood's band"}
    rates = {"intensity": "Failure rate", **limits}
    rates |= {f"{name}_{side}": f"{title}, {side}" for name, title in bands.items() for side in ("lower", "upper")}
    unit, form = wording.age_unit, process.form
    if isinstance(form, PowerLaw):
        units = f"scale in {unit}, lambda0 in 1/{unit}"
    elif process.has_trend:
        units = f"beta and lambda0 in 1/{unit}" + (f", slope in 1/{unit}²" if isinstance(form, Linear) else "")
    else:
        units = f"lambda0 in 1/{unit}, MTBF in {unit}"
    return {
        "summary.zero_age_failures": "Failures at age 0, set aside",
        "summary.stopped_by_failure": "Units observed up to a failure",
        "summary.exposure": wording.label("Time observed"),
        "summary.reference_age": wording.label("Age at which the rate is lambda0"),
        "summary.last_age": wording.label("Last age observed"),
        "summary.log_likelihood": "Conditional log-likelihood" if process.basis == "conditional" else "Log-likelihood",
        "parameters": f"Parameters of the {model} model" + (f" ({units})" if unit else ""),
        **{f"{part}.term": "Parameter" for part in ("parameters", "intervals")},
        **{
            f"{part}.{name}": text
            for part in ("parameters", "forecast", "intervals", "unit_trends", "unit_levels")
            for name, text in limits.items()
        },
        "forecast": "Failures to come, if every unit runs on",
        "forecast.horizon": wording.label("Further running"),
        "forecast.expected": "Expected failures",
        **{f"forecast.count_{name}": f"Actual number, {text.lower()}" for name, text in limits.items()},
        "at": "One unit at the ages asked for",
        "at.mean": "Failures expected since new",
        **{f"at.mean_{name}": f"Failures since new, {text.lower()}" for name, text in limits.items()},
        "curve": "Failure rate of one unit by age",
        **{f"{part}.time": wording.label() for part in ("at", "curve", "quick_repeats")},
        **{f"{part}.{name}": wording.rate_label(text) for part in ("at", "curve") for name, text in rates.items()},
        **{f"{part}.extrapolated": "Outside the ages observed" for part in ("forecast", "at", "curve")},
        "intervals": "Kinds of interval compared",
        "tests": "Tests against a constant rate",
        "diagnostics": "Checks of the model: a small p speaks against it",
        "quick_repeats": "The quickest repeat failures: one in twenty is quick by chance",
        "quick_repeats.wait": wording.label("Since the failure before"),
        "quick_repeats.p": "Chance of so short a wait",
        "unit_trends": "Each unit's trend against the rest (the most unusual, in a large fleet)",
        "unit_trends.failures": "Failures used",
        "unit_trends.estimate": trend_label(process, wording),
        "unit_levels": "Each unit's level against the rest",
        "unit_levels.expected": "Expected at the fleet's level",
        "unit_levels.lambda0": wording.rate_label("Own lambda0"),
        "unit_levels.ratio": "Level relative to the fleet",
        **{f"{part}.rest": "All other units" for part in ("unit_trends", "unit_levels")},
        **{f"{part}.p": "p (Bonferroni)" for part in ("unit_trends", "unit_levels")},
    }
