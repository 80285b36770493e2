"""Residuals of an accelerated failure time model (Meeker & Escobar, chapter 17; Ansell & Phillips, section 3.3)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import xlogy

from analytics.columns import Flags, Floats
from analytics.life.fitting.goodness import cox_snell
from analytics.lifetimes import Lifetimes
from analytics.regression.aft.fit import Specification
from analytics.regression.aft.likelihood import row_terms
from analytics.regression.aft.limits import Inference


@dataclass(frozen=True)
class FittedRows:
    """The distribution that the model gives each row. Methods take one age for each row."""

    model: Specification
    inference: Inference

    @cached_property
    def predictors(self) -> tuple[Floats, Floats]:
        """Mu and the log shape."""
        return self.model.likelihood.predictors(self.inference.peak.parameters)

    @cached_property
    def determined(self) -> Flags:
        """The rows whose distribution does not rest on an infinite coefficient."""
        likelihood, peak = self.model.likelihood, self.inference.peak
        if not peak.level.size:
            return np.ones(len(self.model.table.time), dtype=bool)
        return peak.determines(np.vstack([likelihood.x, likelihood.w]).T)

    def standardised(self, ages: Floats) -> Floats:
        mu, log_shape = self.predictors
        with np.errstate(all="ignore"):
            return (np.log(ages) - mu) * np.exp(log_shape)

    def cumulative_hazard(self, ages: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return -self.model.likelihood.distribution.standard_log_survival(self.standardised(ages))[0]

    def as_lifetimes(self) -> Lifetimes:
        """The ages exp(z), censored as the rows are: if the model holds, one sample with mu 0 and sigma 1."""
        table = self.model.table
        time, entry, last_good = (
            np.where(ages == 0, 0.0, np.exp(np.clip(self.standardised(ages), -600, 600)))
            for ages in (table.time, table.entry, table.last_good)
        )
        residuals = replace(table, time=time, entry=entry, last_good=np.where(last_good < time, last_good, np.nan))
        return residuals.subset(self.determined & (entry < time))

    def table(self) -> pd.DataFrame:
        """A row with a count shows the residuals of one of its units."""
        lifetimes = self.model.table
        table = cox_snell(self.cumulative_hazard, lifetimes)
        table.insert(0, "row", lifetimes.frame.index.to_numpy())
        expected, observed = table.pop("cox_snell").to_numpy(), lifetimes.event.astype(float)
        with np.errstate(all="ignore"):
            martingale = observed - expected
            half_deviance = np.maximum(-martingale - xlogy(observed, expected), 0)
            columns = {
                "fitted": np.exp(self.predictors[0]),
                "standardised": self.standardised(lifetimes.time),
                "cox_snell": expected,
                "martingale": martingale,
                "deviance": np.sign(martingale) * np.sqrt(2 * half_deviance),
                "displacement": self._displacement(),
            }
        return table.assign(**{name: np.where(self.determined, values, np.nan) for name, values in columns.items()})

    def _displacement(self) -> Floats:
        """About twice the log-likelihood that the estimates lose without the unit (`ldcase` in R)."""
        likelihood = self.model.likelihood
        terms = row_terms(likelihood.distribution, likelihood.ages, *self.predictors)
        scores = np.vstack([likelihood.x * terms[1], likelihood.w * terms[2]])
        return np.einsum("ij,ij->j", self.inference.covariance() @ scores, scores)
