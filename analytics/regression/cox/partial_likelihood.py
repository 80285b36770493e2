"""Cox's (1972) partial likelihood, its derivatives and its residuals, as in Therneau and Grambsch (2000)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytics.columns import Floats
from analytics.models.maximiser import Derivatives
from analytics.regression.cox.risk_sets import Episodes, RiskSets
from analytics.regression.cox.risk_sums import risk_sums
from analytics.regression.cox.ties import TieRule, Ties, tie_rule

# Leaves room to add and square hazard ratios.
_GREATEST_LOG_RISK = 300.0
# Standardised covariates lie within 1 of 0, so coefficients this close give every row the same risk to nine digits.
_SAME_LOG_RISK = 1e-9
_BLOCK = 4096


def products(values: Floats, weight: Floats) -> Floats:
    """The weighted sum of the rows' outer products, in blocks that stay in the processor's cache."""
    total = np.zeros((values.shape[1], values.shape[1]))
    for start in range(0, len(values), _BLOCK):
        block = values[start : start + _BLOCK]
        total += block.T @ (block * weight[start : start + _BLOCK, None])
    return total


class SlotMoments:
    """What each slot contributes, given the sums of risk (column 0) and of risk times each covariate.

    `surviving` holds those sums for the units at risk that do not fail there, and `failing` for those that do.
    The first is overwritten.
    At a node of the rule, the mean of the covariates is the slot's `mean` plus `lean` times `contrast`.
    """

    def __init__(self, rule: TieRule, failures: Floats, surviving: Floats, failing: Floats) -> None:
        self._rule, self._failures = rule, failures
        self._tied = np.flatnonzero(failures > 1)
        total = surviving[:, 0] + failing[:, 0]
        self._denominator = rule.at_nodes(surviving[:, 0]) + rule.share * rule.at_nodes(failing[:, 0])
        self.log_denominators = float(rule.weight @ np.log(self._denominator))
        self.hazard = rule.total(1 / self._denominator)
        self.hazard_of_failing = rule.total(rule.share / self._denominator)

        tied = self._tied
        lean = (rule.share - 1) * rule.at_nodes(total) / self._denominator
        mean_lean = rule.total(lean) / failures
        self._lean = lean - rule.at_nodes(mean_lean)
        everyone = np.add(surviving, failing, out=surviving)
        everyone /= total[:, None]
        self.mean = everyone[:, 1:]
        self._contrast = (failing[tied, 1:] - failing[tied, :1] * self.mean[tied]) / total[tied, None]
        self.mean[tied] += mean_lean[tied, None] * self._contrast

    def mean_products(self, weight: Floats | float = 1.0) -> Floats:
        """The sum over failures of the outer product of the risk set's mean, with a weight for each slot."""
        spread = self._rule.total(self._lean**2) * weight
        return products(self.mean, self._failures * weight) + products(self._contrast, spread[self._tied])

    def mean_hazard(self, of_failing: bool = False) -> Floats:
        """The sum over a slot's failures of the mean times the step of the hazard."""
        step = (self._rule.share if of_failing else 1) / self._denominator
        total = self.mean * self._rule.total(step)[:, None]
        total[self._tied] += self._rule.total(step * self._lean)[self._tied, None] * self._contrast
        return total

    def relative_hazard_variance(self) -> Floats:
        """The variance of each step of the hazard, at known coefficients, over the square of the step."""
        return self._rule.total(1 / (self._denominator * self._rule.at_nodes(self.hazard)) ** 2)


