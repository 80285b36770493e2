"""The model on which the advice rests: the usual one, that of a distribution that was asked for, or one given."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from analytics import columns
from analytics.decisions.choice import choose_model
from analytics.decisions.fleet_model.factors import Overrides
from analytics.decisions.renewal_choice import RenewalChoice, choose_renewal_model
from analytics.decisions.replacement.given_model import OneUnit, attributes_of, curves_of, has_limits
from analytics.decisions.replacement.like_gompertz import among_like_units
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.models.fitted import FittedModel
from analytics.models.names import Name
from analytics.sequences import Sequences


@dataclass(frozen=True)
class Basis:
    """`model` is that of a typical unit. `overlooked` names what units differ by, if one curve was asked for all.

    A model that was given has no `choice`. If it has attributes, `units` are those to be advised on.
    """

    model: FittedModel
    choice: RenewalChoice | None = None
    overlooked: tuple[str, ...] = ()
    units: pd.DataFrame | None = None

    @classmethod
    def fitted(
        cls, table: Lifetimes | Sequences, name: Name | None, shape: float | None, overrides: Overrides, level: float
    ) -> Self:
        usual = choose_renewal_model(table, shape, level, overrides)
        if name is None or (name == "weibull" and not usual.pooled.assumed_constant):
            return cls(usual.model, usual)
        pooled = choose_model(table, name, shape, confidence=level)
        if name == "gompertz" and usual.fleet and usual.history:
            choice = among_like_units(pooled, usual.history, overrides) or usual
            return cls(choice.model, choice)
        overlooked = tuple(usual.alike_in) if usual.units_differ else ()
        return cls(pooled.model, RenewalChoice(pooled, pooled.model, usual.history), overlooked)

    @classmethod
    def given(
        cls, model: FittedModel, table: Lifetimes | Sequences, in_service: pd.DataFrame | None, confidence: float
    ) -> Self:
        if model.repaired != isinstance(table, Sequences):
            kind = "repaired, so give sequences" if model.repaired else "replaced, so give lifetimes"
            raise AnalysisError("invalid_option", f"This {model.title} describes units that are {kind}.")
        if np.isnan(model.point).any() or not (table.failures or has_limits(model)):
            raise AnalysisError("no_failures", f"This {model.title} was fitted to no failures, and has no estimates.")
        if not (names := attributes_of(model)):
            own = replace(model, confidence=confidence)  # type: ignore[type-var]
            return cls(own if has_limits(model) else OneUnit(model, None, confidence))
        units = table.frame if in_service is None or in_service.empty else in_service
        known = np.all([columns.levels(columns.column_of(units, name))[0] >= 0 for name in names], axis=0)
        if not known.any():
            raise AnalysisError("missing_covariates", "No unit has a value for each of the model's attributes.")
        units = units.reset_index(drop=True)[known]
        order = np.argsort(curves_of(model, units).cumulative_hazard(float(table.as_lifetimes().time.max())))
        counted = columns.numbers(units, "count", 1.0)[order].cumsum()
        median = order[np.searchsorted(counted, counted[-1] / 2)]
        return cls(OneUnit(model, units.iloc[[median]], confidence), units=units)

    @property
    def whole(self) -> FittedModel:
        """A model that was given, as it came."""
        return self.model.whole if isinstance(self.model, OneUnit) else self.model

    @property
    def has_limits(self) -> bool:
        return bool(self.choice) or has_limits(self.whole)

    @property
    def assumed_constant(self) -> bool:
        return bool(self.choice and self.choice.pooled.assumed_constant)

    def form(self, repaired: bool) -> str:
        """The curve's name, as it stands in a sentence."""
        if self.choice and self.choice.pooled.distribution == "exponential":
            return "constant rate"
        if self.choice and self.choice.pooled.distribution == "weibull":
            return "power law" if repaired else "Weibull"
        return (self.choice.pooled.model if self.choice else self.model).title
