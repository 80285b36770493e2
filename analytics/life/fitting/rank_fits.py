"""Life distributions fitted to the same rows, and ranked by the corrected Akaike information criterion."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.cautions import Caution
from analytics.charts.fit_checks import side_by_side
from analytics.errors import AnalysisError
from analytics.life.cohorts import FEW_FAILURES, Cohort
from analytics.life.fitting.estimates import LifeModel
from analytics.life.fitting.fit_charts import probability_panel
from analytics.life.fitting.fit_labels import DISTANCE
from analytics.life.fitting.fit_warnings import share_below_0, thin_risk_set, zero_age
from analytics.life.fitting.goodness import distance
from analytics.life.fitting.models import Name, PlainName, fit_model, working_on_arrival
from analytics.life.fitting.parametric import require_failures
from analytics.lifetimes import Lifetimes
from analytics.models.likelihood import Sample
from analytics.options import Confidence
from analytics.results import Result
from analytics.wording import Wording, counted, listing, number, percent

Candidate = Literal[Name, "threshold-weibull", "threshold-lognormal", "threshold-exponential"]

# By the usual rule of thumb, the data do not separate fits whose criteria differ by less than this.
_CLOSE = 2.0


def rank_fits(
    table: Lifetimes,
    *,
    distributions: Annotated[
        tuple[Candidate, ...],
        Field(
            min_length=1,
            max_length=len(get_args(Candidate)),
            title="Distributions",
            description=f"Those to compare, from: {', '.join(get_args(Candidate))}.",
        ),
    ] = get_args(PlainName),
    confidence: Confidence = 0.95,
) -> Result:
    """Rank maximum-likelihood fits by AICc = -2 log L + 2kn / (n - k - 1), for k parameters and n units.

    Assumes what `fit` does. Failures at age 0 are set aside for every fit, so that the likelihoods can be compared.
    """
    require_failures(Sample.from_lifetimes(table))
    _, set_aside = working_on_arrival(table)
    cohort = Cohort("", table.subset(table.time > 0))
    rows, refused = cohort.lifetimes, []
    models: dict[str, LifeModel] = {}
    for name in dict.fromkeys(distributions):
        try:
            models[name] = _fit(rows, name, confidence)
        except AnalysisError as refusal:
            refused.append({"distribution": name, "code": refusal.code, "cause": refusal.message})
    if not models:
        first = refused[0]
        raise AnalysisError(
            first["code"], f"No distribution could be ranked. {first['distribution']}: {first['cause']}"
        )

    ranking = _ranking(models, rows.units)
    ranked = {name: models[name] for name in ranking["distribution"]}
    best = next(iter(ranked.values()))
    panels = [
        probability_panel(f"{rank}. {model.title} (AICc +{excess:,.1f})", model, cohort, ages=17)
        for rank, excess, model in zip(ranking["rank"], ranking["delta_aicc"], ranked.values(), strict=True)
    ]
    return Result(
        verdict=_verdict(ranking, ranked, table.wording),
        summary={
            "units": rows.units,
            "failures": rows.failures,
            "zero_age_failures": set_aside,
            "best": next(iter(ranked)),
        },
        tables={"ranking": ranking, **({"refused": pd.DataFrame(refused)} if refused else {})},
        warnings=[*_warnings(ranked, refused, rows.failures), *zero_age(set_aside), *thin_risk_set(best, cohort)],
        charts=[side_by_side(panels, table.wording)],
        labels=_labels(table.wording),
    )


def _fit(rows: Lifetimes, name: str, confidence: float) -> LifeModel:
    """Wald limits keep a dozen plots quick. With a threshold they do not hold."""
    plain = name.removeprefix("threshold-")
    bounds: Literal["likelihood", "wald"] = "wald" if plain == name else "likelihood"
    model = fit_model(rows, plain, threshold=plain != name, bounds=bounds, confidence=confidence)
    if rows.units <= model.size + 1:
        message = f"AICc needs at least {model.size + 2} units for {counted(model.size, 'parameter')}."
        raise AnalysisError("few_failures", message)
    return model


def _ranking(models: Mapping[str, LifeModel], n: int) -> pd.DataFrame:
    ranking = pd.DataFrame(
        {
            "distribution": name,
            "parameters": model.size,
            "log_likelihood": model.log_likelihood,
            "aicc": -2 * model.log_likelihood + 2 * model.size * n / (n - model.size - 1),
            "distance": distance(model),
            "b10": model.quantile_estimate(0.1),
            "note": _note(model),
        }
        for name, model in models.items()
    )
    # Rounding must not decide the order of fits that are one and the same.
    excess = ranking["aicc"] - ranking["aicc"].min()
    ranking.insert(4, "delta_aicc", excess)
    ranking.insert(5, "weight", (support := np.exp(-np.minimum(excess, 1400) / 2)) / support.sum())
    ranking = ranking.iloc[np.argsort(excess.round(5).to_numpy(), kind="stable")].reset_index(drop=True)
    ranking.insert(0, "rank", ranking.index + 1)
    return ranking


def _note(model: LifeModel) -> str:
    if share := share_below_0(model):
        return f"It has {percent(share, 2)} of units failing before age 0."
    return f"On a boundary, where {model.boundary}." if model.boundary else ""


def _verdict(ranking: pd.DataFrame, ranked: Mapping[str, LifeModel], wording: Wording) -> str:
    titles, close = [model.title for model in ranked.values()], ranking[ranking["delta_aicc"] < _CLOSE]
    if len(titles) == 1:
        return f"Only the {titles[0]} distribution was fitted to {wording.units}, so there is nothing to compare."
    best = f"Of {len(titles)} distributions, the {titles[0]} fits {wording.units} best"
    if len(close) == 1:
        return f"{best}: its AICc is {number(ranking['delta_aicc'][1], 2)} below that of the {titles[1]}."
    low, high = close["b10"].min(), close["b10"].max()
    spread = f" Their B10 lives run from {number(low)} to {wording.age(high)}." if math.isfinite(high) else ""
    return f"{best}, but the data do not separate it from: {listing(titles[1 : len(close)], most=4)}.{spread}"


def _warnings(ranked: Mapping[str, LifeModel], refused: list[dict[str, Any]], failures: int) -> list[Caution]:
    cautions = []
    if failures < FEW_FAILURES:
        message = f"With only {counted(failures, 'failure')}, the ranking is largely chance. Choose by the physics."
        cautions.append(Caution("few_failures", message))
    if refused:
        names = listing((row["distribution"] for row in refused), most=len(refused))
        cautions.append(Caution("not_fitted", f"Not ranked, for the causes listed: {names}."))
    if edged := [name for name, model in ranked.items() if model.boundary]:
        message = (
            f"These fits lie on a boundary, as their notes say, and still pay for every parameter: {listing(edged)}."
        )
        cautions.append(Caution("boundary", message))
    return cautions


def _labels(wording: Wording) -> dict[str, str]:
    return {
        "summary.zero_age_failures": "Failures at age 0, set aside",
        "summary.best": "Lowest AICc",
        "ranking": "Distributions, best first",
        "ranking.log_likelihood": "Log-likelihood",
        "ranking.aicc": "AICc",
        "ranking.delta_aicc": "AICc above the best",
        "ranking.weight": "Akaike weight",
        "ranking.distance": DISTANCE,
        "ranking.b10": wording.label("B10 life"),
        "refused": "Distributions that could not be ranked",
    }
