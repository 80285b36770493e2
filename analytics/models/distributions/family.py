"""What a family of life distributions must state, and what follows from that by root finding and quadrature."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from analytics.columns import Floats
from analytics.estimates import Estimate
from analytics.models.autodiff import Jet
from analytics.models.likelihood import Sample
from analytics.models.maximiser import Maximum, Smooth

Parameters = Sequence[Jet]
Quantity = Callable[[Parameters], Jet]
# The scale on which a figure may take any real value, and on which its Wald limits are symmetric.
Link = Literal["linear", "log", "logit", "log-log"]
Terms = dict[str, tuple[Jet, Link]]
Reported = Callable[[], Mapping[str, Estimate]]

_OUTWARDS = np.geomspace(1e-9, 1e4, 44)
_LOG_AGES = np.concatenate([-_OUTWARDS[::-1], _OUTWARDS])
_ZOOM = np.linspace(0, 1, 17)
# Panels of the quadrature end where this much more hazard has been met, so that survival is smooth within each.
PANELS = np.concatenate([np.geomspace(1e-12, 0.01, 11), np.geomspace(0.02, 700, 20)])
NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)


@dataclass(frozen=True)
class Edge:
    """A boundary of a family: the coordinates held there, and the terms that are at their least (-1) or greatest (1).

    Other values of the terms may give the same distribution: `free` holds the ends of their ranges that they reach.
    """

    held: Mapping[int, float]
    note: str
    terms: Mapping[str, int]
    free: Mapping[str, tuple[int, ...]] = field(default_factory=dict)


class Family(ABC):
    """Functions of y = log(age) - origin. Hazard and density are per unit of log age.

    The maximiser moves coordinates that may take any real value, and `unfold` turns them into parameters. A parameter
    that may reach 0 is the square of a coordinate: a maximum on that boundary is then a peak like any other.
    """

    title: str
    edges: ClassVar[tuple[Edge, ...]] = ()
    age_link: ClassVar[Link] = "log"
    # Whether plain likelihood limits are too narrow with few failures, and get Bartlett's correction.
    corrected: ClassVar[bool] = False
    # Whether fits tend to understate the hazard at age 0. Lower limits of life and survival then allow for that.
    overstates_early_life: ClassVar[bool] = False

    @abstractmethod
    def starts(self, sample: Sample) -> list[list[float]]:
        """Coordinates from which to climb: several, if there may be several peaks."""

    @abstractmethod
    def terms(self, parameters: Parameters, origin: float) -> Terms:
        """The parameters as they are reported, in the user's unit of age."""

    @abstractmethod
    def log_survival(self, parameters: Parameters, y: Floats) -> Jet: ...

    @abstractmethod
    def log_hazard(self, parameters: Parameters, y: Floats) -> Jet: ...

    def unfold(self, coordinates: Parameters) -> Parameters:
        return coordinates

    def likelihood(self, sample: Sample, held: tuple[float, ...] = ()) -> Smooth:
        return smooth(self, lambda parameters: sample.log_likelihood(self, parameters), held)

    def genuine(self, peaks: list[Maximum], sample: Sample, highest: float) -> list[Maximum]:
        """Of the peaks, highest first, those to report: none if the likelihood levels off above them all."""
        return peaks if peaks and peaks[0].value >= highest else []

    def slices(self, sample: Sample) -> list[Mapping[int, float]]:
        """Where to hold a coordinate that the data hardly determine, so that no peak or limit along it is missed."""
        return []

    def log_density(self, parameters: Parameters, y: Floats) -> Jet:
        return self.log_hazard(parameters, y) + self.log_survival(parameters, y)

    def log_cdf(self, parameters: Parameters, y: Floats) -> Jet:
        return self.log_survival(parameters, y).log_complement()

    def log_cumulative_hazard(self, parameters: Parameters, y: Floats) -> Jet:
        hazard = -self.log_survival(parameters, y)
        slight = hazard.value < 1e-14
        # So small a hazard equals the chance of failing, whose log does not underflow.
        return self.log_cdf(parameters, y).where(slight, hazard.log()) if slight.any() else hazard.log()

    def inverse(self, parameters: Sequence[Floats], hazards: Floats) -> Floats | None:
        """The log ages at which the cumulative hazard reaches each of `hazards`, if a formula gives them."""
        return None

    def finite(self, share: float, terms: Reported) -> tuple[bool, bool]:
        """Whether a quantile, or for the share 1 the mean, is finite: at the estimate, and throughout the limits."""
        return True, True

    def life(self, parameters: Parameters, share: float) -> Jet:
        """A quantile on the scale of `age_link`. Inverting a Taylor series polishes the root and gives derivatives."""
        target = np.log(-np.log1p(-np.array([share])))
        y = self._ages_at(parameters, np.exp(target), zooms=4)
        level = self.log_cumulative_hazard(parameters, y)
        run = (level - self.log_hazard(parameters, y)).exp()
        beside, fixed = y + 1e-4 * run.value, [Jet.constant(each.value) for each in parameters]
        further = np.exp((self.log_cumulative_hazard(fixed, beside) - self.log_hazard(fixed, beside)).value)
        miss = -level + target
        return miss * run + miss * miss * ((further - run.value) / 2e-4) + y

    def mean(self, parameters: Parameters) -> Jet:
        """On the scale of `age_link`."""
        return self.log_residual_life(parameters, -np.inf)

    def log_residual_life(self, parameters: Parameters, y: float) -> Jet:
        """The area under the survival curve beyond an age, over survival to that age."""
        reached = self.log_survival(parameters, np.array([y])) if y > -np.inf else parameters[0] * 0.0
        if not reached.value[0] > -1e7:
            return self._log_tail(parameters, np.array([y]))
        ends = np.maximum(self._ages_at(parameters, PANELS - reached.value, zooms=2), y)
        half = np.diff(ends)[:, None] / 2
        nodes = (ends[:-1, None] + half * (1 + NODES)).ravel()
        log_integrand = self.log_survival(parameters, nodes) - reached + nodes
        peak = np.nanmax(np.append(log_integrand.value, ends[0]))
        # Up to the first end, survival is 1 to within rounding.
        area = (log_integrand - peak).exp().total((half * WEIGHTS).ravel()) + (
            np.exp(ends[0] - peak) - np.exp(y - peak)
        )
        if log_integrand.value[-1] > peak - 40:
            beyond = self.log_survival(parameters, ends[-1:]) - reached + self._log_tail(parameters, ends[-1:])
            area = area + (beyond - peak).exp()
        return area.log() + peak

    def _log_tail(self, parameters: Parameters, y: Floats) -> Jet:
        """Residual life if survival went on falling as a power of age."""
        hazard = self.log_hazard(parameters, y)
        return -hazard - (-hazard).log_complement() + y

    def _ages_at(self, parameters: Parameters, hazards: Floats, zooms: int) -> Floats:
        """The log ages, roughly, at which the cumulative hazard reaches each of `hazards`."""
        if (exact := self.inverse([each.value for each in parameters], hazards)) is not None:
            return exact
        fixed, rows = [Jet.constant(each.value) for each in parameters], np.arange(len(hazards))
        grid = np.broadcast_to(_LOG_AGES, (len(hazards), len(_LOG_AGES)))
        met = -self.log_survival(fixed, _LOG_AGES).value[None]
        for zoom in range(zooms + 1):
            after = np.clip((met < hazards[:, None]).sum(axis=1), 1, grid.shape[1] - 1)
            low, high = grid[rows, after - 1], grid[rows, after]
            if zoom < zooms:
                grid = low[:, None] + (high - low)[:, None] * _ZOOM
                met = -self.log_survival(fixed, grid.ravel()).value.reshape(grid.shape)
        return np.asarray(low)


def smooth(family: Family, quantity: Quantity, held: tuple[float, ...] = ()) -> Smooth:
    """A function of the parameters, as the maximiser takes it: of the coordinates."""
    return lambda point: quantity(family.unfold(Jet.parameters(point, held))).derivatives()
