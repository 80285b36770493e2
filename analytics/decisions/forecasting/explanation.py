"""In words: which factors a forecast allows for and why, and how it has done before."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analytics.decisions.fleet_model import wording
from analytics.decisions.fleet_model.factors import AGE, ATTRIBUTES, LEVEL, RECORD, SEASON, SIZE
from analytics.decisions.fleet_model.selection import FAILURES_FOR_A_FACTOR
from analytics.decisions.forecasting.basis import Basis
from analytics.decisions.forecasting.months import Months
from analytics.decisions.forecasting.projection import Projection, all_of_an_age
from analytics.decisions.forecasting.track_record import Trials
from analytics.wording import counted, listing, number, percent

GUESSES = {"last_period": "the same as in the months before", "last_year": "the same as a year before"}


def grounds(basis: Basis, trials: Trials | None, being_tested: bool) -> str:
    """For the verdict. A back-test of one curve with no past has nothing to add."""
    if being_tested and not (trials or basis.projection):
        return ""
    return f"{_factors(basis)} {_track_record(basis, trials)}"


def _factors(basis: Basis) -> str:
    request, projection = basis.request, basis.projection
    if request.is_single_curve:
        return "It takes one curve for all units, as asked."
    asked = bool(request.overrides.use or request.overrides.omit or request.overrides.size)
    if not projection:
        alone = "takes one constant rate" if basis.choice.distribution == "exponential" else "goes by age alone"
        if not basis.history:
            return f"It {alone}."
        return f"It {alone}: nothing else {'that was allowed ' * asked}explains the past failures better than chance."
    model, calendar = projection.model, projection.calendar
    used = [
        *["age"] * (model.shape != 1 or model.has_steps),
        *wording.differences(model),
        *["the recent level of failures"] * (calendar.level is not None),
        *["the season"] * (calendar.season is not None),
    ]
    if not used:
        return "It takes one constant rate, since the failures give no usable curve of age."
    why = f"{'each ' * (len(used) > 1)}helps to explain the past failures{', or was asked for' * asked}"
    return f"It allows for {wording.in_prose(used)}, since {why if len(used) > 1 else 'that ' + why}."


def _track_record(basis: Basis, trials: Trials | None) -> str:
    if not trials:
        dated = basis.history and basis.history.is_dated
        cause = "too short a history" if dated else "no dates" if basis.choice.failures else "no failures"
        return f"With {cause}, it has no past to be tried on."
    tried = f"{counted(len(trials.rows), 'earlier forecast')} of {counted(trials.months, 'month')}"
    own, guess = (number(trials.error(of), 2) for of in ("expected", "guess"))
    errors = f"{tried} it was out by {own} failures on average, against {guess} for guessing {GUESSES[trials.guess]}."
    text = f"In {errors}" if trials.beat_the_guess else f"It has not beaten the plain guess: in {errors}"
    return text if basis.allows_for_past_error else f"{text} The limits do not allow for those errors."


def factor_table(basis: Basis, months: Months) -> pd.DataFrame:
    findings = dict(_findings(basis.projection, months)) if basis.projection else {}
    if not basis.projection and basis.choice.distribution != "exponential":
        findings[AGE] = f"One {basis.choice.model.title} curve for all units."
    names = [SIZE, AGE, *(name for name in findings if name.startswith("attribute ")), RECORD, LEVEL, SEASON]
    rows = [(name, name in findings, findings.get(name) or _why_not(basis, name)) for name in names]
    if history := basis.history:
        rows += [(f"attribute {name}", False, f"Set aside: {wording.LEAKS[it]}.") for name, it in history.leaks.items()]
    model = basis.projection and basis.projection.model
    used = (*model.attributes, model.size) if model else ()
    unused = [name for name in (history.coding.attributes if history else ()) if name not in used]
    if unused or not used:
        rows.append((f"attributes {listing(unused)}".strip(), False, _why_not(basis, ATTRIBUTES)))
    return pd.DataFrame(rows, columns=["factor", "used", "finding"])


def _findings(projection: Projection, months: Months) -> Iterator[tuple[str, str]]:
    model, calendar, history = projection.model, projection.calendar, projection.origin.history
    if model.size:
        yield SIZE, f"Failures are taken to be in proportion to {model.size}."
    if model.shape != 1 or model.has_steps:
        text = f"Shape {number(model.shape, 3)}{' among like units' * model.tells_units_apart}"
        text += ", with some bands of age above that curve and some below." if model.has_steps else "."
        if model.oldest < np.inf:
            text += " Beyond the oldest age seen, the rate is held level."
        if all_of_an_age(history):
            text += " The units have aged together, so this may as well be a change over time."
        if calendar.level is not None:
            text += " Since the level drifts, the counts are averaged with those of a model without age."
        yield AGE, text
    for name in model.attributes:
        yield f"attribute {name}", wording.contrast(model, history, name)
    if model.record:
        whose = "Units" if model.repaired else "Positions"
        spread = percent(model.record.strength**-0.5, 2)
        yield (
            RECORD,
            f"{whose} that have failed often go on doing so: like ones differ by about {spread} in their rate.",
        )
    if calendar.level is not None:
        ratio = number(calendar.level[0], 2)
        yield LEVEL, f"The months stray from the model. Lately there were {ratio} times the failures that it expects."
    if calendar.season is not None:
        ratio = number(calendar.season.max() / calendar.season.min(), 2)
        worst, best = (months.name(int(each)) for each in (calendar.season.argmax(), calendar.season.argmin()))
        yield SEASON, f"{worst} has {ratio} times the failure rate of {best}."


def _why_not(basis: Basis, factor: str) -> str:
    history, request = basis.history, basis.request
    if request.is_single_curve or not request.overrides.allows(factor):
        return "Left out, as asked."
    if factor == AGE:
        return "The failures cannot show how the rate changes with age."
    if not basis.choice.failures:
        return "No unit has failed."
    if factor in (LEVEL, SEASON):
        if not (history and history.is_dated):
            return "There are no dates."
        return "The months keep to the model." if factor == LEVEL else "No season is shown in two years or more."
    if factor == RECORD and not (history and history.coding.record_of and (history.is_dated or history.has_attributes)):
        return "Not looked at."
    if factor != RECORD and not (history and (history.coding.sizes if factor == SIZE else history.coding.attributes)):
        return "No attribute measures the units." if factor == SIZE else "There are none to go by."
    if basis.choice.failures < FAILURES_FOR_A_FACTOR:
        return f"It takes {FAILURES_FOR_A_FACTOR} failures to tell."
    return "Failures are not in proportion to any attribute." if factor == SIZE else "No difference beyond chance."
