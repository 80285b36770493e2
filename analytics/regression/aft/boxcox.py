"""How much a prediction owes to the form of the law and to the distribution (Meeker & Escobar, chapter 17).

One attribute is taken through each Box-Cox power in turn: 1 is linear, 0 the power law, and -1 of absolute temperature
the Arrhenius law.
"""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar
from scipy.special import boxcox, chdtri

from analytics.columns import Floats
from analytics.errors import AnalysisError
from analytics.estimates import UNKNOWN, Estimate
from analytics.models.distributions.location_scale import DISTRIBUTIONS, LogLocationScale
from analytics.regression.aft.fit import Scaling, Specification
from analytics.regression.aft.limits import Inference
from analytics.regression.aft.maximum import supremum
from analytics.regression.aft.prediction import Prediction
from analytics.regression.attributes import Quantity
from analytics.regression.design import Design, Profile
from analytics.regression.terms import ZERO_CELSIUS, Part, Term

POWERS = np.linspace(-2, 2, 17)
_POWER_OF = {"": 1.0, "log": 0.0, "sqrt": 0.5, "inverse": -1.0, "arrhenius": -1.0}


@dataclass(frozen=True)
class BoxCox:
    model: Specification
    inference: Inference
    attribute: str
    profile: Profile
    _starts: defaultdict[str, dict[float, Floats]] = field(default_factory=lambda: defaultdict(dict))

    @cached_property
    def part(self) -> Part:
        """The one form in which the attribute enters mu."""
        name, design = self.attribute, self.model.location_design
        terms = {each.term for each in design.coefficients}
        parts = [(part, term) for term in terms for part in term.parts if part.column == name]
        if not parts or not isinstance(design.attributes[name], Quantity):
            raise AnalysisError("invalid_option", f"boxcox must name a numeric attribute of the covariates: {name}.")
        keys = {(), *(term.key for term in terms)}
        rests = {Term(tuple(other for other in term.parts if other.column != name)).key for _, term in parts}
        first = parts[0][0]
        if any(part != first or term.parts.count(part) > 1 for part, term in parts) or first.power != 1 or rests - keys:
            message = (
                f"For a Box-Cox profile, {name} must enter in one form, such as {name} or log({name}), with no power; "
                "and whatever it interacts with must be a term too."
            )
            raise AnalysisError("invalid_option", message)
        return first

    @property
    def model_power(self) -> float:
        return _POWER_OF.get(self.part.function, self.part.boxcox_power)

    @property
    def fall(self) -> float:
        """How far the profile lies below its peak at the limits of the power."""
        return float(chdtri(1, 1 - self.inference.confidence)) * self.inference.excess(added=1) / 2

    def table(self, name: str, share: float) -> pd.DataFrame:
        """The quantile at each power: first for the model's distribution, which has this name, then for the others."""
        own = self.model.likelihood.distribution
        others = {key: family for key, family in DISTRIBUTIONS.items() if key != name}
        rows = [
            (key, power, *self._refitted(float(power), family, self.model.shape if key == name else None, share))
            for key, family in {name: own, **others}.items()
            for power in POWERS
        ]
        table = pd.DataFrame(rows, columns=["distribution", "power", "log_likelihood", "time", "se", "lower", "upper"])
        table.insert(3, "p", share)
        return table

    def power(self, log_likelihoods: Floats) -> tuple[Estimate, float]:
        """The best power, with likelihood limits that are NaN beyond the powers tried, and its log-likelihood."""

        @cache
        def log_likelihood(power: float) -> float:
            likelihood = self._transformed(power)[0].likelihood
            near = self._nearest(power, likelihood.distribution)
            return supremum(likelihood, self.model.shape, near) + self.model.constant

        if not np.isfinite(log_likelihoods).all():
            return UNKNOWN, math.nan
        best = int(log_likelihoods.argmax())
        around = POWERS[max(best - 1, 0)], POWERS[min(best + 1, len(POWERS) - 1)]
        found = minimize_scalar(lambda power: -log_likelihood(power), bounds=around, options={"xatol": 1e-6})
        power, top = (
            (found.x, -found.fun) if -found.fun > log_likelihoods[best] else (POWERS[best], log_likelihoods[best])
        )
        accepted = np.append(POWERS[log_likelihoods > top - self.fall], power)
        limits = [math.nan, math.nan]
        for side, (inside, beyond) in enumerate(
            [(accepted.min(), POWERS[accepted.min() > POWERS][-1:]), (accepted.max(), POWERS[accepted.max() < POWERS])]
        ):
            if len(beyond):
                # SciPy refuses a bracket in which a fit failed.
                with suppress(ValueError):
                    limits[side] = brentq(lambda at: log_likelihood(at) - top + self.fall, inside, beyond[0], xtol=1e-6)
        return Estimate(float(power), math.nan, *limits), float(top)

    def _refitted(self, power: float, family: LogLocationScale, shape: float | None, share: float) -> list[float]:
        """A peak moves little from one power to the next. At the even powers, all peaks are sought afresh."""
        (model, row), near = self._transformed(power), self._nearest(power, family) if power % 2 else None
        model = replace(model, likelihood=replace(model.likelihood, distribution=family), shape=shape)
        try:
            inference = model.fitted(self.inference.bounds, self.inference.confidence, near)
        except AnalysisError:
            return [math.nan, *UNKNOWN]
        if not inference.peak.level.size:
            self._starts[family.title][power] = inference.peak.parameters
        life = Prediction(model, inference, model.weights(row)).quantile(share)
        return [inference.peak.maximum.value + model.constant, *life]

    def _nearest(self, power: float, family: LogLocationScale) -> Floats | None:
        found = self._starts[family.title]
        return found[min(found, key=lambda other: abs(other - power))] if found else None

    @cached_property
    def _values(self) -> dict[str, Floats]:
        """Each row's attributes, and last the profile's. Dividing by a typical value keeps all powers accurate."""
        name, kinds = self.part.column, self.model.design.attributes
        values = {
            key: np.append(column, kinds[key].read(key, self.profile[key])) for key, column in self.model.values.items()
        }
        amounts = values[name] + (ZERO_CELSIUS if self.part.function == "arrhenius" else 0.0)
        if amounts.min() <= 0 or len(np.unique(amounts[:-1])) < 3:
            message = f"A Box-Cox profile needs at least three values of {name}, all above 0, as must the profile's be."
            raise AnalysisError("invalid_option", message)
        return values | {name: amounts / np.exp(np.log(amounts[:-1]).mean())}

    def _transformed(self, power: float) -> tuple[Specification, Floats]:
        """The model at this power, and the profile's row of its design."""
        model, name = self.model, self.attribute

        def plain(term: Term) -> Term:
            return Term(tuple(Part(name) if part.column == name else part for part in term.parts))

        coefficients = tuple(replace(each, term=plain(each.term)) for each in model.location_design.coefficients)
        values = self._values | {name: boxcox(self._values[name], power)}
        matrix = Design(model.design.attributes, coefficients).matrix(values)
        of_mu, x, kept = Scaling.standardise(matrix[:-1], model.table.count)
        row = np.append(matrix[-1, kept], model.design.row(self.profile)[model.locations - 1 :])
        return replace(model, of_mu=of_mu, likelihood=replace(model.likelihood, x=x)), row
