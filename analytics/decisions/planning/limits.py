"""Prediction limits of a plan's failures. As in a forecast, they allow for chance, the parameters and past error."""

import numpy as np

from analytics.columns import Flags, Floats, Indices
from analytics.decisions.fleet_model.traits import Traits
from analytics.decisions.forecasting.basis import Basis
from analytics.decisions.forecasting.count_limits import count_limits
from analytics.decisions.forecasting.futures import MOST_FAILURES
from analytics.decisions.forecasting.past_error import PastError, multipliers
from analytics.decisions.planning.places import Occupants, Places, last_renewals
from analytics.models.curves import HazardCurve

_SEED, _FUTURES, _DRAWS, _AGES = 1999, 8000, 400, 200
# A failure among the replacements fitted since some day comes, on average, at about this share of the age gained.
_SHARE_OF_AGE = 0.6
# A drift too slow to show in the records still tells over a plan's years. After the first, the rate is taken to walk at
# random by at least this share a year.
_LEAST_DRIFT = 0.1


def failure_limits(
    basis: Basis,
    occupants: Occupants,
    places: Places,
    schedule: Flags,
    kinds: tuple[Indices, Traits | None],
    confidence: float,
) -> tuple[Floats, Floats]:
    """For each year, and lastly for all together. `kinds` has each place's row among the units of the `basis`, and the
    traits of those rows' new units.
    """
    rng, failures = np.random.default_rng([_SEED, basis.choice.failures, len(schedule)]), places.failures(schedule)
    present = places.of_present_units(schedule)
    parts, ages = np.vstack([present, (failures - present).clip(0)]) + 1e-300, _ages(occupants, schedule)
    spreads, variance, drawn = _spreads(basis, places.years), np.zeros(places.years + 1), np.ones((_FUTURES, 1))
    mean = parts.sum(axis=0)
    if basis.projection and kinds[1]:
        traits = _joined(basis.projection.origin.traits[kinds[0]], kinds[1][kinds[0]])
        group, model = np.zeros(len(parts), np.intp), basis.projection.model
        spread = np.sqrt([model.log_variance(traits, *each, group)[0] for each in zip(ages.T, parts.T, strict=True)])
        variance += np.append(spread, np.average(spread, weights=mean)) ** 2 + basis.projection.calendar.variance(12)
    else:
        drawn = _drawn(basis, ages, parts)
        drawn = np.tile(np.column_stack([drawn, drawn @ mean / mean.sum()]), (_FUTURES // len(drawn), 1))
    mean = np.append(mean, mean.sum())
    size = mean**2 / (_bunching(places, failures) + 1e-9 * mean**2 + 1e-300) + 1e-300
    drawn = drawn * rng.gamma(size, size=(_FUTURES, len(size))) / size
    counts = rng.poisson(np.minimum(np.nan_to_num(mean * drawn * multipliers(variance, spreads, rng)), MOST_FAILURES))
    return count_limits(counts.astype(float), confidence)[:2]


def _ages(occupants: Occupants, schedule: Flags) -> Floats:
    """In the middle of each year: of the present units, and below them of those that follow."""
    middle, usage = (occupants.edges[1:] + occupants.edges[:-1]) / 2, occupants.usage[:, None]
    gained = usage * (middle - occupants.edges[last_renewals(schedule).clip(0)])
    if not occupants.repaired:
        life = occupants.curve.age_at(1 / occupants.new_risk)[:, None]
        gained = np.minimum(np.where(last_renewals(schedule) < 0, _SHARE_OF_AGE, 1.0) * gained, life)
    return np.vstack([occupants.age[:, None] + usage * middle, gained])


def _joined(first: Traits, second: Traits) -> Traits:
    levels = {name: np.append(each, second.levels[name]) for name, each in first.levels.items()}
    return Traits(
        levels, {name: np.tile(each, 2) for name, each in first.sizes.items()}, np.append(first.owner, second.owner)
    )


def _drawn(basis: Basis, ages: Floats, failures: Floats) -> Floats:
    """Under each draw of a single curve, each year's hazard over that of the best curve."""
    logs = np.log(np.maximum(ages, 1e-6 * ages.max() + 1e-300))
    edges = np.linspace(logs.min(), logs.max() + 1e-9, _AGES + 1)
    shares = np.transpose(
        [np.histogram(at, edges, weights=it / it.sum())[0] for at, it in zip(logs.T, failures.T, strict=True)]
    )
    middles = np.exp((edges[1:] + edges[:-1]) / 2)

    def ratios(curves: HazardCurve) -> Floats:
        return np.asarray(
            np.nan_to_num(curves[:, None].hazard(middles) / basis.curve.hazard(middles), nan=1.0, posinf=MOST_FAILURES)
            @ shares
        )

    return ratios(basis.model.draws(_DRAWS, severity=lambda curves: ratios(curves).sum(axis=1)))


def _spreads(basis: Basis, years: int) -> Floats:
    """Of the model's error, in each future. A year's is that of a total over twice the time to its middle."""
    if not basis.allows_for_past_error:
        return np.zeros((_FUTURES, years + 1))
    error = PastError(basis.track, basis.drift, 1.0)
    spreads = np.transpose([error.of_total(12 * span, _FUTURES) for span in (*range(1, 2 * years, 2), years)])
    # The mean of a random walk has a third of its last step's variance.
    return np.asarray(np.maximum(spreads, _LEAST_DRIFT * np.sqrt(np.append(np.arange(years), (years - 1) / 3))))


def _bunching(places: Places, failures: Floats) -> Floats:
    """The variance beyond a Poisson count's, where new units fail early and so one failure brings on the next: each
    is followed, on average, by those of half the period. Units that wear out fail more evenly, which earns no credit.
    """
    counts = np.column_stack([failures, failures.sum(axis=1)])
    following = places.halfway[places.band][:, [0] * places.years + [1]]
    return np.asarray(np.sum(counts * (2 * following - counts).clip(0), axis=0))
