"""One Weibull for all failures blurs a mode that wears out with others that do not."""

from dataclasses import replace

import numpy as np
from scipy.integrate import cumulative_trapezoid

from analytics import columns
from analytics.cautions import Caution
from analytics.columns import Flags
from analytics.decisions.replacement.costs import NEGLIGIBLE, Costs
from analytics.decisions.replacement.wear import Law, law_of
from analytics.errors import AnalysisError
from analytics.life.cohorts import FEW_FAILURES
from analytics.lifetimes import Lifetimes
from analytics.models.fitting import fit_distribution
from analytics.wording import counted, listing, number, percent

_MOST_MODES = 6


def mode_warning(table: Lifetimes, costs: Costs | None, confidence: float) -> list[Caution]:
    if "mode" not in table.frame.columns:
        return []
    code, names = columns.levels(table.frame["mode"])
    named = table.event & (code >= 0)
    counts = np.bincount(code[named], table.count[named], len(names))
    common = [index for index in np.argsort(-counts, kind="stable")[:_MOST_MODES] if counts[index] >= FEW_FAILURES]
    if not common or counts.max() == table.failures:
        return []
    laws, wearing, others = [], {}, 0
    groups = {names[index]: named & (code == index) for index in common}
    for name, struck in (*groups.items(), ("", table.event & ~np.isin(code, common))):
        if not struck.any():
            continue
        law, wears = _fit(table, struck, 1 - (1 - confidence) / len(common))
        laws.append(law)
        if wears and name:
            wearing[name] = f"{name} (shape {number(float(law.shape), 2)})"
        elif not wears:
            others += int(table.count[struck].sum())
    if not wearing or others < FEW_FAILURES:
        return []
    message = (
        f"Only some failure modes show wear-out: {listing(wearing.values())}. Replacement does nothing against the "
        f"other {counted(others, 'failure')}, and one Weibull for all blurs the two kinds."
    )
    return [Caution("one_mode_wears_out", message + (_by_mode(table, laws, costs) if costs else ""))]


def _fit(table: Lifetimes, struck: Flags, confidence: float) -> tuple[Law, bool]:
    """A constant rate stands in where the failures cannot give a shape."""
    time = np.where(table.in_interval & ~struck, (table.last_good + table.time) / 2, table.time)
    alone = replace(table, time=time, event=struck, last_good=np.where(struck, table.last_good, np.nan))
    constant = Law(np.array(1.0), np.log(alone.exposure / alone.failures))
    if alone.failures < FEW_FAILURES:
        return constant, False
    try:
        model = fit_distribution(alone, bounds="wald", confidence=confidence)
    except AnalysisError:
        return constant, False
    return law_of(model), model.shape().lower > 1


def _by_mode(table: Lifetimes, laws: list[Law], costs: Costs) -> str:
    """The least cost when the modes' hazards add up."""
    end = min(float(law.age_at(np.log(40))) for law in laws)
    ages = np.geomspace(1e-9 * min(end, table.time.max()), end, 20_000)
    survival = np.exp(-np.sum([law.hazard_met(ages) for law in laws], axis=0))
    use = ages[0] + cumulative_trapezoid(survival, ages, initial=0)
    rate = (costs.planned * survival + costs.failure * (1 - survival)) / use
    best = int(rate.argmin())
    if not (saving := 1 - rate[best] / rate[-1]) >= NEGLIGIBLE:
        return " With a Weibull for each mode, no age gives a saving worth having."
    return (
        f" With a Weibull for each mode, cost is least at {table.wording.age(ages[best])}, which saves "
        f"{percent(saving, 2)}."
    )
