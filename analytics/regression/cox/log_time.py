"""Cox's (1972) check of proportionality: the model refitted with chosen terms also multiplied by log age.

Rows that agree in those terms change risk in step, so each such group needs its sums only once for each slot.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analytics.columns import Flags, Floats
from analytics.errors import AnalysisError
from analytics.models.maximiser import Derivatives
from analytics.regression.cox.fit import CoxFit, maximise_partial, sandwich
from analytics.regression.cox.partial_likelihood import PartialLikelihood, SlotMoments, products
from analytics.regression.cox.risk_sums import risk_sums
from analytics.regression.design import independent_columns
from analytics.regression.terms import parse_terms
from analytics.wording import listing

MOST_CELLS = 20_000_000


@dataclass(frozen=True)
class LogTimeFit:
    """The coefficients, in the data's units, of the covariates (at age 1) and then of their products with log age."""

    names: list[str]
    estimate: Floats
    se: Floats
    infinite: Flags
    likelihood_ratio: float
    df: int


def fit_log_time(fit: CoxFit, texts: Sequence[str]) -> LogTimeFit:
    columns = _columns(fit, texts)
    time = fit.likelihood.sets.time
    if not time.all():
        raise AnalysisError("zero_age", "A failure at age 0 has no log age. Leave out log_time, or those failures.")
    log_age = np.log(time)
    centre, spread = float(log_age.mean()), float(np.ptp(log_age)) or 1.0
    model = _Likelihood(fit.likelihood, columns, (log_age - centre) / spread)
    fixed, drifting = len(fit.scale), len(columns)
    names = [*fit.design.names, *(f"{fit.design.names[column]}:log(time)" for column in columns)]
    information = -model(np.zeros(fixed + drifting))[2]
    if not (kept := independent_columns(information, np.maximum(np.diag(information), 1e-2))).all():
        message = f"Too few ages of failure bear on {listing(np.array(names)[~kept])}. Leave it out of log_time."
        raise AnalysisError("aliased", message)
    maximum = maximise_partial(model, fixed + drifting, "Leave out log_time.")
    covariance = maximum.covariance
    if fit.cluster is not None:
        covariance = sandwich(fit.by_cluster(model.score_residuals(maximum.point)), covariance)

    to_data = np.diag(1 / np.append(fit.scale, fit.scale[columns] * spread))
    to_data[columns, fixed + np.arange(drifting)] = -centre / spread / fit.scale[columns]
    se = np.sqrt(np.abs(np.diag(to_data @ covariance @ to_data.T)))
    ratio = max(2 * (maximum.value - fit.maximum.value), 0.0)
    return LogTimeFit(names, to_data @ maximum.point, se, (to_data != 0) @ maximum.infinite, ratio, drifting)


def _columns(fit: CoxFit, texts: Sequence[str]) -> list[int]:
    columns = []
    for term in parse_terms(texts, list(fit.design.attributes)):
        found = [index for index, kept in enumerate(fit.design.coefficients) if kept.term.key == term.key]
        if not found:
            message = f"log_time names {term.name}, but the model's terms are {listing(fit.design.terms)}."
            raise AnalysisError("invalid_option", message)
        columns += found
    return columns


class _Likelihood:
    """A cell is one group of rows in one slot. `age` is each slot's standardised log age."""

    def __init__(self, fixed: PartialLikelihood, columns: list[int], age: Floats) -> None:
        self.fixed, self.age = fixed, age
        self.z = fixed.x[:, columns] * fixed.compared[:, None]
        self.z_of_group, group = np.unique(self.z, axis=0, return_inverse=True)
        self.grid = (len(self.z_of_group), len(age))
        cells = self.grid[0] * self.grid[1]
        if cells * (1 + fixed.x.shape[1] + len(columns)) > MOST_CELLS:
            raise AnalysisError(
                "invalid_option",
                f"The terms in log_time take {self.grid[0]:,} values, too many for {self.grid[1]:,} ages of failure. "
                "Round them or name fewer; the test of proportionality has no such limit.",
            )
        sets, failed = fixed.sets, fixed.failed
        offset = group * len(age)
        self.sums = risk_sums(offset + sets.first, offset + sets.end, failed, cells, fixed.x)
        self.age_of_row = np.append(age, 0.0)[sets.end]
        self.observed = np.append(fixed.observed, (fixed.episodes.failures * self.age_of_row) @ self.z)

    def __call__(self, point: Floats) -> Derivatives:
        risk, shift, drift, moments = self._at(point)
        failures, split = self.fixed.sets.failures, self.fixed.x.shape[1]
        expected = self._expected(risk, drift, moments) * self.fixed.episodes.count[:, None]
        both = np.hstack([self.fixed.x, self.z])
        second_moments = products(both, expected[:, 1])
        second_moments[:split, :split] = products(self.fixed.x, expected[:, 0])
        second_moments[split:, split:] = products(self.z, expected[:, 2])
        value = self.observed @ point - shift * failures.sum() - moments.log_denominators
        return float(value), self.observed - failures @ moments.mean, moments.mean_products() - second_moments

    def score_residuals(self, point: Floats) -> Floats:
        risk, _, drift, moments = self._at(point)
        fixed = self.fixed
        expected = self._expected(risk, drift, moments)
        residuals = self._accrued(risk, drift, moments.mean_hazard(), moments.mean_hazard(of_failing=True))
        residuals -= np.hstack([fixed.x * expected[:, :1], self.z * expected[:, 1:2]])
        at_failure = np.hstack([fixed.x, self.z * self.age_of_row[:, None]])[fixed.failed]
        failures = (fixed.episodes.failures / fixed.episodes.count)[fixed.failed, None]
        residuals[fixed.failed] += failures * (at_failure - moments.mean[fixed.sets.end[fixed.failed]])
        return residuals

    def _at(self, point: Floats) -> tuple[Floats, float, Floats, SlotMoments]:
        """Each row's fixed risk, its shift, the factor on it in each cell, and the slots' moments."""
        fixed = self.fixed
        beta, gamma = np.split(point, [fixed.x.shape[1]])
        log_risk, shift = fixed.log_risk(beta)
        risk, drift = np.exp(log_risk), np.exp(np.outer(self.z_of_group @ gamma, self.age))
        weight = risk * fixed.episodes.count
        surviving, failing = (self._by_slot(sums, drift) for sums in self.sums.by_slot(weight))
        return risk, shift, drift, SlotMoments(fixed.rule, fixed.sets.failures, surviving, failing)

    def _by_slot(self, by_cell: Floats, drift: Floats) -> Floats:
        sums = by_cell.reshape(*self.grid, -1) * drift[:, :, None]
        return np.hstack([sums.sum(axis=0), sums[:, :, 0].T @ self.z_of_group * self.age[:, None]])

    def _expected(self, risk: Floats, drift: Floats, moments: SlotMoments) -> Floats:
        """The failures expected of one unit of each row, weighted by age to the powers 0, 1 and 2."""
        powers = np.vander(self.age, 3, increasing=True)
        return self._accrued(risk, drift, moments.hazard[:, None] * powers, moments.hazard_of_failing[:, None] * powers)

    def _accrued(self, risk: Floats, drift: Floats, of_surviving: Floats, of_failing: Floats) -> Floats:
        surviving, failing = ((drift[:, :, None] * step).reshape(drift.size, -1) for step in (of_surviving, of_failing))
        return risk[:, None] * self.sums.by_row(surviving, failing)
