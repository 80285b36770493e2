"""The fitted model: what every fit returns as `result.model`, and what every decision takes.

A method subclasses `FittedModel` as a `@dataclass(frozen=True, repr=False)` whose fields pickle, and gives `title`,
`point`, `covariance` and `curve_at`. The rest follows from those. A `LifeDistribution` will do as the curve of any
model whose units each have a life distribution or a power law; else the method subclasses `HazardCurve`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analytics.columns import Floats
from analytics.errors import AnalysisError
from analytics.estimates import Estimate
from analytics.models.curves import HazardCurve

# Anything that is worked out from a curve. For a column of curves it has a row for each.
Figure = Callable[[Any], Floats]

_SEED = 1951
_DRAWS_FOR_LIMITS = 2000


class FittedModel(ABC):
    """Estimates at any ages and, if the model has attributes, for any units.

    `units` is a DataFrame with a row for each unit and a column for each attribute. With it, an answer is a DataFrame
    with the same rows and a column for each age. Without it, an answer is an array like the ages, or one number.
    """

    # Whether a failed unit runs on as old as it was, and can fail again.
    repaired: bool = False
    confidence: float

    def survival(self, ages: ArrayLike, units: pd.DataFrame | None = None) -> Any:
        """The chance that a new unit reaches each age without a failure."""
        return self._answer(_ages(ages), units, lambda curve, at: curve.survival(at))

    def hazard(self, ages: ArrayLike, units: pd.DataFrame | None = None) -> Any:
        """The failure rate at each age; for repaired units, the intensity."""
        return self._answer(_ages(ages), units, lambda curve, at: curve.hazard(at))

    def cumulative_hazard(self, ages: ArrayLike, units: pd.DataFrame | None = None) -> Any:
        """The integral of the hazard from age 0 to each age."""
        return self._answer(_ages(ages), units, lambda curve, at: curve.cumulative_hazard(at))

    def expected_failures(self, ages: ArrayLike, units: pd.DataFrame | None = None) -> Any:
        """Of one unit from new to each age: at most 1, unless it is repaired. Its replacements are not counted."""
        cumulative = self.cumulative_hazard(ages, units)
        return cumulative if self.repaired else -np.expm1(-cumulative)

    def quantile(self, shares: ArrayLike, units: pd.DataFrame | None = None) -> Any:
        """The age by which each share of units has had a failure: 0.1 gives the B10 life."""
        values = _numbers(shares, "shares")
        if not ((values > 0) & (values < 1)).all():
            raise AnalysisError("invalid_option", "Each share must lie between 0 and 1: 0.1 gives the B10 life.")
        return self._answer(values, units, lambda curve, share: curve.age_at(-np.log1p(-share)))

    @property
    @abstractmethod
    def title(self) -> str:
        """Such as "Weibull"."""

    @property
    @abstractmethod
    def point(self) -> Floats:
        """The estimated parameters, on scales on which they may take any real value."""

    @property
    @abstractmethod
    def covariance(self) -> Floats:
        """Of `point`."""

    @abstractmethod
    def curve_at(self, point: Floats, units: pd.DataFrame | None) -> HazardCurve:
        """`point` has the shape (parameters, ...). The curves have the shape (...), or (..., units) if units are given.

        A model with no attributes may ignore the units. One that needs them raises `AnalysisError` if there are none.
        """

    def curve(self, units: pd.DataFrame | None = None) -> Any:
        """At the estimates: one curve, or one for each unit."""
        return self.curve_at(self.point, units)

    def draws(self, size: int, units: pd.DataFrame | None = None, severity: Figure | None = None) -> HazardCurve:
        """Equally likely curves that show how uncertain the parameters are: by default, from the normal approximation.

        A subclass may spread them evenly over the order that `severity` gives them. They are always the same.
        """
        if not np.isfinite(self.covariance).all():
            raise AnalysisError("no_finite_estimate", f"The parameters of this {self.title} fit cannot be drawn.")
        drawn = np.random.default_rng(_SEED).multivariate_normal(self.point, self.covariance, size, method="eigh")
        return self.curve_at(drawn.T, units)

    @cached_property
    def rim(self) -> HazardCurve | None:
        """Curves round the edge of the likelihood region, if a subclass can trace it."""
        return None

    def band(self, figure: Figure) -> tuple[Floats, Floats, Floats]:
        """Figures with their lower and upper confidence limits: their extremes over the rim, else from the draws."""
        with np.errstate(all="ignore"):
            value = np.atleast_1d(figure(self.curve()))
            if self.rim is None:
                tails = (1 + np.array([-1, 1]) * self.confidence) / 2
                around = np.quantile(figure(self.draws(_DRAWS_FOR_LIMITS)[:, None]), tails, axis=0, method="nearest")
            else:
                around = figure(self.rim[:, None])
        return value, np.minimum(value, around.min(axis=0)), np.maximum(value, around.max(axis=0))

    def estimate(self, figure: Figure) -> Estimate:
        """One figure with its limits."""
        return Estimate.between(*(float(each[0]) for each in self.band(figure)))

    def __repr__(self) -> str:
        return f"<FittedModel: {self.title}>"

    def __getstate__(self) -> dict[str, Any]:
        """What is cached may hold closures, and can be worked out again."""
        kind = type(self)
        return {name: it for name, it in vars(self).items() if not isinstance(getattr(kind, name, 0), cached_property)}

    def _answer(self, at: Floats, units: pd.DataFrame | None, figure: Callable[[HazardCurve, Floats], Floats]) -> Any:
        if units is not None and not isinstance(units, pd.DataFrame):
            raise AnalysisError("invalid_data", f"Give units as a pandas DataFrame, not {type(units).__name__}.")
        with np.errstate(all="ignore"):
            values = figure(self.curve(units)[..., None], at.ravel())
        if units is None:
            return values.reshape(at.shape) if at.ndim else values.item()
        return pd.DataFrame(np.broadcast_to(values, (len(units), at.size)), units.index, at.ravel(), copy=True)


def _ages(given: ArrayLike) -> Floats:
    ages = _numbers(given, "ages")
    if not (np.isfinite(ages) & (ages >= 0)).all():
        raise AnalysisError("invalid_option", "Each age must be a finite number of 0 or more.")
    return ages


def _numbers(given: ArrayLike, name: str) -> Floats:
    if (values := np.asarray(given)).dtype.kind not in "fiu":
        raise AnalysisError("invalid_option", f"Give the {name} as plain numbers.")
    return values.astype(float)
