"""A life distribution for each failure mode, with failures by the other modes taken as suspensions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import pandas as pd

from analytics.columns import Flags, Floats
from analytics.estimates import Bounds
from analytics.life.fitting.fit import working_on_arrival
from analytics.life.fitting.goodness import Observed
from analytics.lifetimes import Lifetimes
from analytics.models.catalogue import fit_model
from analytics.models.curves import HazardCurve

Family = Literal["weibull", "lognormal", "loglogistic", "gompertz"]

# With so many failures Wald's limits agree with the likelihood's, and cost a quarter as much.
_AMPLE_FOR_WALD = 2000


@dataclass(frozen=True)
class ModeFit:
    """`terms` has the two parameters, and then the B10 life of the mode acting alone."""

    curve: HazardCurve
    terms: pd.DataFrame
    b10_extrapolated: bool

    def hazard_from(self, start: float) -> Callable[[Floats], Floats]:
        """The fitted cumulative hazard, counted from an age."""
        return partial(self.curve.hazard_between, start)


def fit_mode(table: Lifetimes, struck: Flags, family: Family, confidence: float) -> ModeFit:
    """The likelihood is a product over modes (Deshpande and Purohit 2005, section 9.5), so each is fitted by itself."""
    alone = table.failing_only(struck)
    bounds: Bounds = "wald" if alone.failures >= _AMPLE_FOR_WALD else "likelihood"
    model = fit_model(alone, family, bounds=bounds, confidence=confidence)
    life, seen = model.estimate_quantile(0.1), Observed(working_on_arrival(alone)[0].first_age, float(alone.time.max()))
    rows = [(name, *estimate) for name, estimate in {**model.terms, "b10": life}.items()]
    terms = pd.DataFrame(rows, columns=["term", "estimate", "se", "lower", "upper"])
    return ModeFit(model.curve(), terms, seen.lacks(life.value))
