"""What is valid but unlikely. An entry is stored once its questions are answered; an import lists them."""

from collections.abc import Iterator
from itertools import chain

from fleet.recording.checks import fittings, meters, old_dates, repeats
from fleet.recording.checks.news import News, Question
from fleet.recording.replay.draft import Draft
from fleet.recording.wording import Questions
from fleet.records.models import Component
from fleet.tabular.controls import control


def news_in(draft: Draft) -> News:
    return News(draft.history, lambda record: not record.pk, lambda each: each in draft.removal_origins)


def questions_about(draft: Draft) -> Iterator[str]:
    """For the few events of a form or a request."""
    yield from (remark.question for remark in draft.remarks if remark.question)
    parts = [each for each in draft.added if isinstance(each, Component)]
    yield from (each.text for each in chain(questions_of_an_entry(news_in(draft)), fittings.mistyped_serials(parts)))


def questions_of_an_entry(news: News) -> Iterator[Question]:
    yield from repeats.repeated_failures(news)
    yield from repeats.repeated_repairs(news)
    yield from meters.new_meters(news)
    yield from meters.impossible_rates(news)
    yield from fittings.unfit_parts(news)
    yield from fittings.misplaced_parts(news)
    yield from old_dates.unlikely_dates(news)


def questions_of_an_import(draft: Draft) -> Questions:
    """Fewer than of an entry: many logs list no repairs, and new names have their own warnings."""
    news = news_in(draft)
    found = {
        "Are these meter readings right?": meters.impossible_rates(news),
        "Did these parts go back in with no repair, or does one serial stand for several?": fittings.unfit_parts(news),
        "Did these parts replace the failed ones? Those count as running until their removal is recorded.": (
            fittings.unremoved_parts(news)
        ),
        "Were these failures logged here already?": repeats.repeated_failures(news, of_imports_too=False),
    }
    asked = {
        heading: [(text, draft.origins.get(about) or draft.removal_origins[about]) for text, about in questions]
        for heading, questions in found.items()
    }
    waits = repeats.long_waits(news)
    rows = [(text, draft.removal_origins.get(about) or draft.origins[about]) for text, about in waits]
    return asked | {_one_failure_or_two(): rows}


def _one_failure_or_two() -> str:
    return (
        "Is each of these one failure, or two? With no repair on record, a removal for failure counts as one with the "
        "failure before it. If failures were repaired in place, import them as outages of no length, with "
        f"{control('value', 'event:CODE=outage')} and {control('set', 'duration_hours=0')}."
    )
