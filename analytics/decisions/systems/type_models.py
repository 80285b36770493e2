"""The life of a component type, with draws that show how uncertain it is."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.special import gammaincinv, ndtri

from analytics import columns
from analytics.columns import Floats
from analytics.decisions.replacement.misfit import misfit
from analytics.decisions.replacement.wear import FAILURES_FOR_A_SHAPE, Law, law_of, level_profile, shapes_between
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.models.distribution_fit import LocationScaleFit
from analytics.models.fitting import fit_distribution

DRAWS = 1000
_SEED = 1969
# Beyond the most extreme of the draws.
_WIDE = 0.9995


@dataclass(frozen=True)
class Uncertain:
    """A law, with draws for the lower limit of reliability and for the upper. They differ for a mean rate."""

    best: Law
    harsh: Law
    kind: Law


@dataclass(frozen=True)
class TypeModel:
    """`place` tells the types apart, so that their draws are independent."""

    lives: Lifetimes
    place: int

    @cached_property
    def weibull(self) -> Uncertain | None:
        """None if the failures cannot give a shape."""
        if self.lives.failures >= FAILURES_FOR_A_SHAPE:
            with suppress(AnalysisError):
                model = fit_distribution(self.lives, confidence=_WIDE)
                draws = _weibull_draws(model, *self._shares)
                return Uncertain(law_of(model), draws, draws)
        return None

    @cached_property
    def constant(self) -> Uncertain:
        """The mean rate, with draws that give the exact Poisson limits. No failure is taken as half of one."""
        failures, share = self.lives.failures, self._shares[0]
        counts = np.array(failures or 0.5), gammaincinv(failures + 1, share), gammaincinv(failures or 1e-9, share)
        return Uncertain(*(Law(np.ones_like(n), math.log(self.lives.exposure) - np.log(n + 1e-300)) for n in counts))

    @property
    def fits_badly(self) -> bool:
        return bool(self.weibull and misfit(self.lives, self.weibull.best, False).is_poor)

    @cached_property
    def _shares(self) -> tuple[Floats, Floats]:
        """A Latin hypercube, which leaves little chance in the limits."""
        random, even = np.random.default_rng([_SEED, self.place]), (np.arange(DRAWS) + 0.5) / DRAWS
        return random.permutation(even), random.permutation(even)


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


def _weibull_draws(model: LocationScaleFit, first: Floats, second: Floats) -> Law:
    """The shape by the signed root of its deviance; given the shape, the level by the gamma law of a Poisson count."""
    shape = model.shape()
    shapes = shapes_between(shape.lower, shape.upper)
    offset, deviance, counts = level_profile(model, shapes)
    root = np.maximum.accumulate(np.sign(shapes - shape.value) * np.sqrt(deviance))
    drawn = np.exp(np.interp(ndtri(first), root, np.log(shapes)))
    count = np.interp(drawn, shapes, counts)
    level = CubicSpline(shapes, offset)(drawn) - np.log(gammaincinv(count, second) / count)
    return Law(drawn, level / drawn + model.sample.origin)
