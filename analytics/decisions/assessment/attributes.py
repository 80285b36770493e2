"""Which attributes go with more failures, and whether a mix of their groups explains the fleet's pattern."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analytics.columns import Floats
from analytics.decisions.assessment.groupings import OTHER, Grouping, groupings
from analytics.decisions.assessment.multiplicity import holm
from analytics.decisions.assessment.steps import Steps
from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.regression.cox.clusters import ClusterCorrection
from analytics.regression.cox.fit import CoxFit, fit_cox
from analytics.regression.cox.significance import model_tests
from analytics.regression.design import Reading
from analytics.sequences import Sequences
from analytics.wording import counted, listing, number

STEP = "Attributes"
_SLIGHT_RATIO = 1.1
_MOST_ALLOWED_FOR = 3
_FEWEST_CLUSTERS = 10
_PLACES = ("asset", "position")
_COLUMNS = ["attribute", "finding", "worst", "best", "ratio", "p", "p_adjusted"]


@dataclass(frozen=True)
class Effect:
    """`ratio` is the failure rate of the worst group over that of the best, at one age; NaN if it is not finite."""

    grouping: Grouping
    p: float = math.nan
    statistic: float = 0.0
    worst: str | None = None
    best: str | None = None
    ratio: float = math.nan

    @property
    def sentence(self) -> str:
        times = "far more often than" if math.isnan(self.ratio) else f"{number(self.ratio, 2)} times as often as"
        name = self.grouping.attribute
        worst, best = (f"{each} {name}" if each == OTHER else f"{name} {each}" for each in (self.worst, self.best))
        return f"Those with {worst} fail {times} those with {best}."


def study_attributes(table: Lifetimes | Sequences, steps: Steps, confidence: float) -> list[Effect]:
    """Add the step, and return the attributes that matter even among units alike in the stronger ones."""
    usable, refused = groupings(table)
    level, effects = 1 - confidence, [_effect(table, grouping, []) for grouping in usable]
    # Every table from the records names its places, so it is no news that they cannot be compared.
    effects = [each for each in effects if not (math.isnan(each.p) and each.grouping.attribute in _PLACES)]
    refused = {name: why for name, why in refused.items() if name not in _PLACES}
    if not effects and not refused:
        steps.add(STEP, "Not looked at.", "The units have no attribute by which to compare them.")
        return []
    effects.sort(key=lambda each: (np.nan_to_num(each.p, nan=2), -each.statistic, each.grouping.attribute))
    found: list[Effect] = []
    rows = []
    for effect, p in zip(effects, holm([each.p for each in effects]), strict=True):
        finding = "not tested: its groups cannot be compared" if math.isnan(p) else "no difference shown"
        if p < level and effect.ratio < _SLIGHT_RATIO:
            finding = "differs too little to matter"
        elif p < level:
            stronger = [each.grouping for each in found[:_MOST_ALLOWED_FOR]]
            if not stronger or _effect(table, effect.grouping, stronger).p < level:
                finding = "differs"
                found.append(effect)
            else:
                finding = f"differs, but cannot be told apart from {listing(each.attribute for each in stronger)}"
        # The extremes of many groups lie far apart by chance alone.
        extremes = (effect.worst, effect.best, effect.ratio) if p < level else (None, None, math.nan)
        rows.append((effect.grouping.attribute, finding, *extremes, effect.p, p))
    untested = [(name, f"not tested: {why}", None, None, *[math.nan] * 3) for name, why in refused.items()]
    steps.tables["attributes"] = pd.DataFrame(rows + untested, columns=_COLUMNS)

    tested = sum(not math.isnan(each.p) for each in effects)
    reason = (
        f"Of {counted(len(rows + untested), 'attribute')}, {tested} could be tested, comparing units of one age (Cox "
        "model), with Holm's correction for that many tests. A difference need not be a cause."
    )
    if not tested:
        reason = " ".join(f"{row[0]} was {row[1]}." for row in (rows + untested)[:_MOST_ALLOWED_FOR])
    if entangled := [row[0] for row in rows if "apart" in row[1]]:
        reason += f" What goes with these may as well be due to {listing(entangled)}."
    finding = " ".join(each.sentence for each in found[:_MOST_ALLOWED_FOR])
    if further := [each.grouping.attribute for each in found[_MOST_ALLOWED_FOR:]]:
        finding += f" These also matter: {listing(further)}."
    steps.add(STEP, finding or ("None is shown to matter." if tested else "None could be tested."), reason)
    return found


def _effect(table: Lifetimes | Sequences, grouping: Grouping, alike_in: list[Grouping]) -> Effect:
    frame = pd.DataFrame({"group": np.where(grouping.group < 0, np.nan, grouping.group)})
    strata = [f"alike_{index}" for index in range(len(alike_in))]
    frame = frame.assign(**{name: each.group for name, each in zip(strata, alike_in, strict=True)})
    if (clusters := _clusters(table, grouping)) is not None:
        frame["cluster"] = clusters
    with suppress(AnalysisError):
        fit = fit_cox(
            replace(table, frame=frame),
            ["group"],
            Reading(["group"]),
            strata,
            None if clusters is None else "cluster",
            "efron",
        )
        # Groups of one unit each cannot be told from the units' own differences.
        if isinstance(fit, CoxFit) and (fit.clusters or math.inf) >= 2 * len(grouping.names):
            return _compared(fit, grouping)
    return Effect(grouping)


def _clusters(table: Lifetimes | Sequences, grouping: Grouping) -> Floats | None:
    """One bad unit, or one bad asset, is a single witness against its group however often it fails."""
    if "asset" in table.frame.columns and grouping.attribute != "asset":
        asset, assets = pd.factorize(table.frame["asset"], use_na_sentinel=False)
        is_of_assets = len(np.unique(asset * (len(grouping.names) + 1) + grouping.group)) == len(assets)
        if is_of_assets and len(assets) >= max(_FEWEST_CLUSTERS, 2 * len(grouping.names)):
            return asset.astype(float)
    return table.unit.astype(float) if isinstance(table, Sequences) else None


def _compared(fit: CoxFit, grouping: Grouping) -> Effect:
    test = "score" if not fit.clusters else "robust-score" if fit.maximum.infinite.any() else "wald"
    clusters = ClusterCorrection.of(fit) if test == "wald" else None
    tests = model_tests(fit, clusters, robust_score=test == "robust-score").set_index("test")
    reference = fit.design.attributes["group"].usual
    names = [grouping.names[int(each)] for each in (reference, *(name[6:-1] for name in fit.design.names))]
    log_rate = np.append(0.0, fit.maximum.point / fit.scale)
    worst, best = log_rate.argmax(), log_rate.argmin()
    ratio = math.nan if fit.maximum.infinite.any() else math.exp(log_rate[worst] - log_rate[best])
    p = np.maximum(tests["p"][test], grouping.p_of_pick or 0)
    return Effect(grouping, p, np.nan_to_num(tests["statistic"][test]), names[worst], names[best], ratio)
