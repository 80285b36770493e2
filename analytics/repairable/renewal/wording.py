"""The verdict, warnings and headings of the `renewal` method."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from analytics.cautions import Caution
from analytics.repairable.counting_process import CountingProcess
from analytics.repairable.renewal.bootstrap import RepairTest
from analytics.repairable.renewal.profile import Profile
from analytics.repairable.renewal.virtual_age import Model, RepairCycles, Unobserved
from analytics.wording import Wording, counted, listing, number, p_value, percent

# Three parameters need more failures than the usual ten.
FEW_FAILURES = 20
# In log-likelihood: a likelihood about seven times as high.
_BETTER_MODEL = 2.0


def verdict(
    model: Model, parameters: pd.DataFrame, tests: Mapping[str, RepairTest], wording: Wording, confidence: float
) -> str:
    (share, lower, upper), (shape, *shape_limits) = parameters[["estimate", "lower", "upper"]].to_numpy()[:2]
    alpha, level = 1 - confidence, f"{percent(confidence)} limits"
    if not tests["constant-rate"].p < alpha:
        return (
            f"The data do not show how much a repair restores, since a constant failure rate fits {wording.units} "
            f"about as well ({p_value(tests['constant-rate'].p)}), and then repairs would change nothing."
        )
    age = "the age gained since the previous repair" if model == "kijima-1" else "their effective age"
    opening = (
        f"A repair of {wording.units} takes away an estimated {percent(share)} of {age} "
        f"({level} {percent(lower)} to {percent(upper)}; Weibull shape {number(shape, 3)})"
    )
    if shape_limits[1] < 1:
        opening += ", which does harm, since younger units fail more often"
    minimal, perfect = (tests[name].p for name in ("minimal-repair", "perfect-repair"))
    old, new = f"as bad as old ({p_value(minimal)})", f"as good as new ({p_value(perfect)})"
    finding = {
        (True, True): f"Repaired units are neither {old} nor {new}.",
        (True, False): f"Repaired units are not {old}, and may be {new}.",
        (False, True): f"Repaired units are not {new}, and may be {old}.",
        (False, False): f"The data cannot tell whether repaired units are {old} or {new}.",
    }[minimal < alpha, perfect < alpha]
    return f"{opening}. {finding}"


def data_cautions(rows: CountingProcess, cycles: RepairCycles, unobserved: Unobserved) -> Iterator[Caution]:
    if at_birth := rows.amount[rows.stop == 0].sum():
        yield Caution(
            "zero_age", f"Set aside: {counted(at_birth, 'failure')} at age 0 (dead on arrival).", {"failures": at_birth}
        )
    amounts = rows.amount[(rows.stop > 0) & (rows.amount > 0)]
    if repeats := amounts.sum() - len(amounts):
        yield Caution(
            "simultaneous_failures",
            f"Failures of a unit at one age count as one, with one repair: that merges away {repeats:,.0f} of "
            f"{counted(amounts.sum(), 'failure')}. The fit describes such occasions, not single failures.",
            {"failures": repeats},
        )
    unseen = rows.start > np.where(rows.is_first, 0, np.roll(rows.stop, 1))
    if broken := len(np.unique(rows.unit[unseen])):
        opening = f"Late entry or gaps hide part of the history of {counted(broken, 'unit')}."
        if unobserved == "no-failures":
            effect = "The fit takes it that they did not fail then, and is biased if they did."
        else:
            until = "up to and including the next failure seen" if cycles.model == "kijima-1" else "from then on"
            effect = (
                f"Their virtual age is unknown {until}. Set aside: {counted(len(amounts) - cycles.failures, 'failure')}"
                f" and {percent(max(1 - cycles.length.sum() / rows.length.sum(), 0))} of the time observed."
            )
        yield Caution("unknown_virtual_age", f"{opening} {effect}")
    if cycles.failures < FEW_FAILURES:
        yield Caution(
            "few_failures",
            f"With {counted(cycles.failures, 'failure')} to use, the limits are rough.",
            {"failures": cycles.failures},
        )


def fit_cautions(
    profile: Profile,
    level: float,
    stretches: list[tuple[float, float]],
    tests: Mapping[str, RepairTest],
    models: pd.DataFrame,
    confidence: float,
) -> Iterator[Caution]:
    q = profile.q[profile.best]
    if not tests["constant-rate"].p < 1 - confidence:
        yield Caution(
            "not_identified",
            "The failure rate is not shown to change with age. At shape 1 every restoration fits alike, so do not "
            "rely on its estimate or limits.",
        )
    if q in (0, 1):
        kind, beyond = ("perfect", "better than new") if q == 0 else ("minimal", "older than it was")
        message = f"The best fit is {kind} repair, at the end of the range: the model cannot make a unit {beyond}."
        yield Caution("boundary", message)
    within = (profile.log_likelihood >= level) & (profile.q >= stretches[0][0]) & (profile.q <= stretches[-1][1])
    if others := [peak for peak in profile.peaks[1:] if within[peak]]:
        message = (
            f"The likelihood has other peaks that fit nearly as well, at a restoration of "
            f"{listing(percent(1 - profile.q[peak]) for peak in others)}. The highest is reported."
        )
        if len(stretches) > 1:
            spans = listing(f"{percent(1 - high)} to {percent(1 - low)}" for low, high in reversed(stretches))
            message += f" The limits span these separate ranges: {spans}."
        yield Caution("multiple_maxima", message)
    if (lead := models["log_likelihood"].iloc[1] - profile.maximum) > _BETTER_MODEL:
        name = models["model"].iloc[1]
        yield Caution(
            "poor_fit",
            f"Model {name} fits better, by {number(lead, 3)} in log-likelihood. Consider it.",
            {"better_model": name},
        )


def units_differ(p: float, confidence: float) -> Iterator[Caution]:
    if p < 1 - confidence:
        yield Caution(
            "units_differ",
            f"Units differ in how often they fail by more than the model allows ({p_value(p)}). That can bias the "
            "shape and restoration, and makes the limits too narrow. Analyse units that are alike.",
            {"p": p},
        )


def labels(wording: Wording, confidence: float) -> dict[str, str]:
    return {
        "summary.failures_used": "Failures in the fit",
        "summary.exposure": wording.label("Time observed"),
        "summary.exposure_used": wording.label("Time in the fit"),
        "summary.log_likelihood": "Log-likelihood",
        "parameters": "Restoration (0 as bad as old, 1 as good as new), Weibull shape and " + wording.label("scale"),
        **{f"parameters.{side}": f"{side.capitalize()} {percent(confidence)} limit" for side in ("lower", "upper")},
        "tests": "Would a simpler model do?",
        "tests.statistic": "Likelihood-ratio statistic",
        "tests.simulations": "Fleets simulated for p",
        "models": "Models of the same data",
        "models.scale": wording.label("Scale"),
        "models.log_likelihood": "Log-likelihood",
    }
