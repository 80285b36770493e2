"""The sentences, warnings and headings of `changes`. A finding's sentence has no statistical term."""

from collections.abc import Iterator

import pandas as pd

from analytics.cautions import Caution
from analytics.decisions.changes.findings import INSTALLED, MODE, Finding
from analytics.decisions.changes.mix import Fleet
from analytics.decisions.changes.search import Survey
from analytics.decisions.changes.steps import FEWEST_FAILURES
from analytics.wording import Wording, counted, listing, number, percent


def day(date: pd.Timestamp | None) -> str:
    return f"{date.day} {date.month_name()} {date.year}" if date else ""


def message(found: Finding) -> str:
    were = "was" if number(found.expected, 2) == "1" else "were"
    due = f"{found.expected:,.0f}" if found.expected >= 10 else number(found.expected, 2)
    counts, times = f"{found.observed:,.0f} where {due} {were} expected", f"{number(found.ratio, 2)} times as often"
    if found.kind == "unit":
        name = f"{'Asset' if found.attribute == 'asset' else 'Unit'} {found.value}"
        return f"{name} has had {counted(found.observed, 'failure')}, where others like it would have had {due}."
    if found.kind == "batch":
        aside = f", leaving aside {listing(_group(each)[1] for each in found.set_aside)}" * bool(found.set_aside)
        return f"Units{_group(found)[1].removeprefix('units')} have failed {times} as the others{aside}: {counts}."
    own = "" if found.whole_fleet else " " + " ".join(_group(found))
    if found.kind == "silence":
        seen = f"only {counted(found.observed, 'failure')}" if found.observed else "no failure"
        plural = found.observed > 1
        if found.end:
            start = f"From {day(found.date)} to {day(found.end)}, {seen} {'were' if plural else 'was'} recorded"
        else:
            start = f"Since {day(found.date)}, {seen} {'have' if plural else 'has'} been recorded"
        return f"{start}{own}, where {due} {were} expected. Records may be missing."
    size = times if found.kind == "rise" else f"{percent(1 - found.ratio, 2)} less often"
    if found.end:
        text = f"From about {day(found.date)} to {day(found.end)}, failures{own} came {size}: {counts}."
    else:
        text = f"Since about {day(found.date)}, failures{own} have come {size}: {counts}."
    if found.whole_fleet and found.attribute:
        text += f" Most of the {found.kind} is in failures {' '.join(_group(found))}."
    rivals = " or ".join(["units' age"] * found.may_be_age + ["season"] * found.may_be_season)
    return f"{text} The {rivals} could also explain it." if rivals else text


def _group(found: Finding) -> tuple[str, str]:
    """What follows "failures": a preposition, and the group."""
    if found.attribute == MODE:
        return "by", str(found.value)
    if found.attribute == INSTALLED:
        months = [f"{each.strftime('%B')} {each.year}" for each in map(pd.Period, str(found.value).split(" to "))]
        return "of", f"units installed {'from' if months[1:] else 'in'} {' to '.join(months)}"
    if found.attribute in ("site", "asset", "unit") and found.kind != "batch":
        return "at" if found.attribute == "site" else "on", f"{found.attribute} {found.value}"
    joined = {"site": "at", "batch": "of", "lot": "of", "type": "of"}.get(str(found.attribute), "with")
    return "of", f"units {joined} {str(found.attribute).replace('_', ' ')} {found.value}"


def verdict(survey: Survey, fleet: Fleet, wording: Wording) -> str:
    failures, dates = survey.grid.counts.sum(), fleet.service.dates
    basis = f"{counted(failures, 'failure')} of {wording.units} since {day(dates[0])}"
    if not survey.steps:
        return f"With {basis}, it is too early to look for changes: that takes {FEWEST_FAILURES}."
    if survey.changes:
        current = [each for each in survey.changes if not each.end] or survey.changes
        sentences = [message(current[0])]
        if others := len(survey.changes) - 1:
            sentences.append(f"{counted(others, 'other change or silence', 'other changes or silences')} found.")
    else:
        sentences = [f"The {basis} show no lasting change in the rate, and no silence."]
    sentences += [message(each[0]) for each in (survey.batches, survey.units) if each]
    return " ".join(sentences)


def allowed_for(survey: Survey, fleet: Fleet) -> str:
    form = survey.steps.fit.form if survey.steps else None
    factors = [*["age"] * bool(form and form.ages), *["season"] * bool(form and form.waves)]
    factors += [*filter(None, [fleet.size]), *fleet.effects, *["own record"] * fleet.has_record]
    return listing(["exposure", *factors], most=20)


def cautions(survey: Survey, fleet: Fleet, is_ledger: bool) -> Iterator[Caution]:
    if not survey.steps:
        yield Caution("few_failures", f"With fewer than {FEWEST_FAILURES} failures, nothing was searched for.")
    elif is_ledger and any(each.kind != "silence" for each in survey.changes):
        yield Caution("no_ages", "The table has no ages, so a change may be no more than the fleet growing older.")


LABELS = {
    "changes": "Changes and silences",
    "batches": "Batches that fail more than the rest",
    "units": "Units that fail more than their peers",
    "periods": "Failures seen and expected",
    "periods.start": "First day",
    "periods.expected": "Expected, with the changes",
    "periods.unchanged": "Expected at the first level",
    "summary.batches": "Bad batches",
    "summary.units": "Bad units",
    "summary.dispersion": "Scatter (1 if failures come singly)",
    **{
        f"{table}.{name}": text
        for table in ("changes", "batches", "units")
        for name, text in {
            "date": "From",
            "end": "To",
            "observed": "Failures",
            "attribute": "Group by",
            "value": "Group",
            "whole_fleet": "Figures of the whole fleet",
            "message": "Finding",
        }.items()
    },
}
