"""A life distribution fitted to units that are alike, and the figures that it estimates with limits."""

from abc import abstractmethod
from collections.abc import Mapping

from analytics.columns import Floats
from analytics.estimates import Bounds, Estimate
from analytics.models.distributions.location_scale import LogLocationScale
from analytics.models.fitted import FittedModel
from analytics.models.likelihood import Sample


class LifeModel(FittedModel):
    """`sample` holds the lifetimes as they were fitted, and `bounds` is the kind of limits that estimates get."""

    bounds: Bounds
    sample: Sample

    @property
    @abstractmethod
    def terms(self) -> Mapping[str, Estimate]:
        """The parameters as they are reported, such as `shape` and `scale`."""

    @property
    @abstractmethod
    def log_likelihood(self) -> float:
        """On the scale of age."""

    @property
    @abstractmethod
    def boundary(self) -> str:
        """Which boundary of the family holds the maximum, if any."""

    @property
    @abstractmethod
    def paper(self) -> LogLocationScale:
        """The family whose probability paper the fit is drawn on."""

    @abstractmethod
    def estimate_quantile(self, share: float) -> Estimate: ...

    @abstractmethod
    def estimate_survival(self, age: float, given: float = 0.0) -> Estimate:
        """The chance of reaching `age`, for a unit that is working at the age `given`."""

    @abstractmethod
    def estimate_hazard(self, age: float) -> Estimate: ...

    @abstractmethod
    def estimate_residual_life(self, age: float) -> Estimate:
        """The mean life that remains to a unit working at this age. At age 0 it is the mean life."""

    @abstractmethod
    def estimate_standardised(self, age: float) -> Estimate:
        """The share failed by this age, on the scale of the probability paper."""

    @abstractmethod
    def sample_hazard(self, y: Floats) -> Floats:
        """The cumulative hazard at log ages as `sample` holds them."""

    @property
    def size(self) -> int:
        """The number of parameters that were estimated."""
        return len(self.point)

    @property
    def has_fixed_shape(self) -> bool:
        """Whether it is a Weibull whose shape was given."""
        return self.size == 1 and "shape" in self.terms
