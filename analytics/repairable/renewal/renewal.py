"""The `renewal` method: how much does a repair restore?"""

from functools import partial
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.charts.restoration import restoration_chart, virtual_residual_chart
from analytics.errors import AnalysisError
from analytics.life.limits import normal_point
from analytics.models.maximiser import no_finite_estimate
from analytics.options import Confidence
from analytics.repairable.counting_process import CountingProcess
from analytics.repairable.renewal import wording as renewal_wording
from analytics.repairable.renewal.bootstrap import accepted_stretches, common_level_p, repair_tests
from analytics.repairable.renewal.profile import FEWEST_FAILURES, Profile
from analytics.repairable.renewal.virtual_age import Model, RepairCycles, Unobserved
from analytics.results import Result
from analytics.sequences import Sequences
from analytics.wording import counted

# The likelihood ratio runs large with few failures. This factor of Bartlett's kind is checked by simulated coverage.
_BARTLETT = 2.0


def renewal(
    table: Sequences,
    *,
    model: Annotated[
        Model,
        Field(
            title="What a repair acts on",
            description="kijima-1: only the wear since the previous repair. kijima-2: all the wear so far.",
        ),
    ] = "kijima-1",
    unobserved: Annotated[
        Unobserved,
        Field(
            title="Before entry and in gaps",
            description="unknown leaves out what unseen repairs would affect. Choose no-failures only if you know "
            "that units did not fail while unobserved.",
        ),
    ] = "unknown",
    simulations: Annotated[
        int,
        Field(
            ge=0,
            le=10_000,
            title="Simulations",
            description="The most fleets to simulate for each p, and each value tried as a limit; 0 for none.",
        ),
    ] = 200,
    confidence: Confidence = 0.95,
) -> Result:
    """Fit the virtual-age model of Kijima (1989) with a Weibull baseline, by maximum likelihood.

    The restoration is 1 - q: 0 for minimal repair, 1 for perfect. Assumes that units are independent and alike, that
    every repair restores the same share, and that when a unit is observed does not depend on its coming failures.
    """
    rows = CountingProcess.of(table)
    cycles = RepairCycles.of(rows, model, unobserved)
    _require_repairs(table, rows, cycles)
    profile = Profile.of(cycles)
    best = profile.best
    if not 0 < profile.scale(best) < np.inf:
        raise no_finite_estimate(
            "Either the times between failures are too regular for a Weibull shape, or failures thin out too fast "
            "after late entry. Use mcf or trend."
        )

    level = profile.maximum - normal_point(confidence) ** 2 / 2 * (1 + _BARTLETT / cycles.failures)
    usual = profile.stretches(level)
    limits = profile.weibull_limits(level, usual)
    tests = repair_tests(profile, simulations)
    stretches = accepted_stretches(profile, level, usual, tests, simulations, confidence)
    restoration = 1 - stretches[-1][1], 1 - stretches[0][0]
    if tests["constant-rate"].p > 1 - confidence:
        # At shape 1 every q fits alike, and the search over q gains more than chi-square allows. This test knows that.
        limits[:2] = min(limits[0], 1), max(limits[1], 1)
    is_flat = np.ptp(profile.log_likelihood) < 2 * profile.noise
    parameters = pd.DataFrame(
        [
            ("restoration", np.nan if is_flat else 1 - profile.q[best], *restoration),
            ("shape", profile.shape[best], *limits[:2]),
            ("scale", profile.scale(best), *limits[2:]),
        ],
        columns=["term", "estimate", "lower", "upper"],
    )
    models = _models(profile, RepairCycles.of(rows, "kijima-2" if model == "kijima-1" else "kijima-1", unobserved))
    tables = {
        "parameters": parameters,
        "tests": pd.DataFrame([{"test": name} | vars(test) for name, test in tests.items()]),
        "models": models,
    }
    summary = {
        "units": table.units,
        "failures": table.failures,
        "failures_used": cycles.failures,
        "exposure": table.exposure,
        "exposure_used": float(cycles.length.sum()),
        "log_likelihood": profile.maximum,
    }
    residuals = profile.residuals()
    warnings = [
        *renewal_wording.data_cautions(rows, cycles, unobserved),
        *renewal_wording.fit_cautions(profile, level, stretches, tests, models, confidence),
        *renewal_wording.units_differ(common_level_p(cycles, residuals), confidence),
    ]
    charts = [
        restoration_chart(
            partial(profile.outline, stretches), (1 - profile.q[best], profile.maximum), restoration, confidence
        ),
        virtual_residual_chart(residuals, cycles.failed),
    ]
    verdict = renewal_wording.verdict(model, parameters, tests, table.wording, confidence)
    return Result(verdict, summary, tables, warnings, charts, renewal_wording.labels(table.wording, confidence))


def _require_repairs(table: Sequences, rows: CountingProcess, cycles: RepairCycles) -> None:
    if not table.failures:
        raise AnalysisError("no_failures", "There are no failures, so there are no repairs to judge.")
    if _can_be_fitted(cycles):
        return
    if _can_be_fitted(RepairCycles.of(rows, cycles.model, "no-failures")):
        other = _can_be_fitted(RepairCycles.of(rows, "kijima-1", "unknown"))
        raise AnalysisError(
            "unknown_virtual_age",
            "Too little is left once the time that unseen repairs would affect, after late entry or a gap, is set "
            f"aside. {'Use model kijima-1, which needs only the latest repair. ' * other}If units did not fail while "
            "unobserved, set unobserved to no-failures. The nhpp method needs no earlier history.",
        )
    if not cycles.repaired.any():
        raise AnalysisError(
            "few_failures",
            "No unit is seen running after a repair, so nothing shows what repairs do. For parts that are replaced "
            "when they fail, take the position or asset as the unit, or use the fit method.",
        )
    raise AnalysisError(
        "few_failures",
        f"The model needs {FEWEST_FAILURES} failures, each at its own age above 0 and with a known history, but can "
        f"use {counted(cycles.failures, 'failure')}. Use mcf.",
    )


def _can_be_fitted(cycles: RepairCycles) -> bool:
    return cycles.failures >= FEWEST_FAILURES and bool(cycles.repaired.any())


def _models(profile: Profile, rival: RepairCycles) -> pd.DataFrame:
    """The fit beside its two special cases, and beside Kijima's other model if that can use the very same cycles."""
    fits = {profile.cycles.model: (profile, profile.best)}
    if len(rival.stop) == len(profile.cycles.stop):
        other = Profile.of(rival)
        fits[rival.model] = other, other.best
    cases = {"minimal-repair": (profile, len(profile.q) - 1), "perfect-repair": (profile, 0)}
    return pd.DataFrame(
        {
            "model": name,
            "restoration": 1 - fit.q[place],
            "shape": fit.shape[place] if fit.is_finite(place) else np.nan,
            "scale": fit.scale(place),
            "log_likelihood": fit.log_likelihood[place] if fit.shape[place] < 1 or fit.is_finite(place) else np.nan,
        }
        for name, (fit, place) in [*fits.items(), *cases.items()]
    )
