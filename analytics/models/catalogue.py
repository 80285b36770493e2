"""The life distributions by name, and the way in which each is fitted."""

from analytics.errors import AnalysisError
from analytics.estimates import Bounds
from analytics.lifetimes import Lifetimes
from analytics.models.distributions.family import Family
from analytics.models.distributions.gamma import Gamma
from analytics.models.distributions.gompertz import GOMPERTZ
from analytics.models.distributions.hazard_families import ExponentiatedExponential, LinearFailureRate, Makeham, Pareto
from analytics.models.distributions.location_scale import DISTRIBUTIONS, EXPONENTIAL, NORMAL, SMALLEST_EXTREME_VALUE
from analytics.models.distributions.mixtures import DefectiveWeibull, WeibullMixture
from analytics.models.fitting import fit_distribution, fit_exponential, fit_family
from analytics.models.life_model import LifeModel
from analytics.models.likelihood import Sample
from analytics.models.threshold import fit_threshold

WITH_THRESHOLD = {
    "weibull": DISTRIBUTIONS["weibull"],
    "lognormal": DISTRIBUTIONS["lognormal"],
    "exponential": EXPONENTIAL,
}
FAMILIES: dict[str, Family] = {
    "exponential": EXPONENTIAL,
    **DISTRIBUTIONS,
    "normal": NORMAL,
    "smallest-extreme-value": SMALLEST_EXTREME_VALUE,
    "gamma": Gamma(),
    "linear-failure-rate": LinearFailureRate(),
    "gompertz": GOMPERTZ,
    "makeham": Makeham(),
    "pareto": Pareto(),
    "exponentiated-exponential": ExponentiatedExponential(),
    "defective-weibull": DefectiveWeibull(),
    "weibull-mixture": WeibullMixture(),
}


def fit_model(
    table: Lifetimes,
    name: str,
    *,
    threshold: bool = False,
    shape: float | None = None,
    bounds: Bounds = "likelihood",
    confidence: float = 0.95,
) -> LifeModel:
    """Fit by maximum likelihood, leaving out rows that end at age 0."""
    family = FAMILIES[name]
    if shape is not None and (name != "weibull" or threshold):
        asked = f"threshold {family.title}" if threshold else family.title
        raise AnalysisError("invalid_option", f"Only the Weibull takes a fixed shape, not the {asked}.")
    if threshold:
        if name not in WITH_THRESHOLD:
            message = f"The Weibull, lognormal and exponential take a threshold, but not the {family.title}."
            raise AnalysisError("invalid_option", message)
        return fit_threshold(table, WITH_THRESHOLD[name], bounds, confidence)
    if name in DISTRIBUTIONS:
        return fit_distribution(table, DISTRIBUTIONS[name], shape=shape, bounds=bounds, confidence=confidence)
    if family is EXPONENTIAL:
        return fit_exponential(table, bounds, confidence)
    model = fit_family(Sample.from_lifetimes(table), family, bounds, confidence)
    if isinstance(family, WeibullMixture) and gain_over_weibull(model, table) < model.cutoff:
        # The limits of every parameter would then take in all values.
        message = "One Weibull fits about as well as two, so the data cannot tell two populations apart. Fit one."
        raise AnalysisError("no_finite_estimate", message)
    return model


def gain_over_weibull(model: LifeModel, table: Lifetimes) -> float:
    """Twice the gain in log-likelihood."""
    return 2 * (model.log_likelihood - fit_distribution(table).log_likelihood)
