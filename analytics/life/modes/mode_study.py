"""All that is estimated about the failure modes of one cohort."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from analytics.cautions import Caution
from analytics.columns import Floats, Indices
from analytics.errors import AnalysisError
from analytics.estimates import Estimate
from analytics.life.cohorts import FEW_FAILURES, Cohort, beyond_data, stack, thin_risk_set
from analytics.life.curves.survival_curve import SurvivalCurve
from analytics.life.modes.incidence import ModeCurve
from analytics.life.modes.mode_fits import Family, ModeFit, fit_mode
from analytics.wording import listing

MOST_MODES_FITTED = 12


@dataclass(frozen=True)
class ModeStudy:
    """`mode` numbers each row's mode, and is -1 for a suspension. `unfitted` says why a mode has no fit."""

    overall: SurvivalCurve
    mode: Indices
    curves: Mapping[str, ModeCurve]
    fits: Mapping[str, ModeFit]
    unfitted: Mapping[str, str]

    @classmethod
    def of(cls, cohort: Cohort, mode: Indices, names: Sequence[str], family: Family | None, confidence: float) -> Self:
        overall = SurvivalCurve.of(cohort, confidence)
        curves = {name: ModeCurve.of(overall, mode == index) for index, name in enumerate(names)}
        commonest = sorted(names, key=lambda name: -curves[name].failures)[:MOST_MODES_FITTED]
        fits, unfitted = {}, {}
        for name, curve in curves.items() if family else ():
            if curve.failures < 2:
                unfitted[name] = "It needs at least two failures of the mode."
            elif name not in commonest:
                unfitted[name] = f"Only the {MOST_MODES_FITTED} commonest modes are fitted. Use fit with this mode."
            elif family:
                try:
                    fits[name] = fit_mode(cohort.lifetimes, curve.struck, family, confidence)
                except AnalysisError as refusal:
                    unfitted[name] = f"{refusal} Use fit with this mode."
        return cls(overall, mode, curves, fits, unfitted)

    @property
    def cohort(self) -> Cohort:
        return self.overall.cohort

    def tables(self, age: float, at: Sequence[float]) -> dict[str, pd.DataFrame]:
        """`age` is the one at which modes are ranked, and up to which mean life is counted."""
        ages = np.array([age, *at])
        now, lives_now = self.overall.at(ages), _lives(self.overall, age)
        readings, lives = {}, {}
        for name, curve in self.curves.items():
            spared = curve.designed_out()
            readings[name] = _reading(curve, now, spared.at(ages), ages)
            rows = [(key, lives_now[key].value, *life.with_limits) for key, life in _lives(spared, age).items()]
            lives[name] = pd.DataFrame(rows, columns=["quantity", "now", "estimate", "lower", "upper"])

        failures = np.array([curve.failures for curve in self.curves.values()])
        ranked = by_mode({name: reading[:1] for name, reading in readings.items()})
        exposure = self.cohort.lifetimes.exposure
        modes = ranked[["mode"]].assign(failures=failures, rate=failures / (exposure or np.nan))
        tables = {"modes": modes.join(ranked[_RANKED_COLUMNS])}
        if at:
            tables["at"] = by_mode({name: reading[1:] for name, reading in readings.items()})
        if self.fits:
            tables["fits"] = by_mode({name: fitted.terms for name, fitted in self.fits.items()})
        tables["designed_out"] = by_mode(lives)
        tables["curve"] = by_mode({name: curve.steps for name, curve in self.curves.items()})
        return tables

    def cautions(self, ages: Sequence[float]) -> list[Caution]:
        cautions = [*thin_risk_set(self.cohort), *beyond_data(self.cohort, ages)]
        if scarce := [name for name, curve in self.curves.items() if curve.failures < FEW_FAILURES]:
            message = f"With fewer than {FEW_FAILURES} failures, the limits are rough for {listing(scarce)}."
            cautions.append(Caution("few_failures", message, {"modes": scarce}))
        if self.overall.time.size and self.overall.time[0] == 0:
            message = "Some units failed at age 0. The incidence counts them, and the fits set them aside."
            cautions.append(Caution("zero_age", message))
        if outside := [name for name, fitted in self.fits.items() if fitted.b10_extrapolated]:
            message = f"The fitted B10 life of {listing(outside)} lies outside the ages observed."
            cautions.append(Caution("extrapolated", message, {"modes": outside}))
        return cautions


_RANKED_COLUMNS = ["incidence", "lower", "upper", "survival", "without", "without_lower", "without_upper"]


def by_mode(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return stack(frames).rename(columns={"group": "mode"})


def _reading(curve: ModeCurve, now: pd.DataFrame, spared: pd.DataFrame, ages: Floats) -> pd.DataFrame:
    without = {"without": spared["survival"], "without_lower": spared["lower"], "without_upper": spared["upper"]}
    return pd.DataFrame(
        {"time": ages, "at_risk": now["at_risk"], **curve.at(ages), "survival": now["survival"], **without}
    )


def _lives(curve: SurvivalCurve, horizon: float) -> dict[str, Estimate]:
    return {
        "b10": curve.quantile(0.1),
        "median": curve.quantile(0.5),
        "restricted_mean": curve.restricted_mean(horizon),
    }
