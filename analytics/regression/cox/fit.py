"""Fitting Cox's model: rows, covariates, coefficients and their covariance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from analytics import columns
from analytics.cautions import Caution
from analytics.columns import Floats, Indices
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.models.maximiser import Maximum, Smooth, maximise
from analytics.regression.cox.concordance import orders_failures
from analytics.regression.cox.interval_sums import group_sums
from analytics.regression.cox.partial_likelihood import Evaluation, PartialLikelihood
from analytics.regression.cox.risk_sets import Episodes, RiskSets, Strata
from analytics.regression.cox.ties import Ties
from analytics.regression.design import (
    Design,
    Reading,
    check_references,
    independent_columns,
    read_covariates,
    refuse_outcomes,
)
from analytics.sequences import Sequences

# A standard error, for the log hazard ratio across the whole range of a covariate.
_UNDETERMINED = 1000.0
_ADVICE = "Some covariates may put the failures in perfect order: use fewer, or merge levels that have few failures."


class ClusterScores(NamedTuple):
    """Each cluster's sums of the expected scores and of the score residuals."""

    expected: Floats
    residuals: Floats


def sandwich(cluster_residuals: Floats, inverse_information: Floats) -> Floats:
    influence = cluster_residuals @ inverse_information
    return influence.T @ influence


@dataclass(frozen=True)
class CoxFit:
    """Everything but `centre` and `scale` refers to the standardised covariates (x - centre) / scale."""

    design: Design
    strata: Strata
    cluster: Indices | None
    centre: Floats
    scale: Floats
    likelihood: PartialLikelihood
    maximum: Maximum
    warnings: tuple[Caution, ...]

    @property
    def episodes(self) -> Episodes:
        return self.likelihood.episodes

    @property
    def clusters(self) -> int | None:
        return None if self.cluster is None else int(self.cluster.max()) + 1

    @cached_property
    def fitted(self) -> Evaluation:
        return self.likelihood.near(self.maximum.point)

    @cached_property
    def covariance(self) -> Floats:
        """The inverse information or, with clusters, the sandwich of Lin and Wei (1989)."""
        if self.cluster is None:
            return self.maximum.covariance
        return sandwich(self.cluster_scores.residuals, self.maximum.covariance)

    @cached_property
    def cluster_scores(self) -> ClusterScores:
        expected = self.fitted.expected_scores()
        return ClusterScores(self.by_cluster(expected), self.by_cluster(self.fitted.score_residuals(expected)))

    def by_cluster(self, of_one_unit: Floats) -> Floats:
        assert self.cluster is not None
        return group_sums(self.cluster, self.episodes.count, of_one_unit)


@dataclass(frozen=True)
class PerfectOrder:
    """No fit: the terms `named` rank the failures so finely that hazard ratios overflow on the way to infinity."""

    design: Design
    likelihood: PartialLikelihood
    named: list[str]
    warnings: tuple[Caution, ...]


def fit_cox(
    table: Lifetimes | Sequences,
    covariates: Sequence[str],
    reading: Reading,
    strata: Sequence[str],
    cluster: str | None,
    ties: Ties,
) -> CoxFit | PerfectOrder:
    grouping = [*strata, *([cluster] if cluster else [])]
    refuse_outcomes(grouping)
    episodes = Episodes.of(table)
    found = read_covariates(
        episodes.frame,
        covariates,
        count=episodes.count,
        failures=episodes.failures,
        reading=reading,
        also_needed=grouping,
        noun="unit" if episodes.unit is None else "row",
    )
    check_references(reading, found.design.attributes)
    if episodes.unit is not None:
        refuse_outcomes([*found.design.attributes, *grouping], ["cost"])
    episodes = episodes.subset(found.complete)
    if not episodes.failures.any():
        cause = " ".join(caution.message for caution in found.warnings) if table.failures else ""
        message = f"There are no failures, so attributes cannot be compared. {cause or 'Use kaplan-meier for a bound.'}"
        raise AnalysisError("no_failures", message)

    groups = Strata.of(episodes.frame, strata)
    sets = RiskSets.of(episodes, groups.of_row)
    centre, scale = _standardise(found.matrix, episodes, sets)
    design, warnings, likelihood = found.design, found.warnings, PartialLikelihood(episodes, sets, found.matrix, ties)
    del found  # Its matrix is as large as everything else together, and may be about to be replaced.
    kept = _estimable(likelihood)
    design, aliased = design.keeping(kept)
    if aliased:
        likelihood = likelihood.keeping(list(np.flatnonzero(kept)))
    clusters = _clusters(episodes.frame, cluster) if cluster else None
    try:
        maximum = maximise_partial(likelihood, int(kept.sum()), _ADVICE)
    except AnalysisError:
        named = [
            name for name, x in zip(design.names, likelihood.x.T, strict=True) if orders_failures(episodes, sets, x)
        ]
        if not named:
            raise
        return PerfectOrder(design, likelihood, named, (*warnings, *aliased))
    return CoxFit(design, groups, clusters, centre[kept], scale[kept], likelihood, maximum, (*warnings, *aliased))


def maximise_partial(likelihood: Smooth, coefficients: int, advice: str) -> Maximum:
    """As one coefficient goes to infinity, the rows that informed another may drop out and leave it undetermined."""
    maximum = maximise(likelihood, np.zeros(coefficients), allow_infinite=True, advice=advice)
    if not maximum.infinite.any():
        return maximum
    return replace(maximum, infinite=maximum.infinite | (maximum.se > _UNDETERMINED))


def _standardise(matrix: Floats, episodes: Episodes, sets: RiskSets) -> tuple[Floats, Floats]:
    """Centre the covariates, and divide them by their range among rows that meet a failure; return those two."""
    compared = sets.compared(episodes)
    weight = episodes.count * compared
    weight /= weight.sum()
    centre, scale = np.empty((2, matrix.shape[1]))
    for index, column in enumerate(matrix.T):
        extremes = [column.argmin(), column.argmax()]
        seen = column[extremes if compared[extremes].all() else compared]
        lowest, highest = seen.min(), seen.max()
        centre[index] = np.clip(weight @ column, lowest, highest)
        # A column that varies only by rounding must come out as constant, not have its noise magnified.
        scale[index] = highest - lowest if highest - lowest > 1e-13 * max(abs(lowest), abs(highest)) else np.inf
        column -= centre[index]
        column /= scale[index]
    return centre, scale


def _estimable(likelihood: PartialLikelihood) -> columns.Flags:
    """The columns that tell units of one risk set apart. One that is constant within each stratum does not."""
    null = likelihood.at(np.zeros(likelihood.x.shape[1]))
    likelihood.null = null.derivatives
    information = -likelihood.null[2]
    return independent_columns(information, np.diag(information + null.moments.mean_products()))


def _clusters(frame: pd.DataFrame, name: str) -> Indices:
    column = frame[name]
    # Sorting the names of a million serial numbers would take longer than the fit.
    codes = columns.levels(column)[0] if column.dtype == object else pd.factorize(column)[0]
    if not codes.any():
        raise AnalysisError("invalid_option", f"{name} has one value, and robust errors need many clusters.")
    return codes
