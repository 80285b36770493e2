"""Fitting an accelerated failure time model: its rows, covariates and coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from analytics.cautions import Caution
from analytics.columns import Flags, Floats
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.models.distributions.location_scale import LogLocationScale
from analytics.models.wording import zero_age
from analytics.regression.aft.likelihood import Likelihood, LogAges
from analytics.regression.aft.limits import Bounds, Inference
from analytics.regression.aft.maximum import find_peak
from analytics.regression.attributes import Factor, read_attribute
from analytics.regression.design import Design, Profile, Reading, check_references, independent_columns, read_covariates
from analytics.regression.terms import parse_terms
from analytics.wording import listing

_RESERVED = ("intercept", "sigma", "shape")


def sigma_name(term: str) -> str:
    return f"log_sigma[{term}]"


@dataclass(frozen=True)
class Scaling:
    """Covariates enter the likelihood as (x - centre) / scale."""

    centre: Floats
    scale: Floats

    @classmethod
    def standardise(cls, matrix: Floats, count: Floats) -> tuple[Self, Floats, Flags]:
        """The scaling, a line of ones and a line for each column that adds to those before it, and those columns."""
        lowest, highest = matrix.min(axis=0), matrix.max(axis=0)
        centre = np.clip(count / count.sum() @ matrix, lowest, highest)
        # Rounding noise in a constant column must not be magnified into a covariate.
        scale = np.where(highest - lowest > 1e-13 * np.maximum(-lowest, highest), highest - lowest, np.inf)
        lines = np.ones((len(centre) + 1, len(matrix)))
        np.subtract(matrix.T, centre[:, None], out=lines[1:])
        lines[1:] /= scale[:, None]
        gram = (lines if (count == 1).all() else lines * count) @ lines.T
        kept = independent_columns(gram, np.diag(gram))
        return cls(centre[kept[1:]], scale[kept[1:]]), lines if kept.all() else lines[kept], kept[1:]

    def line(self, row: Floats) -> Floats:
        return np.insert((row - self.centre) / self.scale, 0, 1.0, axis=-1)


@dataclass(frozen=True)
class Specification:
    """`design` holds the coefficients of mu, then those of log sigma. `table` holds the rows that are fitted.

    `shape` is 1 / sigma if that is fixed. `constant` takes a log-likelihood to the scale of age.
    """

    table: Lifetimes
    design: Design
    of_mu: Scaling
    of_sigma: Scaling
    likelihood: Likelihood
    shape: float | None
    constant: float
    warnings: tuple[Caution, ...]

    @property
    def locations(self) -> int:
        """The length of beta, with its intercept."""
        return len(self.likelihood.x)

    @property
    def sigma_varies(self) -> bool:
        return len(self.likelihood.w) > 1

    @property
    def location_design(self) -> Design:
        return replace(self.design, coefficients=self.design.coefficients[: self.locations - 1])

    @property
    def sigma_design(self) -> Design:
        return replace(self.design, coefficients=self.design.coefficients[self.locations - 1 :])

    @property
    def terms(self) -> dict[str, list[int]]:
        """The places in (beta, gamma) of each term's coefficients."""
        of_mu, of_sigma = self.location_design.terms.items(), self.sigma_design.terms.items()
        return {name: [1 + index for index in columns] for name, columns in of_mu} | {
            sigma_name(name): [self.locations + 1 + index for index in columns] for name, columns in of_sigma
        }

    @cached_property
    def values(self) -> dict[str, Floats]:
        """Each attribute in each row; a factor's are the numbers of its levels."""
        parts = [part for coefficient in self.design.coefficients for part in coefficient.term.parts]
        frame, found = self.table.frame, {}
        for name, kind in self.design.attributes.items():
            values, levels = read_attribute(frame, name, isinstance(kind, Factor), parts)
            if isinstance(kind, Factor):
                values = pd.Index(kind.levels).get_indexer(pd.Index(levels or []))[values.astype(int)].astype(float)
            found[name] = values
        return found

    def weights(self, row: Floats) -> Floats:
        """For each row of the design, the two lines that take (beta, gamma) to mu and to the log shape."""
        p = self.locations
        lines = np.zeros((*row.shape[:-1], 2, row.shape[-1] + 2))
        lines[..., 0, :p] = self.of_mu.line(row[..., : p - 1])
        lines[..., 1, p:] = self.of_sigma.line(row[..., p - 1 :])
        return lines

    def conditions(self, profile: Profile) -> Floats:
        return self.weights(self.design.row(profile))

    def fitted(self, bounds: Bounds, confidence: float, near: Floats | None = None) -> Inference:
        peak = find_peak(self.likelihood, self.shape, near)
        return Inference(peak, self.table.units, self.table.failures, bounds, confidence)


def read_model(
    table: Lifetimes,
    distribution: LogLocationScale,
    shape: float | None,
    covariates: Sequence[str],
    sigma_covariates: Sequence[str],
    reading: Reading,
) -> Specification:
    """Rows that end at age 0 have no log age, and rows that lack an attribute no location: both are left out."""
    at_zero = table.time == 0
    warnings = [zero_age(dead)] if (dead := int(table.count[at_zero & table.event].sum())) else []
    table = table.subset(~at_zero) if at_zero.any() else table
    _require_failures(table, warnings)

    names = [name for name in table.frame.columns if isinstance(name, str)]
    used = [part.column for term in parse_terms([*covariates, *sigma_covariates], names) for part in term.parts]
    if taken := [name for name in _RESERVED if name in used and name in (*covariates, *sigma_covariates)]:
        raise AnalysisError("invalid_option", f"{listing(taken)} names a parameter of the model. Rename the column.")

    def read(rows: Lifetimes, texts: Sequence[str]) -> tuple[Design, Floats, Flags]:
        found = read_covariates(
            rows.frame,
            texts,
            count=rows.count,
            failures=rows.count * rows.event,
            reading=reading,
            also_needed=list(dict.fromkeys(used)) if sigma_covariates else (),
        )
        warnings.extend(found.warnings)
        return found.design, found.matrix, found.complete

    if sigma_covariates and reading.skip_undefined:
        table = table.subset(read(table, [*covariates, *sigma_covariates])[2])
    design, matrix, complete = read(table, covariates)
    table = table if complete.all() else table.subset(complete)
    _require_failures(table, warnings)
    of_mu, x, kept = Scaling.standardise(matrix, table.count)
    matrix = np.empty((len(table.time), 0))
    if sigma_covariates:
        spread, matrix, _ = read(table, sigma_covariates)
        renamed = (replace(each, name=sigma_name(each.name)) for each in spread.coefficients)
        design = Design({**design.attributes, **spread.attributes}, (*design.coefficients, *renamed))
    check_references(reading, design.attributes)
    of_sigma, w, kept_of_sigma = Scaling.standardise(matrix, table.count)
    design, aliased = design.keeping(np.append(kept, kept_of_sigma))
    ages, constant = LogAges.of(table)
    likelihood = Likelihood(distribution, ages, x, w)
    return Specification(table, design, of_mu, of_sigma, likelihood, shape, constant, (*warnings, *aliased))


def _require_failures(table: Lifetimes, set_aside: Sequence[Caution]) -> None:
    if not table.failures:
        cause = " ".join(caution.message for caution in set_aside) or "Use fit with a fixed shape for a bound."
        raise AnalysisError("no_failures", f"There are no failures to fit, so attributes cannot be compared. {cause}")
