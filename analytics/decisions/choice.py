"""The one curve for all units, which every decision uses unless `fleet_model` finds that they differ."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Generic, Literal, TypeVar

import numpy as np

from analytics.decisions.fleet_model.selection import FAILURES_FOR_A_SHAPE
from analytics.errors import AnalysisError
from analytics.estimates import Bounds
from analytics.lifetimes import Lifetimes
from analytics.models.catalogue import fit_model
from analytics.models.fitted import FittedModel
from analytics.models.life_model import LifeModel
from analytics.models.location_scale_fit import LocationScaleFit
from analytics.models.names import Name
from analytics.models.posterior import LEAST_SHAPE
from analytics.sequences import Sequences

Distribution = Literal["weibull", "lognormal", "loglogistic", "exponential", "gompertz"]
Model = TypeVar("Model", bound=FittedModel, covariant=True)

# The gain in AIC by which a rival must beat the Weibull.
_CLEARLY = 4.0
# The p below which repaired units are taken not to share one level.
UNITS_DIFFER = 0.01


@dataclass(frozen=True)
class Choice(Generic[Model]):
    """`failures` are those after age 0, to which the model was fitted. `gain` is a rival's in AIC over the Weibull."""

    model: Model
    distribution: Name
    failures: int
    assumed_constant: bool = False
    gain: float = 0.0


def choose_model(
    table: Lifetimes | Sequences,
    distribution: Name | None = None,
    shape: float | None = None,
    *,
    rivals: bool = False,
    bounds: Bounds = "likelihood",
    confidence: float = 0.95,
) -> Choice[LifeModel]:
    """Fit what was asked for. By default: a Weibull, or a constant rate where the failures cannot give a shape.

    For repaired units the Weibull is the power law. With `rivals`, the lognormal or the log-logistic takes the
    Weibull's place if it fits clearly better. Where no unit has failed, half a failure stands in.
    """
    lives = table.as_lifetimes()
    failures = int(lives.count[lives.event & (lives.time > 0)].sum())

    def fitted(name: Name) -> Choice[LifeModel]:
        model = fit_model(lives, name, shape=shape, bounds=bounds, confidence=confidence)
        if isinstance(model, LocationScaleFit) and model.maximum is None:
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


def require_repairable(distribution: str | None) -> None:
    if distribution not in (None, "weibull", "exponential"):
        message = f"Repaired units take the weibull (a power law) or the exponential, not the {distribution}."
        raise AnalysisError("invalid_option", message)
