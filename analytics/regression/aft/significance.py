"""Tests of nested accelerated failure time models (Meeker & Escobar, chapter 17)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from analytics.errors import AnalysisError
from analytics.regression.aft.fit import Specification
from analytics.regression.aft.groups import distinct_conditions
from analytics.regression.aft.limits import Inference
from analytics.regression.aft.maximum import supremum
from analytics.regression.cox.significance import quadratic_form
from analytics.regression.terms import parse_terms
from analytics.wording import listing

MOST_CONDITIONS = 30
# A location for each set of conditions is worth fitting only if each has a few failures, on average.
_FAILURES_PER_CONDITION = 3

# The statistic, its degrees of freedom and its p-value.
Test = tuple[float, int, float]


@dataclass(frozen=True)
class NestedTests:
    """A statistic is twice the gain in log-likelihood. Its p-value has Bartlett's correction if the limits do."""

    model: Specification
    inference: Inference

    def of_model(self, without: Sequence[str]) -> pd.DataFrame:
        model, p = self.model, self.model.locations
        every = [place for places in model.terms.values() for place in places]
        tests = {"likelihood-ratio": self._dropping(every)}
        if without:
            tests["nested"] = self._dropping(self._places(without))
        if model.sigma_varies:
            tests["constant-sigma"] = self._dropping([place for place in every if place > p])
        if lack := self._lack_of_fit():
            tests["lack-of-fit"] = lack
        return pd.DataFrame([(name, *test) for name, test in tests.items()], columns=["test", "statistic", "df", "p"])

    def of_terms(self) -> pd.DataFrame:
        """Each term with all its levels, given the others. Wald's test stands in where it is as good."""
        rows = []
        for term, places in self.model.terms.items():
            if self._is_parabolic(places):
                estimates = self.inference.peak.parameters[places]
                statistic = quadratic_form(estimates, self._covariance[np.ix_(places, places)])
                rows.append((term, "wald", statistic, len(places), chdtrc(len(places), statistic)))
            else:
                rows.append((term, "likelihood-ratio", *self._dropping(places)))
        return pd.DataFrame(rows, columns=["term", "test", "statistic", "df", "p"])

    @cached_property
    def _covariance(self) -> np.ndarray:
        return self.inference.covariance()

    @cached_property
    def _suprema(self) -> dict[tuple[int, ...], float]:
        return {}

    def _is_parabolic(self, places: list[int]) -> bool:
        peak = self.inference.peak
        return not peak.level.size and self.inference.is_parabolic(peak.maximum.se[places])

    def _dropping(self, places: list[int]) -> Test:
        if (key := tuple(sorted(places))) not in self._suprema:
            self._suprema[key] = supremum(self.model.likelihood.without(places), self.model.shape)
        gain = self.inference.peak.maximum.value - self._suprema[key]
        return _likelihood_ratio(gain, len(places), self.inference.excess(len(places)))

    def _lack_of_fit(self) -> Test | None:
        """Against a location of its own for each set of conditions, which tests the form of the law."""
        model = self.model
        codes = distinct_conditions(model, MOST_CONDITIONS)
        if codes is None:
            return None
        conditions = int(codes.max()) + 1
        df = conditions - model.locations
        if df < 1 or model.table.failures < _FAILURES_PER_CONDITION * conditions:
            return None
        x = (codes == np.arange(conditions)[:, None]).astype(float)
        x[0] = 1
        gain = supremum(replace(model.likelihood, x=x), model.shape) - self.inference.peak.maximum.value
        return _likelihood_ratio(gain, df, self.inference.excess(df, added=df))

    def _places(self, texts: Sequence[str]) -> list[int]:
        design = self.model.location_design
        keys = [coefficient.term.key for coefficient in design.coefficients]
        terms = parse_terms(texts, [name for name in self.model.table.frame.columns if isinstance(name, str)])
        if absent := [term.name for term in terms if term.key not in keys]:
            message = f"The model has no term {listing(absent)} to leave out. It has: {listing(design.terms)}."
            raise AnalysisError("invalid_option", message)
        return [1 + index for index, key in enumerate(keys) if key in {term.key for term in terms}]


def _likelihood_ratio(gain: float, df: int, excess: float) -> Test:
    # A clear loss means that the larger model's peak was not found, which is no evidence for the smaller.
    statistic = max(2 * gain, 0.0) if gain > -1e-3 else np.nan
    return statistic, df, float(chdtrc(df, statistic / excess))
