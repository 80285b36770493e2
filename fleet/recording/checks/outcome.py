"""What an import comes to in the analyses. A job code that is misread shows here, and nowhere else."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from analytics.wording import counted, listing
from fleet.recording.checks.plausibility import news_in
from fleet.recording.checks.repeats import new_failures
from fleet.recording.checks.starts import questions_about_starts
from fleet.recording.replay.draft import Draft
from fleet.recording.replay.reassignment import place_of
from fleet.recording.wording import PRESUMED_PART
from fleet.records.failures import has_ever_failed
from fleet.records.models import Installation, Reason
from fleet.records.survivors import missing_survivors
from fleet.tabular.controls import control


class Outcome(NamedTuple):
    failures: int
    planned_removals: int
    questions: list[str]


def outcome_of(draft: Draft) -> Outcome:
    news = news_in(draft)
    removed = list(filter(news.has_new_removal, draft.history.installations))
    failed = [installation for installation, _, _ in new_failures(news)]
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
    if worked_on and not failed and not has_ever_failed({each.pk for each in worked_on}):
        types = listing(sorted({each.name for each in worked_on}))
        jobs = counted(len(worked_on), "removal or repair", "removals or repairs")
        questions.append(
            f"Did no {types} ever fail? There are {jobs} but no failures, so every part counts as a survivor. "
            "Check what the file's codes are taken to mean."
        )
    return Outcome(
        len(failed) - cancelled, planned, [*questions, *_survivors(draft, failed), *questions_about_starts(news)]
    )


def _survivors(draft: Draft, failed: list[Installation]) -> Iterator[str]:
    """Of the places for whose failures this import presumes a part."""
    if not (presumed := set(draft.remarks.get(PRESUMED_PART, ()))):
        return
    failures = Counter(map(place_of, failed))
    counts, places = defaultdict(list), defaultdict(set)
    for each in (each for each in draft.history.installations if not each.pk):
        places[each.component.type.name].add(place_of(each))
        if not each.time_known and draft.origins[each] in presumed:
            counts[each.component.type.name].append(failures[place_of(each)])
    for name, own in counts.items():
        stored = Installation.objects.filter(component__type__name=name).values("asset", "position").distinct().count()
        if found := missing_survivors(filter(None, own), own.count(0), stored + len(places[name])):
            yield (
                f"Are survivors missing? {found.text(name)}. Import a list of all these parts too, with "
                f"{control('set', 'installed=unknown')} if it has no dates."
            )
