"""The one place where a decision gets its model, so that no two decisions disagree about a table."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Generic, Literal, TypeVar

import numpy as np

from analytics.errors import AnalysisError
from analytics.estimates import Bounds
from analytics.lifetimes import Lifetimes
from analytics.models.catalogue import fit_model
from analytics.models.fitted import FittedModel
from analytics.models.location_scale_fit import LocationScaleFit
from analytics.models.posterior import LEAST_SHAPE
from analytics.repairable.counting_process import CountingProcess
from analytics.repairable.nhpp.diagnostics import common_level_test
from analytics.repairable.nhpp.fit import ProcessFit, form_for
from analytics.repairable.nhpp.model import ProcessModel
from analytics.sequences import Sequences

Distribution = Literal["weibull", "lognormal", "loglogistic", "exponential"]
Model = TypeVar("Model", bound=FittedModel, covariant=True)

# With fewer, the likelihood finds wear-out in random failures far too often.
FAILURES_FOR_A_SHAPE = 5
# The gain in AIC by which a rival must beat the Weibull.
_CLEARLY = 4.0
_UNITS_DIFFER = 0.01


@dataclass(frozen=True)
class Choice(Generic[Model]):
    """`failures` are those after age 0, to which the model was fitted. `gain` is a rival's in AIC over the Weibull."""

    model: Model
    distribution: Distribution
    failures: int
    assumed_constant: bool = False
    units_differ: bool = False
    gain: float = 0.0


def choose_model(
    table: Lifetimes | Sequences,
    distribution: Distribution | None = None,
    shape: float | None = None,
    *,
    rivals: bool = False,
    bounds: Bounds = "likelihood",
    confidence: float = 0.95,
) -> Choice[LocationScaleFit]:
    """Fit what was asked for. By default: a Weibull, or a constant rate where the failures cannot give a shape.

    For repaired units the Weibull is the power law. With `rivals`, the lognormal or the log-logistic takes the
    Weibull's place if it fits clearly better. Where no unit has failed, half a failure stands in.
    """
    lives = table.as_lifetimes()
    failures = int(lives.count[lives.event & (lives.time > 0)].sum())

    def fitted(name: Distribution) -> Choice[LocationScaleFit]:
        model = fit_model(lives, name, shape=shape, bounds=bounds, confidence=confidence)
        assert isinstance(model, LocationScaleFit)
        if model.maximum is None:
            model = replace(
                model, chosen_point=np.array([model.sample.log_exposure(np.exp(model.held[0])) + np.log(2)])
            )
        return Choice(model, name, failures)

    usual = fitted(distribution or "weibull") if distribution or shape else None
    if usual is None and failures >= FAILURES_FOR_A_SHAPE:
        with suppress(AnalysisError):
            weibull = fitted("weibull")
            # Under late entry, a shape near 0 says only that no young unit was seen.
            usual = weibull if weibull.model.curve().shape > LEAST_SHAPE or not lives.entry.all() else None
    if usual is None:
        return replace(fitted("exponential"), assumed_constant=True)
    best = usual
    for name in ("lognormal", "loglogistic") if rivals and usual.distribution == "weibull" else ():
        with suppress(AnalysisError):
            rival = fitted(name)
            if (gain := 2 * (rival.model.log_likelihood - usual.model.log_likelihood)) > max(_CLEARLY, best.gain):
                best = replace(rival, gain=gain)
    return best


def choose_renewal_model(table: Lifetimes | Sequences, shape: float | None, confidence: float) -> Choice[FittedModel]:
    """The same, for the question whether renewing a unit helps: that changes its age, and not its level.

    Repaired units that differ in level could feign a trend, so each is then compared only with itself. The level stays
    the fleet's mean, and its limits widen by the excess scatter.
    """
    usual = choose_model(table, shape=shape, confidence=confidence)
    if usual.assumed_constant and usual.failures >= FAILURES_FOR_A_SHAPE:
        # The shape is not unknown but extreme, and a constant rate would give the opposite advice. This may refuse.
        usual = choose_model(table, "weibull", confidence=confidence)
    if isinstance(table, Lifetimes) or table.units == 1 or usual.failures < FAILURES_FOR_A_SHAPE:
        return usual
    rows = CountingProcess.of(table)
    with suppress(AnalysisError):
        process = ProcessFit.of(form_for("power-law", rows, centre=False), rows, "common", False, confidence)
        statistic, df, p = common_level_test(process)
        if p < _UNITS_DIFFER:
            trend = shape or process.conditional or process.trend
            model = ProcessModel("power-law", process, trend, confidence, max(statistic / df, 1.0))
            return Choice(model, "weibull", usual.failures, units_differ=True)
    return usual
