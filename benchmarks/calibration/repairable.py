"""Studies of the methods for repaired units."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from analytics.results import Result
from benchmarks.calibration.laws import CONSTANT, SHAPE, WEAR_OUT, Law, weibull
from benchmarks.calibration.repairs import BUSY, FEW, LARGE, MIDDLE_AGE, QUIET, STOPPED, Plant, frailties
from benchmarks.calibration.study import Design, Sample, Study, first_row

_HORIZON, _BETA, _STEEP_SHAPE = 0.3, 0.8, 2.5
_STEEP = weibull(_STEEP_SHAPE)
# Each model's law at level 1, and its trend.
_INTENSITIES = {
    "power-law": (WEAR_OUT, SHAPE),
    "log-linear": (Law(lambda t: np.expm1(_BETA * t) / _BETA), _BETA),
    "linear": (Law(lambda t: t + _BETA * t**2 / 2), _BETA),
    "constant": (CONSTANT, 0.0),
}


def trend(plant: Plant, sample: Sample) -> None:
    result = sample.run(plant.draw(sample.random, CONSTANT))
    sample.tests(result)
    sample.tests(result, "differences")
    sample.test("Worst unit's `p_excess`", {"p": result.tables["worst_units"]["p_excess"].min()})


def regular_failures(plant: Plant, sample: Sample) -> None:
    result = sample.run(plant.draw(sample.random, _STEEP, restoration=1.0))
    sample.test("`lewis-robinson`", first_row(result, "tests", test="lewis-robinson"))


def nhpp(plant: Plant, model: str, sample: Sample, *, has_trend: bool = True, **options: str) -> None:
    law, slope = _INTENSITIES[model] if has_trend else (CONSTANT, float(model == "power-law"))
    frame, level = plant.draw(sample.random, law), plant.level(law)
    result = sample.run(frame, model=model, at=[MIDDLE_AGE], horizons=[_HORIZON], **options)
    reference = result.summary["reference_age"]
    terms = {"lambda0": level * law.hazard(reference)}
    if model != "constant":
        sample.interval("Trend (`shape` or `beta`)", first_row(result, "parameters"), slope)
        for kind in ("wald", "score", "exact"):
            sample.interval(f"Trend, `{kind}` limits", first_row(result, "intervals", kind=kind), slope)
    if model == "power-law":
        terms["scale"] = level ** (-1 / slope)
    if model == "linear":
        terms["slope"] = level * slope
    for term, truth in terms.items():
        sample.interval(f"`{term}`", first_row(result, "parameters", term=term), truth)
    _note_rates(sample, result, law, level)

    reached = frame.groupby("unit")["stop"].max().to_numpy()
    ahead = level * np.sum(law.cumulative_hazard(reached + _HORIZON) - law.cumulative_hazard(reached))
    sample.interval("Forecast, expected", first_row(result, "forecast"), ahead)
    sample.interval("Forecast, actual", first_row(result, "forecast"), sample.random.poisson(ahead), "count_")
    sample.interval("One unit's level", first_row(result, "unit_levels"), 1)
    if model != "constant":
        sample.interval("One unit's trend", first_row(result, "unit_trends"), slope)
    if not has_trend:
        sample.tests(result)
    sample.tests(result, "diagnostics")


def _note_rates(sample: Sample, result: Result, law: Law, level: float) -> None:
    row, curve = first_row(result, "at"), result.tables["curve"]
    sample.interval("Rate, middle", row, level * law.hazard(MIDDLE_AGE))
    sample.interval("Failures since new, middle", row, level * law.cumulative_hazard(MIDDLE_AGE), "mean_")
    truth = level * law.hazard(curve["time"].to_numpy())
    for name, column in (("Band of the rate", "simultaneous"), ("Atwood's band", "band")):
        if f"{column}_lower" in curve:
            sample.band(name, curve[f"{column}_lower"] - truth, curve[f"{column}_upper"] - truth)


def mcf(plant: Plant, sample: Sample, *, groups: int = 1, measure: str = "failures") -> None:
    frame = plant.draw(sample.random, WEAR_OUT, risk=frailties(sample.random, plant.units))
    # Groups are dealt in threes, so that each has its share of the units that are seen from new.
    frame["batch"] = frame["unit"] // 3 % groups
    frame["cost"] = frame["event"] * sample.random.gamma(2, 0.5, len(frame))
    ages = {"middle": MIDDLE_AGE, "late": 1.0}
    result = sample.run(frame, at=[*ages.values()], by="batch" if groups > 1 else None, measure=measure)
    for name, age in ages.items():
        truth = plant.level(WEAR_OUT) * WEAR_OUT.cumulative_hazard(age)
        sample.interval(f"Mean, {name}", first_row(result, "at", time=age), truth)
    if groups > 1:
        sample.interval("Difference, late", first_row(result, "differences", time=ages["late"]), 0)
        sample.tests(result)


def renewal(plant: Plant, restoration: float | None, sample: Sample, *, model: str = "kijima-1") -> None:
    """With no `restoration` the rate is constant, and repairs have no effect to estimate."""
    law, shape = (CONSTANT, 1.0) if restoration is None else (_STEEP, _STEEP_SHAPE)
    frame = plant.draw(sample.random, law, restoration=restoration or 0.0, of_all_wear=model == "kijima-2")
    nulls: Mapping[float | None, str] = {None: "constant-rate", 0.0: "minimal-repair", 1.0: "perfect-repair"}
    result = sample.run(frame, model=model)
    for term, truth in {"restoration": restoration, "shape": shape, "scale": plant.level(law) ** (-1 / shape)}.items():
        if truth is not None:
            sample.interval(f"`{term}`", first_row(result, "parameters", term=term), truth)
    if restoration in nulls:
        sample.test(f"`{nulls[restoration]}`", first_row(result, "tests", test=nulls[restoration]))


def _titled(plant: Plant) -> str:
    return plant.title if plant.stopped_at else f"{plant.title}, {plant.failures} failures"


_WORN = Plant(20, 60)
STUDIES = [
    Study(
        "trend",
        "A constant rate, the same in all units; or renewals with Weibull waits of shape 2.5.",
        [Design(_titled(plant), partial(trend, plant)) for plant in (FEW, BUSY, STOPPED, QUIET, LARGE)]
        + [Design("20 units, renewals", partial(regular_failures, Plant(20, 1000)))],
    ),
    Study(
        "nhpp",
        "Poisson processes with shape 1.5 or beta 0.8, and one level. The forecast is for a further 0.3 of age.",
        [
            Design(f"power-law, no trend, {_titled(FEW)}", partial(nhpp, FEW, "power-law", has_trend=False), 0.5),
            Design(f"power-law, {_titled(QUIET)}", partial(nhpp, QUIET, "power-law"), 0.25),
            Design(
                f"power-law, conditional, {_titled(STOPPED)}",
                partial(nhpp, STOPPED, "power-law", likelihood="conditional"),
                0.15,
            ),
            Design(
                f"log-linear, separate levels, {_titled(BUSY)}",
                partial(nhpp, BUSY, "log-linear", levels="separate"),
                0.15,
            ),
            Design(f"linear, {_titled(BUSY)}", partial(nhpp, BUSY, "linear"), 0.15),
            Design(f"constant, {_titled(LARGE)}", partial(nhpp, LARGE, "constant"), 0.15),
        ],
    ),
    Study(
        "mcf",
        "A power law of shape 1.5. Units' levels, and costs, have a gamma law of shape 2. The late age is 1.",
        [
            Design(_titled(FEW), partial(mcf, FEW)),
            Design(f"{_titled(BUSY)}, 2 groups", partial(mcf, BUSY, groups=2)),
            Design(f"{_titled(QUIET)}, costs", partial(mcf, QUIET, measure="cost")),
            Design(f"{_titled(LARGE)}, 3 groups", partial(mcf, LARGE, groups=3)),
        ],
    ),
    Study(
        "renewal",
        "Kijima's first model with a Weibull of shape 2.5, unless stated.",
        [
            Design(f"{_WORN.title}, restoration 0.5", partial(renewal, _WORN, 0.5), 0.25),
            Design(f"{_WORN.title}, minimal repair", partial(renewal, _WORN, 0.0), 0.4),
            Design(f"{_WORN.title}, perfect repair", partial(renewal, _WORN, 1.0), 0.4),
            Design(f"{_WORN.title}, constant rate", partial(renewal, _WORN, None), 0.4),
            Design("20 units, few failures, restoration 0.5", partial(renewal, Plant(20, 12), 0.5), 0.25),
            Design("200 units, few failures, minimal repair", partial(renewal, Plant(200, 21), 0.0), 0.1),
            Design(f"{LARGE.title}, Kijima II, restoration 0.5", partial(renewal, LARGE, 0.5, model="kijima-2"), 0.15),
        ],
    ),
]
