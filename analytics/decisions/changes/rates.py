"""A Poisson regression of failures by week and band of age:  rate = curve(age) x season x level of the period.

The curve and the season are fitted anew with each set of periods. So neither passes for a change, and neither keeps
what it took from one while that was left out.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from analytics.columns import Floats, Indices
from analytics.wording import DAYS_IN

# Where the bands of age meet, as shares of the age that few units pass.
BANDS = np.array([1 / 256, 1 / 64, 1 / 16, *np.arange(1, 9) / 8])
# What so many terms must gain in deviance to be used. Of age: none, a power law, and one that may bend twice.
# Where all units are of one age, the first can stand in for much of a step and the second for all of it.
_AGE_COSTS, _SEASON_COSTS = {0: 0.0, 1: 5.0, 3: 18.0}, {0: 0.0, 4: 6.0}
# A season can stand in for any step until it has repeated. With so many days of records, it must gain so much more.
_UNSEEN_DAYS, _UNSEEN_COSTS = (550, 900), (30.0, 0.0)
# Weak normal priors, which keep every estimate finite.
_LEVEL_PRECISION, _AGE_PRECISION, _WAVE_PRECISION = 0.01, 0.03, np.array([1.0, 1.0, 6.0, 6.0])
_MOST_STEPS, _LONGEST_STEP, _SLIGHT_GAIN = 50, 2.0, 1e-3


class Form(NamedTuple):
    """How many terms of age and of season are used."""

    ages: int
    waves: int

    @property
    def cost(self) -> float:
        return _AGE_COSTS[self.ages] + _SEASON_COSTS[self.waves]


def forms(*, age: bool, season: bool) -> tuple[Form, ...]:
    ages, waves = (list(costs) if used else [0] for costs, used in ((_AGE_COSTS, age), (_SEASON_COSTS, season)))
    return tuple(Form(each, other) for each in ages for other in waves)


@dataclass(frozen=True)
class Cells:
    """One row a week, or a longer period, and one column a band. `age` is the mean in each cell, as `BANDS` has it.

    `days` are those of the rows' edges. The columns that are `marked` have a ratio of their own.
    """

    exposure: Floats
    failures: Floats
    age: Floats
    days: Floats
    forms: tuple[Form, ...]
    marked: int = 0

    @cached_property
    def counts(self) -> Floats:
        return np.asarray(self.failures.sum(axis=1))

    @cached_property
    def length(self) -> float:
        """Of a row, in days."""
        return float(np.median(np.diff(self.days)))

    @cached_property
    def unseen_cost(self) -> float:
        return float(np.interp(np.diff(self.days) @ self.exposure.any(axis=1), _UNSEEN_DAYS, _UNSEEN_COSTS))

    @cached_property
    def terms(self) -> Floats:
        """The mark, then those of age. Beyond the oldest age at which there is exposure, the curve is level."""
        age = np.clip(self.age, BANDS[0], self.age[self.exposure > 0].max(initial=BANDS[0]))
        mark, log = np.zeros_like(age), np.log(2 * age)
        mark[:, : self.marked] = 1
        return np.stack([mark, log, 2 * age - 1, log**2 / 4])

    @cached_property
    def waves(self) -> Floats:
        angle = np.pi * (self.days[1:] + self.days[:-1]) / DAYS_IN["year"]
        return np.column_stack([wave(cycles * angle) for cycles in (1, 2) for wave in (np.cos, np.sin)])

    def against(self, shape: Floats) -> Self:
        """For a part of a fleet that has this `shape` of rate. A curve of its own would bend to a step."""
        return replace(self, exposure=self.exposure * shape, forms=tuple(each for each in self.forms if not each.ages))

    def beside(self, rest: Self) -> Self:
        """These cells, marked, and those of the rest of the fleet."""
        both: dict[str, Any] = {
            name: np.hstack([vars(self)[name], vars(rest)[name]]) for name in ("exposure", "failures", "age")
        }
        return replace(self, **both, marked=self.age.shape[1])


@dataclass(frozen=True)
class Fit:
    """A period begins at each row in `steps`. `shape` is the rate in each cell, but for the `levels` of the periods.

    `deviance` is up to a constant of the cells. `ratio` is that of the marked columns.
    """

    cells: Cells
    form: Form
    steps: tuple[int, ...]
    levels: Floats
    shape: Floats
    ratio: float
    deviance: float

    @cached_property
    def period(self) -> Indices:
        return np.searchsorted(self.steps, np.arange(len(self.shape)), "right")

    @cached_property
    def rate(self) -> Floats:
        return np.asarray(self.shape * self.levels[self.period, None])

    @cached_property
    def expected(self) -> Floats:
        return np.asarray((self.rate * self.cells.exposure).sum(axis=1))

    @property
    def edges(self) -> list[int]:
        return [0, *self.steps, len(self.shape)]

    @property
    def cost(self) -> float:
        return self.form.cost + self.cells.unseen_cost * bool(self.form.waves)

    def score(self, dispersion: float) -> float:
        """Lower is better."""
        return self.deviance / dispersion + self.cost


def fit(cells: Cells, form: Form, steps: Sequence[int] = (), tie: float = 0.0) -> Fit:
    """By Newton's method. The cells must hold a failure and some exposure. `tie` is the precision of a normal prior
    on the log ratio of each step.
    """
    steps = tuple(sorted(steps))
    period, periods = np.searchsorted(steps, np.arange(len(cells.counts)), "right"), len(steps) + 1
    by_row = np.hstack([np.eye(periods)[period], cells.waves[:, : form.waves]])
    by_cell, split = cells.terms[not cells.marked : form.ages + 1], periods + form.waves
    flat, overall = by_cell.reshape(len(by_cell), cells.age.size), cells.counts.sum() / cells.exposure.sum()
    priors = [np.full(periods, _LEVEL_PRECISION), _WAVE_PRECISION[: form.waves], np.full(len(flat), _AGE_PRECISION)]
    precision, jumps = np.diag(np.concatenate(priors)), np.diff(np.eye(periods), axis=0)
    precision[:periods, :periods] += tie * jumps.T @ jumps
    seen = np.append(cells.counts @ by_row, flat @ cells.failures.ravel())

    def at(point: Floats) -> tuple[Floats, float]:
        rate = overall * np.exp((by_row @ point[:split])[:, None] + (point[split:] @ flat).reshape(cells.age.shape))
        return rate, float(2 * (np.vdot(rate, cells.exposure) - seen @ point) + point @ precision @ point)

    point, information = np.zeros(len(seen)), np.empty((len(seen), len(seen)))
    rate, deviance = at(point)
    for _ in range(_MOST_STEPS):
        due = rate * cells.exposure
        tilted, in_row = by_cell * due, due.sum(axis=1)
        across = tilted.sum(axis=2)
        information[:split, :split] = (by_row.T * in_row) @ by_row
        information[split:, :split] = across @ by_row
        information[:split, split:] = information[split:, :split].T
        information[split:, split:] = tilted.reshape(flat.shape) @ flat.T
        gradient = seen - np.append(in_row @ by_row, across.sum(axis=1)) - precision @ point
        step = np.linalg.solve(information + precision, gradient)
        if gradient @ step < _SLIGHT_GAIN:
            break
        step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        while (reached := at(point + step))[1] > deviance and np.abs(step).max() > 1e-9:
            step /= 2
        point, (rate, deviance) = point + step, reached
    levels, ratio = np.exp(point[:periods]), float(np.exp(point[split])) if cells.marked else 1.0
    return Fit(cells, form, steps, levels, rate / levels[period, None], ratio, deviance)


def fits(cells: Cells, steps: Sequence[int] = ()) -> Iterator[Fit]:
    return (fit(cells, form, steps) for form in cells.forms)


def best_fit(cells: Cells, steps: Sequence[int], dispersion: float) -> Fit:
    return best_of(fits(cells, steps), dispersion)


def best_of(tried: Iterable[Fit], dispersion: float) -> Fit:
    return min(tried, key=lambda each: each.score(dispersion))


def likeliest_spell(failures: Floats, expected: Floats, ratio: float) -> tuple[int, int]:
    """The run of rows that speaks most for a rate of `ratio` times that expected: Page's (1954) cumulative sum."""
    evidence = np.append(0.0, np.cumsum(failures * np.log(ratio) - (ratio - 1) * expected))
    stop = int(np.argmax(evidence - np.minimum.accumulate(evidence)))
    return stop - int(np.argmin(evidence[stop::-1])), stop