class PartialLikelihood:
    """The log partial likelihood as a function of the coefficients. `x` is quickest if stored by columns."""

    def __init__(self, episodes: Episodes, sets: RiskSets, x: Floats, ties: Ties) -> None:
        self.episodes, self.sets, self.x, self.ties = episodes, sets, x, ties
        self.rule = tie_rule(sets.failures, ties)
        self.failed = np.flatnonzero(episodes.failures > 0)
        self.compared = sets.compared(episodes)
        self._idle = np.flatnonzero(~self.compared)
        self.sums = risk_sums(sets.first, sets.end, self.failed, len(sets.time), x)
        self.observed = episodes.failures @ x
        self._grouped = bool((episodes.count != 1).any())
        self._latest: tuple[Floats, float, Floats, SlotMoments] | None = None

    def __call__(self, beta: Floats) -> Derivatives:
        return self.at(beta).derivatives if beta.any() else self.null

    @cached_property
    def null(self) -> Derivatives:
        return self.at(np.zeros(self.x.shape[1])).derivatives

    def at(self, beta: Floats) -> "Evaluation":
        return Evaluation(self, beta, *self._risks(beta))

    def near(self, beta: Floats) -> "Evaluation":
        """The latest evaluation if it is as good as one at `beta`, as Newton's last usually is at the maximum."""
        if self._latest and np.abs(self._latest[0] - beta).sum() < _SAME_LOG_RISK:
            return Evaluation(self, *self._latest)
        return self.at(beta)

    def _risks(self, beta: Floats) -> tuple[float, Floats, SlotMoments]:
        self._latest = None
        if beta.any():
            log_risk, shift = self.log_risk(beta)
            risk = np.exp(log_risk, out=log_risk)
        else:
            risk, shift = self.compared.astype(float), 0.0
        moments = SlotMoments(self.rule, self.sets.failures, *self.sums.by_slot(self.of_all_units(risk)))
        # Not the evaluation itself, which refers back to this and would keep both from being freed promptly.
        self._latest = beta.copy(), shift, risk, moments
        return shift, risk, moments

    def of_all_units(self, of_one_unit: Floats) -> Floats:
        return of_one_unit * self.episodes.count if self._grouped else of_one_unit

    def log_risk(self, beta: Floats) -> tuple[Floats, float]:
        """Each row's linear predictor less a shift that prevents overflow, and the shift."""
        linear = self.x @ beta
        linear[self._idle] = -np.inf
        if shift := max(float(linear.max()) - _GREATEST_LOG_RISK, 0.0):
            linear -= shift
        return linear, shift

    def keeping(self, columns: list[int]) -> "PartialLikelihood":
        """The likelihood of a model with only these covariates."""
        return PartialLikelihood(self.episodes, self.sets, self.x.T[columns].T, self.ties)


@dataclass(frozen=True)
class Evaluation:
    """The model at one value of its coefficients. `risk` is exp(x beta - shift)."""

    likelihood: PartialLikelihood
    beta: Floats
    shift: float
    risk: Floats
    moments: SlotMoments

    def expected(self, weight: Floats | float = 1.0) -> Floats:
        """The failures expected of one unit of each row, with a weight for each slot."""
        hazards = self.moments.hazard * weight, self.moments.hazard_of_failing * weight
        return self._accrued(hazards[0][:, None], hazards[1][:, None])[:, 0]

    def _accrued(self, of_surviving: Floats, of_failing: Floats) -> Floats:
        total = self.likelihood.sums.by_row(of_surviving, of_failing)
        total *= self.risk[:, None]
        return total

    def information(self, weight: Floats | float = 1.0) -> Floats:
        """The sum over failures of the covariance of the covariates in the risk set, with a weight for each slot."""
        model = self.likelihood
        return products(model.x, model.of_all_units(self.expected(weight))) - self.moments.mean_products(weight)

    @property
    def derivatives(self) -> Derivatives:
        model, failures = self.likelihood, self.likelihood.sets.failures
        value = model.observed @ self.beta - self.shift * failures.sum() - self.moments.log_denominators
        return float(value), model.observed - failures @ self.moments.mean, -self.information()

    def martingale_residuals(self) -> Floats:
        episodes = self.likelihood.episodes
        return episodes.failures / episodes.count - self.expected()

    def schoenfeld_residuals(self) -> Floats:
        """For each row that fails, its covariates less their mean in the risk set."""
        model = self.likelihood
        return model.x[model.failed] - self.moments.mean[model.sets.end[model.failed]]

    def expected_scores(self) -> Floats:
        """For one unit of each row, its covariates less the risk set's mean, summed over its expected failures."""
        scores = self.likelihood.x * self.expected()[:, None]
        scores -= self._accrued(self.moments.mean_hazard(), self.moments.mean_hazard(of_failing=True))
        return scores

    def score_residuals(self, expected_scores: Floats | None = None) -> Floats:
        """What one unit of each row adds to the score. `expected_scores`, if they are at hand, are overwritten."""
        model, episodes = self.likelihood, self.likelihood.episodes
        residuals = self.expected_scores() if expected_scores is None else expected_scores
        residuals *= -1
        residuals[model.failed] += (
            self.schoenfeld_residuals() * (episodes.failures / episodes.count)[model.failed, None]
        )
        return residuals
