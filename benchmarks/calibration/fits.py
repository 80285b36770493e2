"""Studies of the fitted life distributions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.special import gammaincc, log_ndtr

from benchmarks.calibration.laws import CONSTANT, SHAPE, WEAR_OUT, Law
from benchmarks.calibration.lives import INSPECTED, LATE, SMALL, SMALL_CENSORED, SPARSE, Fleet
from benchmarks.calibration.study import Design, Sample, Study, first_row

LOGNORMAL = Law(lambda t: -log_ndtr(-np.log(t) / 0.5))
LOGLOGISTIC = Law(lambda t: np.log1p(t ** (1 / 0.3)))
GOMPERTZ = Law(lambda t: 0.1 / 3 * np.expm1(np.minimum(3 * t, 700)))
_ONSET = 0.5


@dataclass(frozen=True, eq=False)
class Model:
    """A true distribution, with the values of its terms and the options that fit it."""

    distribution: str
    law: Law
    terms: Mapping[str, float]
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return " with ".join([self.distribution, *self.options])


def _delayed(model: Model) -> Model:
    law = Law(lambda t: model.law.cumulative_hazard(np.maximum(t - _ONSET, 1e-300)))
    return Model(model.distribution, law, {**model.terms, "threshold": _ONSET}, {"threshold": True})


_WEIBULL = Model("weibull", WEAR_OUT, {"shape": SHAPE, "scale": 1})
_FIXED_SHAPE = Model("weibull", WEAR_OUT, {"scale": 1}, {"shape": SHAPE})
_EXPONENTIAL = Model("exponential", CONSTANT, {"scale": 1})
_LOGNORMAL = Model("lognormal", LOGNORMAL, {"mu": 0, "sigma": 0.5})
_LOGLOGISTIC = Model("loglogistic", LOGLOGISTIC, {"mu": 0, "sigma": 0.3})
_NORMAL = Model("normal", Law(lambda t: -log_ndtr(8 - t)), {"mu": 8, "sigma": 1})
_EXTREME = Model("smallest-extreme-value", Law(lambda t: np.exp(t - 20)), {"mu": 20, "sigma": 1})
_GAMMA = Model("gamma", Law(lambda t: -np.log(gammaincc(2, t))), {"shape": 2, "scale": 1})
_LINEAR = Model("linear-failure-rate", Law(lambda t: 0.5 * t + t**2 / 2), {"a": 0.5, "b": 1})
_PARETO = Model("pareto", Law(lambda t: 3 * np.log1p(t)), {"shape": 3, "scale": 1})
_EXPONENTIATED = Model(
    "exponentiated-exponential", Law(lambda t: -np.log1p(-(np.expm1(-t) ** 2))), {"shape": 2, "scale": 1}
)
_GOMPERTZ = Model("gompertz", GOMPERTZ, {"a": 0.1, "b": 3})
_MAKEHAM = Model("makeham", Law(lambda t: 0.2 * t + 2 * (t + np.expm1(-t))), {"a": 0.2, "b": 2, "c": 1})
_NEARLY_CONSTANT = Model("makeham", Law(lambda t: t + 0.1 * (t + np.expm1(-t))), {"a": 1, "b": 0.1, "c": 1})
_ALL_BUT_CONSTANT = Model("makeham", Law(lambda t: t + 0.02 * (t + np.expm1(-t))), {"a": 1, "b": 0.02, "c": 1})
_DEFECTIVE = Model(
    "defective-weibull",
    Law(lambda t: -np.log1p(0.7 * np.expm1(-(t**SHAPE)))),
    {"shape": SHAPE, "scale": 1, "fraction": 0.7},
)
_MIXTURE = Model(
    "weibull-mixture",
    Law(lambda t: -np.logaddexp(np.log(0.3) - (t / 0.2) ** SHAPE, np.log(0.7) - t**4)),
    {"fraction_1": 0.3, "shape_1": SHAPE, "scale_1": 0.2, "shape_2": 4, "scale_2": 1},
)


@cache
def _mean_lives(law: Law, age: float) -> tuple[float, float]:
    return law.area(), law.area(age) / law.survival(age)


def fit(model: Model, fleet: Fleet, sample: Sample) -> None:
    law, age = model.law, fleet.ages(model.law)["middle"]
    frame = fleet.draw(sample.random, law)
    result = sample.run(frame, distribution=model.distribution, quantiles=[0.1], at=[age], **model.options)
    for term, truth in model.terms.items():
        sample.interval(f"`{term}`", first_row(result, "parameters", term=term), truth)
    row, (mean, residual_life) = first_row(result, "at"), _mean_lives(law, age)
    sample.interval("B10 life", first_row(result, "quantiles"), law.quantile(0.1))
    sample.interval("Survival, middle", row, law.survival(age))
    sample.interval("Hazard, middle", row, law.hazard(age), "hazard_")
    if mean < np.inf:
        sample.interval("Mean life", result.summary, mean, "mean_")
        sample.interval("Mean residual life, middle", row, residual_life, "residual_life_")


def goodness(fleet: Fleet, sample: Sample) -> None:
    """Nineteen simulations are the fewest that allow a test at 5%; more add power, and leave the size alone."""
    result = sample.run(fleet.draw(sample.random, WEAR_OUT), quantiles=[], bounds="wald", simulations=19)
    sample.test("`distance_p`", result.summary, "distance_p")


def _study(text: str, *designs: tuple[Model, Fleet, float]) -> Study:
    return Study(
        "fit",
        text,
        [Design(f"{model.title}, {fleet.title}", partial(fit, model, fleet), share) for model, fleet, share in designs],
    )


STUDIES = [
    _study(
        "The Weibull of shape 1.5.",
        (_WEIBULL, SMALL_CENSORED, 1.0),
        (_WEIBULL, SPARSE, 1.0),
        (_WEIBULL, SMALL, 0.5),
        (_WEIBULL, INSPECTED, 0.2),
    ),
    Study(
        "fit",
        "The test of fit for that Weibull, with 19 `simulations`.",
        [Design(f"test of fit, {fleet.title}", partial(goodness, fleet), 0.3) for fleet in (SMALL_CENSORED, SPARSE)],
    ),
    _study(
        "One parameter: that Weibull with its shape known, and the exponential.",
        *((model, fleet, 0.3) for model in (_FIXED_SHAPE, _EXPONENTIAL) for fleet in (SMALL_CENSORED, SPARSE)),
    ),
    _study(
        "Location and scale of log age: sigma is 0.5 for the lognormal and 0.3 for the log-logistic.",
        *((model, fleet, 0.3) for model in (_LOGNORMAL, _LOGLOGISTIC) for fleet in (SMALL_CENSORED, SPARSE)),
    ),
    _study(
        "Location and scale of age: sigma is 1.",
        (_NORMAL, SMALL, 0.3),
        (_NORMAL, SPARSE, 0.3),
        (_EXTREME, SMALL_CENSORED, 0.3),
        (_EXTREME, SPARSE, 0.3),
    ),
    _study(
        "The gamma and the exponentiated exponential, both of shape 2.",
        *((model, fleet, 0.15) for model in (_GAMMA, _EXPONENTIATED) for fleet in (SMALL_CENSORED, SPARSE)),
    ),
    _study(
        "Families with a boundary: a = 0.5 and b = 1; a Pareto of shape 3; for Makeham a = 0.2, b = 2 and c = 1.",
        (_LINEAR, SMALL, 0.15),
        (_LINEAR, SPARSE, 0.15),
        (_PARETO, SMALL, 0.1),
        (_PARETO, LATE, 0.1),
        (_MAKEHAM, SMALL, 0.04),
        (_MAKEHAM, LATE, 0.04),
    ),
    _study(
        "The Gompertz, with a = 0.1 and b = 3.",
        *((_GOMPERTZ, fleet, 0.1) for fleet in (SMALL, SPARSE, LATE, INSPECTED)),
    ),
    _study(
        "A Makeham whose hazard hardly rises: a = 1, b = 0.1 and c = 1.",
        (_NEARLY_CONSTANT, SMALL_CENSORED, 0.04),
        (_NEARLY_CONSTANT, Fleet(1000), 0.04),
    ),
    _study(
        "Under inspections, a Makeham that is all but constant: a = 1, b = 0.02 and c = 1.",
        (_ALL_BUT_CONSTANT, Fleet(20, 0.5, inspected="common"), 0.04),
        (_ALL_BUT_CONSTANT, Fleet(200, 0.5, inspected="own"), 0.04),
    ),
    _study(
        "A threshold of 0.5 before the distributions above.",
        (_delayed(_WEIBULL), SMALL, 0.08),
        (_delayed(_WEIBULL), LATE, 0.08),
        (_delayed(_LOGNORMAL), SMALL, 0.08),
        (_delayed(_LOGNORMAL), LATE, 0.08),
        (_delayed(_EXPONENTIAL), SMALL_CENSORED, 0.1),
        (_delayed(_EXPONENTIAL), SPARSE, 0.1),
    ),
    _study(
        "70% of units are defective; or 30% are weak, with a fifth of the scale. Twenty units cannot identify a "
        "mixture's five parameters, and `fit` warns of that.",
        (_DEFECTIVE, SMALL_CENSORED, 0.1),
        (_DEFECTIVE, Fleet(200, 0.5), 0.1),
        (_MIXTURE, Fleet(200, 0.5), 0.04),
    ),
]
