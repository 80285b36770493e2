"""What an import comes to in the analyses. A job code that is misread shows here, and nowhere else."""

from typing import NamedTuple

from analytics.wording import counted, listing
from fleet.recording.checks.plausibility import news_in
from fleet.recording.checks.repeats import new_failures
from fleet.recording.checks.starts import questions_about_starts
from fleet.recording.replay.draft import Draft
from fleet.records.models import Failure, Installation, Reason


class Outcome(NamedTuple):
    failures: int
    planned_removals: int
    questions: list[str]


def outcome_of(draft: Draft) -> Outcome:
    news = news_in(draft)
    removed = list(filter(news.has_new_removal, draft.history.installations))
    failed = [installation.component.type for installation, _, _ in new_failures(news)]
    cancelled = sum(
        each.removal_reason == Reason.NO_FAULT_FOUND
        and (cause := news.failures_in(each).cause) is not None
        and not cause.pk
        for each in removed
    )
    planned = sum(each.removal_reason == Reason.PREVENTIVE for each in removed)
    worked_on = [each.component.type for each in removed]
    worked_on += [each.component.type for each in draft.history.repairs if news.is_new(each)]
    questions = []
    if worked_on and not failed and not _ever_failed({each.pk for each in worked_on}):
        types = listing(sorted({each.name for each in worked_on}))
        jobs = counted(len(worked_on), "removal or repair", "removals or repairs")
        questions.append(
            f"Did no {types} ever fail? There are {jobs} but no failures, so every part counts as a survivor. "
            "Check what the file's codes are taken to mean."
        )
    return Outcome(len(failed) - cancelled, planned, [*questions, *questions_about_starts(draft)])


def _ever_failed(types: set[int]) -> bool:
    return (
        Failure.objects.filter(installation__component__type__in=types - {None}).exists()
        or Installation.objects.filter(component__type__in=types - {None}, removal_reason=Reason.FAILURE).exists()
    )
