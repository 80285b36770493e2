"""The choice of a life distribution, and how closely it follows the failures."""

import math
from dataclasses import replace

import numpy as np

from analytics.decisions.assessment.pattern import bounds_for, is_inspected
from analytics.decisions.assessment.steps import Steps
from analytics.decisions.choice import Distribution, choose_model
from analytics.life.cohorts import Cohort
from analytics.life.fitting.fit_charts import probability_plot
from analytics.life.fitting.fit_checks import thin_risk_set
from analytics.life.rates.time_on_test import TimeOnTest
from analytics.lifetimes import Lifetimes
from analytics.models.life_model import LifeModel
from analytics.models.wording import life_clause
from analytics.wording import number, percent

STEP = "Model"
_TOLERATED_GAP = 0.05


def model_step(lives: Lifetimes, is_level: bool, steps: Steps, confidence: float) -> str:
    """Add the step, and return the name of the distribution."""
    asked: Distribution | None = "exponential" if is_level else None
    choice = choose_model(lives, asked, rivals=True, bounds=bounds_for(lives), confidence=confidence)
    model, cohort = choice.model, Cohort("", lives)
    if choice.assumed_constant:
        why = "These failures cannot give a shape, so the rate is taken as constant."
    elif is_level:
        why = "A level rate needs no other."
    elif choice.gain:
        why = f"Its AIC is {number(choice.gain, 3)} below the Weibull's."
    else:
        why = "Neither the lognormal nor the log-logistic fits clearly better."

    life = model.estimate_quantile(0.1)
    beyond = "" if cohort.first_age <= life.value <= cohort.last_age else ", outside the ages observed"
    clause = life_clause(0.1, life, lives.wording, confidence, "The age by which 10% fail")
    check = _check(model, lives, steps, confidence)
    steps.add(STEP, f"{model.title[0].upper()}{model.title[1:]} lives. {clause}{beyond}.", f"{why} {check}")
    steps.warnings += thin_risk_set(model, cohort)
    steps.charts.append(probability_plot(model, cohort))
    return choice.distribution


def _check(model: LifeModel, lives: Lifetimes, steps: Steps, confidence: float) -> str:
    """On the clock of its own cumulative hazard, a true model has a level rate. Kolmogorov's bound errs towards it."""
    if is_inspected(lives):
        return "Failures found by inspection allow no test of the fit: see the probability plot."
    met = replace(
        lives, time=model.curve().cumulative_hazard(lives.time), entry=model.curve().cumulative_hazard(lives.entry)
    )
    plot = TimeOnTest.of(Cohort("", met.subset((met.time > met.entry) & np.isfinite(met.time))))
    gap = max(*plot.excursions(), 0.0)
    found = (
        f"At any age, the failures seen so far differ from those fitted by at most {percent(gap, 2)} of all failures"
    )
    if gap <= _TOLERATED_GAP:
        return f"{found}, which is a close fit."
    if gap <= math.sqrt(-math.log((1 - confidence) / 2) / (2 * plot.size)):
        return f"{found}, which chance can explain."
    steps.warn("poor_fit", f"The {model.title} distribution fits poorly, so take its figures as rough. {found}.")
    return f"{found}, which is a poor fit."
