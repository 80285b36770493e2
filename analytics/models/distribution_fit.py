"""A family of distributions at the maximum of its likelihood, and limits for what follows from it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Generic, TypeVar

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import chdtr, chdtri

from analytics.columns import Floats
from analytics.estimates import UNKNOWN, Bounds, Estimate
from analytics.models.autodiff import Jet
from analytics.models.curves import HazardCurve, LifeDistribution
from analytics.models.distributions.family import Edge, Family, Link, Parameters, Quantity, smooth
from analytics.models.distributions.location_scale import WEIBULL, LogLocationScale
from analytics.models.fitted import Figure
from analytics.models.life_model import LifeModel
from analytics.models.likelihood import Sample, log_between
from analytics.models.maximiser import Maximum, Smooth, delta_method, wald_limits
from analytics.models.profile_limits import profile_limits, remembering
from analytics.models.rays import DIRECTIONS, Rays

# How far below and above the estimate to look for a limit; 0 says that there is known to be none.
SearchRange = tuple[float | None, float | None]
Kind = TypeVar("Kind", bound=Family, covariant=True)

# The likelihood ratio against a constant hazard beyond which no limit comes near it.
_NEAR_CONSTANT = 25.0
_UNLINKED: dict[Link, Callable[[Estimate], Estimate]] = {
    "linear": lambda estimate: estimate,
    "log": Estimate.exp,
    "logit": Estimate.expit,
    "log-log": lambda estimate: estimate.exp().exp(),
}


@dataclass(frozen=True, repr=False)
class DistributionFit(LifeModel, Generic[Kind]):
    """`held` are the last coordinates, if they were fixed. With no failures there is no `maximum`.

    `edge` is the boundary that holds the maximum, where Wald's limits do not apply. `edge_maxima` are the highest
    log-likelihoods on each edge, which spare the search for limits that lie there. `lesser_peaks` may widen likelihood
    limits. `chosen_point` holds coordinates found in another way, which then give the estimates but not the limits.
    """

    distribution: Kind
    sample: Sample
    held: tuple[float, ...]
    maximum: Maximum | None
    bounds: Bounds
    confidence: float
    edge: Edge | None = None
    edge_maxima: tuple[tuple[Edge, float], ...] = ()
    lesser_peaks: tuple[Maximum, ...] = ()
    chosen_point: Floats | None = None
    chosen_cutoff: float | None = None

    @property
    def title(self) -> str:
        return self.distribution.title

    @property
    def point(self) -> Floats:
        if self.chosen_point is not None:
            return self.chosen_point
        return self.maximum.point if self.maximum else np.array([math.nan])

    @property
    def covariance(self) -> Floats:
        return self.maximum.covariance if self.maximum else np.array([[math.nan]])

    def curve_at(self, point: Floats, units: pd.DataFrame | None = None) -> LifeDistribution:
        coordinates = [Jet.constant(each) for each in np.broadcast_arrays(*point, *self.held)]
        with np.errstate(all="ignore"):
            parameters = [np.asarray(each.value) for each in self.distribution.unfold(coordinates)]
        curves = LifeDistribution(self.distribution, parameters, self.sample.origin)
        return curves if units is None else curves.repeated(len(units))

    def draws(self, size: int, units: pd.DataFrame | None = None, severity: Figure | None = None) -> HazardCurve:
        return self.curve_at(self._rays.draws(size), units) if self._rays else super().draws(size, units)

    @cached_property
    def rim(self) -> LifeDistribution | None:
        cutoff = self._safe_cutoff if self.distribution.overstates_early_life else self.cutoff
        return self.curve_at(self._rays.rim(cutoff)) if self._rays else None

    @cached_property
    def _rays(self) -> Rays | None:
        traceable = self.size in DIRECTIONS and not self.held
        return Rays(self.distribution, self.sample, self.maximum) if self.maximum and traceable else None

    @property
    def boundary(self) -> str:
        return self.edge.note if self.edge else ""

    @property
    def paper(self) -> LogLocationScale:
        """A family that no paper makes straight is a curve on Weibull paper."""
        return self.distribution if isinstance(self.distribution, LogLocationScale) else WEIBULL

    @property
    def log_likelihood(self) -> float:
        """On the scale of age."""
        if self.chosen_point is not None:
            with np.errstate(all="ignore"):
                return self._likelihood(self.chosen_point)[0] + self.sample.constant
        return self.maximum.value + self.sample.constant if self.maximum else math.nan

    @cached_property
    def cutoff(self) -> float:
        """The deviance at likelihood limits."""
        if self.chosen_cutoff is not None:
            return self.chosen_cutoff
        point = float(chdtri(1, 1 - self.confidence))
        return point * self._bartlett if self.distribution.corrected else point

    @cached_property
    def may_be_constant(self) -> bool:
        """Whether the data lie near an edge on which the hazard is constant and some terms mean nothing."""
        top = self.maximum.value if self.maximum else math.nan
        return any(edge.free and 2 * (top - value) < _NEAR_CONSTANT for edge, value in self.edge_maxima)

    @property
    def parameters(self) -> Parameters:
        """The estimates, without derivatives."""
        return self.distribution.unfold(Jet.parameters(np.empty(0), (*self.point, *self.held)))

    @cached_property
    def terms(self) -> dict[str, Estimate]:
        return (replace(self, chosen_cutoff=self._safe_cutoff) if self.may_be_constant else self)._usual_terms

    def estimate_quantile(self, share: float) -> Estimate:
        life = self._age(lambda parameters: self.distribution.life(parameters, share), share, unsafe=-1)
        if life.value == math.inf and math.isnan(life.lower):
            return life._replace(lower=self._earliest(share))
        return life

    def estimate_residual_life(self, age: float) -> Estimate:
        if age == 0:
            return self._age(self.distribution.mean, 1.0)
        y = float(self._y(age)[0])
        return self._age(lambda parameters: self.distribution.log_residual_life(parameters, y), 1.0, "log")

    def estimate_standardised(self, age: float) -> Estimate:
        family = self.distribution

        def standardised(parameters: Parameters) -> Jet:
            if isinstance(family, LogLocationScale):
                return family.standardise(parameters, self._y(age))
            return family.log_cumulative_hazard(parameters, self._y(age))

        # Above this survival is 0 for any purpose, and there is no need to follow the profile.
        ceiling = float(self.paper.standard_quantile(np.array(1 - 1e-12)))
        room = ceiling - delta_method(self.maximum, self._smooth(standardised))[0] if self.maximum else 0.0
        return self._estimate(standardised, search=(None, max(room, 0.0) + 2), unsafe=1)

    def estimate_survival(self, age: float, given: float = 0.0) -> Estimate:
        if age <= given:
            return Estimate.certain(1.0)
        paper = WEIBULL if given else self.paper
        z = self._log_hazard_between(given, age) if given else self.estimate_standardised(age)
        with np.errstate(all="ignore"):
            value, upper, lower = np.exp(paper.standard_log_survival(np.array([z.value, z.lower, z.upper]))[0])
            density = np.exp(paper.standard_log_density(np.array([z.value]))[0][0])
        return Estimate(float(value), float(density) * z.se, float(lower), float(upper))

    def estimate_hazard(self, age: float) -> Estimate:
        if age == 0:
            return UNKNOWN
        return self._estimate(
            lambda parameters: self.distribution.log_hazard(parameters, self._y(age)) - math.log(age)
        ).exp()

    def sample_hazard(self, y: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return -self.distribution.log_survival(self.parameters, y).value

    @cached_property
    def _safe_cutoff(self) -> float:
        """Near a constant hazard the terms that mean nothing fit the noise, so each counts as a degree of freedom."""
        joint = float(chdtri(self.size, 1 - self.confidence)) if self.may_be_constant else 0.0
        return max(self.cutoff * self._bartlett, joint)

    @cached_property
    def _bartlett(self) -> float:
        return bartlett_factor(self.size, self.sample.failures()[1].sum())

    @cached_property
    def _links(self) -> dict[str, Link]:
        with np.errstate(all="ignore"):
            terms = self.distribution.terms(self.parameters, self.sample.origin)
        return {name: link for name, (_, link) in terms.items()}

    @cached_property
    def _usual_terms(self) -> dict[str, Estimate]:
        """With limits at the `cutoff`, which is that of every other figure."""
        return {name: _UNLINKED[link](self._term(name, link)) for name, link in self._links.items()}

    def _term(self, name: str, link: Link) -> Estimate:
        def linked(parameters: Parameters) -> Jet:
            return self.distribution.terms(parameters, self.sample.origin)[name][0]

        if link == "linear":
            return self._linear(linked)
        unbounded = self._unbounded(name)
        if self.edge and len(self.edge.free.get(name, ())) == 2:
            return Estimate(self.edge.terms.get(name, math.nan) * math.inf, math.nan, -math.inf, math.inf)
        if self.maximum is None or self.edge is None or name not in self.edge.terms:
            above = 0.0 if 1 in unbounded else 30.0 + self._far(linked)
            return self._estimate(linked, (0.0 if -1 in unbounded else 30.0, above))
        # The term is infinite on its own scale, but this root of it grows in step with the distance from the edge.
        side, point = self.edge.terms[name], self.maximum.point.copy()
        point[list(self.edge.held)] += 1e-4 * self.maximum.se[list(self.edge.held)]
        beside = replace(self, maximum=replace(self.maximum, point=point))
        search = 0.0, 0.0 if -side in unbounded else 1e6
        root = beside._linear(lambda parameters: (linked(parameters) * (-side / 2)).exp(), search).upper
        limit = -2 * side * math.log(root) if root > 0 else math.nan
        end = side * math.inf
        return Estimate(end, math.nan, *((limit, end) if side > 0 else (end, limit)))

    def _unbounded(self, name: str) -> set[int]:
        """The sides on which a term's likelihood limits take in an edge, and with it the end of the term's range."""
        if self.maximum is None or (self.bounds == "wald" and not self.edge):
            return set()
        floor = self.maximum.value - self.cutoff / 2
        within = [edge for edge, value in self.edge_maxima if value > floor]
        ends = {edge.terms[name] for edge in within if name in edge.terms}
        return ends.union(*(edge.free.get(name, ()) for edge in within))

    def _far(self, quantity: Quantity) -> float:
        """Ten standard errors, so that a term which is large is not called unbounded for that alone."""
        return 10 * delta_method(self.maximum, self._smooth(quantity))[1] if self.maximum else 0.0

    def _age(self, quantity: Quantity, share: float, link: Link | None = None, unsafe: int = 0) -> Estimate:
        finite, bounded = self.distribution.finite(share, lambda: self._usual_terms)
        if not finite:
            return Estimate(math.inf, math.nan, math.nan, math.inf)
        if (link or self.distribution.age_link) == "linear":
            return self._linear(quantity).times(math.exp(self.sample.origin))
        return self._estimate(quantity, (None, None if bounded else 0.0), unsafe).plus(self.sample.origin).exp()

    def _earliest(self, share: float) -> float:
        """For a share that the estimate never reaches: the age at which the upper limit of the share failed does."""

        def beyond(y: float) -> float:
            return 1 - self.estimate_survival(math.exp(y + self.sample.origin)).lower - share

        ages = [-100.0, -3.0, 0.0, 1.0, 3.0, 10.0, 100.0]
        if beyond(ages[-1]) < 0:
            return math.inf
        for early, late in pairwise(ages):
            # SciPy refuses a bracket in which a limit was not found.
            with suppress(ValueError):
                return math.exp(brentq(beyond, early, late, xtol=1e-6) + self.sample.origin)
        return math.nan

    def _linear(self, quantity: Quantity, search: SearchRange = (1e6, 1e6)) -> Estimate:
        """A quantity with no natural unit is followed in units of its standard error."""
        unit = self._far(quantity)
        if not 0 < unit < math.inf:
            return UNKNOWN
        return self._estimate(lambda parameters: quantity(parameters) * (1 / unit), search).times(unit)

    def _log_hazard_between(self, start: float, stop: float) -> Estimate:
        def log_log(parameters: Parameters) -> Jet:
            before, after = (self.distribution.log_survival(parameters, self._y(age)) for age in (start, stop))
            if before.value[0] - after.value[0] > 1e-12:
                return (before - after).log()
            # So small a hazard equals the chance of failing, whose log does not underflow.
            return log_between(self.distribution, parameters, self._y(start), self._y(stop)) - before

        return self._estimate(log_log)

    def _y(self, age: Floats | float) -> Floats:
        return np.log(np.atleast_1d(age)) - self.sample.origin

    def _smooth(self, quantity: Quantity) -> Smooth:
        return smooth(self.distribution, quantity, self.held)

    @cached_property
    def _likelihood(self) -> Smooth:
        return self.distribution.likelihood(self.sample, self.held)

    def _estimate(self, quantity: Quantity, search: SearchRange = (None, None), unsafe: int = 0) -> Estimate:
        """`unsafe` is the side, below (-1) or above (1), whose limit guards against overstating life."""
        if self.maximum is None:
            return UNKNOWN
        function = remembering(self._smooth(quantity))
        value, se = delta_method(self.maximum, function)
        if self.bounds == "wald" and not self.edge:
            lower, upper = wald_limits(self.maximum, function, self.confidence)
            upper = math.inf if search[1] == 0 else upper
        else:
            below, above = (100 + 10 * se if far is None else far for far in search)
            if unsafe and self.distribution.overstates_early_life:
                wider = replace(self, chosen_cutoff=self._safe_cutoff)
                lower = (wider if unsafe < 0 else self)._limits(self.maximum, function, (below, 0.0))[0]
                upper = (wider if unsafe > 0 else self)._limits(self.maximum, function, (0.0, above))[1]
            else:
                lower, upper = self._limits(self.maximum, function, (below, above))
        if self.chosen_point is not None:
            with np.errstate(all="ignore"):
                value, se = function(self.chosen_point)[0], math.nan
        return Estimate(value, se, lower, upper)

    def _limits(self, maximum: Maximum, quantity: Smooth, search: tuple[float, float]) -> tuple[float, float]:
        """The furthest values that a likelihood-ratio test accepts, around any of the peaks."""
        lower, upper = profile_limits(
            self._likelihood, maximum, quantity, confidence_at(self.cutoff), search_range=search
        )
        for peak in self.lesser_peaks:
            if left := confidence_at(self.cutoff - 2 * max(maximum.value - peak.value, 0.0)):
                # On an edge a term is infinite but for rounding, which is no place to start from.
                beside = (
                    peak if delta_method(peak, quantity)[1] < 1e6 else replace(peak, point=peak.point + 1e-3 * peak.se)
                )
                open_sides = 0.0 if lower == -math.inf else search[0], 0.0 if upper == math.inf else search[1]
                below, above = profile_limits(self._likelihood, beside, quantity, left, search_range=open_sides)
                lower, upper = below if below < lower else lower, above if above > upper else upper
        return lower, upper


def confidence_at(deviance: float) -> float:
    """The nominal level of the limits that lie this far below a peak."""
    return min(float(chdtr(1, max(deviance, 0.0))), 1 - 1e-15)


def bartlett_factor(parameters: int, failures: float) -> float:
    """Bartlett's factor as in the normal linear model, with failures in the place of units."""
    return 1 + (parameters - 0.5) / failures
