"""Life distributions fitted to the same rows, and ranked by the corrected Akaike information criterion."""

from collections.abc import Mapping
from typing import Annotated, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import Field

from analytics.errors import AnalysisError
from analytics.life.cohorts import FEW_FAILURES, Cohort
from analytics.life.fitting import rank_fits_wording as say
from analytics.life.fitting.fit import working_on_arrival
from analytics.life.fitting.fit_charts import probability_plots
from analytics.life.fitting.fit_checks import share_below_0, thin_risk_set
from analytics.life.fitting.goodness import distance
from analytics.lifetimes import Lifetimes
from analytics.models.catalogue import fit_model
from analytics.models.fitting import require_failures
from analytics.models.life_model import LifeModel
from analytics.models.likelihood import Sample
from analytics.models.names import Candidate, PlainName
from analytics.models.wording import zero_age
from analytics.options import Confidence
from analytics.results import Result
from analytics.wording import counted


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
    titled = {
        f"{rank}. {model.title} (AICc +{excess:,.1f})": model
        for rank, excess, model in zip(ranking["rank"], ranking["delta_aicc"], ranked.values(), strict=True)
    }
    edged = [name for name, model in ranked.items() if model.boundary]
    return Result(
        verdict=say.verdict(ranking, [model.title for model in ranked.values()], table.wording),
        summary={
            "units": rows.units,
            "failures": rows.failures,
            "zero_age_failures": set_aside,
            "best": next(iter(ranked)),
        },
        tables={"ranking": ranking, **({"refused": pd.DataFrame(refused)} if refused else {})},
        warnings=[
            *([say.few_failures(rows.failures)] if rows.failures < FEW_FAILURES else []),
            *([say.not_fitted([row["distribution"] for row in refused])] if refused else []),
            *([say.boundary(edged)] if edged else []),
            *([zero_age(set_aside)] if set_aside else []),
            *thin_risk_set(best, cohort),
        ],
        charts=[probability_plots(titled, cohort)],
        labels=say.labels(table.wording),
        model=best,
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
            "b10": model.quantile(0.1),
            "note": say.note(model.boundary, share_below_0(model)),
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
