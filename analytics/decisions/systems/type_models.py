"""The life of a component type, with draws that show how uncertain it is."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from analytics import columns
from analytics.columns import Indices
from analytics.decisions.choice import choose_model
from analytics.decisions.misfit import misfit
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.models.curves import HazardCurve, LifeDistribution
from analytics.models.location_scale_fit import LocationScaleFit

DRAWS = 1000
_SEED = 1969


@dataclass(frozen=True)
class Uncertain:
    """A curve, with draws for the lower limit of reliability and for the upper. They differ for a mean rate."""

    best: LifeDistribution
    harsh: HazardCurve
    kind: HazardCurve


@dataclass(frozen=True)
class TypeModel:
    """`place` tells the types apart, so that their draws are independent."""

    lives: Lifetimes
    place: int

    @cached_property
    def weibull(self) -> Uncertain | None:
        """None if the failures cannot give a shape."""
        with suppress(AnalysisError):
            if not (choice := choose_model(self.lives)).assumed_constant:
                draws = choice.model.draws(DRAWS)[self._order]
                return Uncertain(choice.model.curve(), draws, draws)
        return None

    @cached_property
    def constant(self) -> Uncertain:
        """The mean rate, with draws that give the exact Poisson limits."""
        try:
            model = choose_model(self.lives, "exponential").model
        except AnalysisError:
            # No unit was ever seen working: each counts as having run until it was found failed.
            model = choose_model(replace(self.lives, last_good=self.lives.time * np.nan), "exponential").model
        assert isinstance(model, LocationScaleFit)
        return Uncertain(model.curve(), *(model.draws_of_rate(DRAWS, prior=prior)[self._order] for prior in (1, 0)))

    @property
    def fits_badly(self) -> bool:
        return bool(self.weibull and misfit(self.lives, self.weibull.best, False).is_poor)

    @cached_property
    def _order(self) -> Indices:
        return np.random.default_rng([_SEED, self.place]).permutation(DRAWS)


def type_models(lifetimes: pd.DataFrame | None, wanted: set[str]) -> tuple[dict[str, TypeModel], int]:
    """A model for each wanted type that has time in service, and how many failures at age 0 were set aside."""
    if lifetimes is None or lifetimes.empty:
        return {}, 0
    columns.require(lifetimes, ("type", "time", "event"), "lifetimes")
    code, names = columns.levels(lifetimes["type"])
    columns.refuse_rows(lifetimes, code < 0, "The lifetimes have no type")
    models: dict[str, TypeModel] = {}
    dead = 0
    for index, name in enumerate(names):
        if name in wanted:
            lives = Lifetimes.from_frame(lifetimes[code == index])
            dead += int(lives.count[lives.event & (lives.time == 0)].sum())
            if lives.exposure:
                models[name] = TypeModel(lives.subset(lives.time > 0), len(models))
    return models, dead
