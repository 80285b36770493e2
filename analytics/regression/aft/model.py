"""A fitted accelerated failure time model: a life distribution for any unit's attributes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analytics import columns
from analytics.columns import Floats
from analytics.models.curves import LifeDistribution
from analytics.models.fitted import FittedModel
from analytics.regression.aft.fit import Specification
from analytics.regression.aft.limits import Inference
from analytics.regression.design import Profile


@dataclass(frozen=True, repr=False)
class AftModel(FittedModel):
    """Without units, it answers for the `profile`, if there is one."""

    specification: Specification
    inference: Inference
    profile: Profile | None
    confidence: float

    @property
    def title(self) -> str:
        return f"{self.specification.likelihood.distribution.title} regression"

    @property
    def point(self) -> Floats:
        return self.inference.peak.parameters

    @property
    def covariance(self) -> Floats:
        return self.inference.covariance()

    def curve_at(self, point: Floats, units: pd.DataFrame | None) -> LifeDistribution:
        model = self.specification
        asked = model.design.units_or_profile(units, self.profile)
        weights = model.weights(model.design.rows(asked))
        lost = ~np.asarray(self.inference.peak.determines(weights).all(axis=-1))
        columns.refuse_rows(asked, lost, "Life rests on a coefficient with no finite estimate")
        mu, log_shape = np.einsum("ukp,p...->k...u", weights, point)
        curves = LifeDistribution.of(np.exp(log_shape), mu, model.likelihood.distribution)
        return curves[..., 0] if units is None else curves
