"""Studies of the curves that assume no distribution."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.calibration.laws import WEAR_OUT
from benchmarks.calibration.lives import AGE_NAMES, INSPECTED, USUAL, Fleet
from benchmarks.calibration.study import Design, Sample, Study, first_row, rows


def kaplan_meier(fleet: Fleet, sample: Sample) -> None:
    frame, ages = fleet.draw(sample.random, WEAR_OUT), fleet.ages(WEAR_OUT)
    shares = {"B10 life": 0.1, "Quantile at the middle age": 1 - float(WEAR_OUT.survival(ages["middle"]))}
    options = {"at": [*ages.values()], "quantiles": [*shares.values()], "horizon": ages["late"]}
    result = sample.run(frame, **options, band="hall-wellner")
    for (name, age), row in zip(ages.items(), rows(result, "at"), strict=True):
        sample.interval(f"Survival, {name}", row, WEAR_OUT.survival(age))
    for name, share in shares.items():
        sample.interval(name, first_row(result, "quantiles", p=share), WEAR_OUT.quantile(share))
    sample.interval("Mean up to the late age", result.summary, WEAR_OUT.area(0, ages["late"]), "restricted_mean_")

    other = sample.run(frame, quantiles=[], band="equal-precision")
    for name, curve in (("Hall-Wellner band", result.tables["curve"]), ("Equal-precision band", other.tables["curve"])):
        time, lower, upper = (curve[column].to_numpy() for column in ("time", "band_lower", "band_upper"))
        drawn = ~np.isnan(lower)
        truth = WEAR_OUT.survival(time[drawn])
        # An edge stays level until the next row, while the truth goes on falling.
        sample.band(name, lower[drawn] - np.append(truth[1:], truth[-1:]), upper[drawn] - truth)


def life_table(fleet: Fleet, sample: Sample) -> None:
    ages = fleet.ages(WEAR_OUT)
    result = sample.run(fleet.draw(sample.random, WEAR_OUT), edges=[0, *ages.values()])
    intervals = dict(zip(ages, rows(result, "intervals"), strict=True))
    for name, row in intervals.items():
        sample.interval(f"Survival, {name}", row, WEAR_OUT.survival(row["stop"]))
    for name, row in intervals.items():
        q = 1 - WEAR_OUT.survival(row["stop"]) / WEAR_OUT.survival(row["start"])
        sample.interval(f"Hazard, {name}", row, 2 * q / (2 - q) / (row["stop"] - row["start"]), "hazard_")


def nelson_aalen(fleet: Fleet, sample: Sample) -> None:
    ages = fleet.ages(WEAR_OUT)
    result = sample.run(fleet.draw(sample.random, WEAR_OUT), at=[*ages.values()])
    readings = dict(zip(ages, rows(result, "at"), strict=True))
    for name, row in readings.items():
        sample.interval(f"Cumulative hazard and survival, {name}", row, WEAR_OUT.cumulative_hazard(ages[name]))
    for name, row in readings.items():
        sample.interval(f"Smoothed hazard, {name}", row, WEAR_OUT.hazard(ages[name]), "hazard_")


def turnbull(fleet: Fleet, sample: Sample) -> None:
    ages = fleet.ages(WEAR_OUT)
    result = sample.run(fleet.draw(sample.random, WEAR_OUT), at=[*ages.values()])
    for (name, age), row in zip(ages.items(), rows(result, "at"), strict=True):
        sample.interval(f"Survival, {name}", row, WEAR_OUT.survival(age))


def turnbull_in_rounds(rounds: int, read: int, sample: Sample) -> None:
    """Survival is read early, midway and late in one round, where few inspections lie to one side of the age."""
    lives = WEAR_OUT.age_at(sample.random.standard_exponential(_ROUND_UNITS))
    seen = _ROUND * (np.arange(1, rounds + 1) + sample.random.uniform(-0.1, 0.1, (_ROUND_UNITS, rounds)))
    passed = seen < lives[:, None]
    good, failed = (seen * passed).max(axis=1), ~passed[:, -1]
    time = np.where(failed, np.where(passed, np.inf, seen).min(axis=1), good)
    frame = pd.DataFrame({"time": time, "event": failed * 1, "last_good": np.where(failed, good, np.nan)})
    ages = _ROUND * (read + np.array([-0.09, 0, 0.08]))
    for name, age, row in zip(AGE_NAMES, ages, rows(sample.run(frame, at=ages.tolist()), "at"), strict=True):
        sample.interval(f"Survival, {name} in the round", row, WEAR_OUT.survival(age))


_ROUND, _ROUND_UNITS = 0.3, 200
_MODEL = "Weibull lives of shape 1.5."
_INSPECTED = {
    Fleet(20, 0.5, inspected="common"): 1.0,
    INSPECTED: 0.5,
    Fleet(20, 0.5, inspected="own"): 0.25,
    Fleet(200, 0.9, inspected="own"): 0.25,
    Fleet(200, 0.5, inspected="own"): 0.15,
    Fleet(20, 0.5, inspected="once"): 0.25,
    Fleet(200, 0.5, inspected="once"): 0.25,
}
STUDIES = [
    Study("kaplan-meier", _MODEL, [Design(fleet.title, partial(kaplan_meier, fleet)) for fleet in USUAL]),
    Study(
        "life-table",
        f"{_MODEL} The intervals end at the three ages.",
        [Design(fleet.title, partial(life_table, fleet)) for fleet in USUAL],
    ),
    Study("nelson-aalen", _MODEL, [Design(fleet.title, partial(nelson_aalen, fleet)) for fleet in USUAL]),
    Study(
        "turnbull",
        _MODEL,
        [Design(fleet.title, partial(turnbull, fleet), share) for fleet, share in _INSPECTED.items()],
    ),
    Study(
        "turnbull",
        f"The same lives. Rounds of inspection are {_ROUND} apart, and each unit is seen up to a tenth of that "
        "early or late.",
        [
            Design(f"{_ROUND_UNITS} units, one round", partial(turnbull_in_rounds, 1, 1), 0.15),
            Design(f"{_ROUND_UNITS} units, the third of four rounds", partial(turnbull_in_rounds, 4, 3), 0.15),
        ],
    ),
]
