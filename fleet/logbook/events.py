"""The pages that show what was recorded, and who has changed or voided it since."""

from collections.abc import Sequence
from typing import Any, TypeVar

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone

from fleet.logbook import state
from fleet.logbook.access import LOOKING, page
from fleet.logbook.event_log import ShownEvent, shown
from fleet.recording import jobs, reassigning
from fleet.recording.correcting import is_second_hand
from fleet.recording.screens.zones import zone_of
from fleet.records import event_history
from fleet.records.event_log import KINDS, LoggedEvent, carrier_name, find
from fleet.records.history import with_parents
from fleet.records.models import Asset, Component, Submission
from fleet.records.versions import VOIDED

R = TypeVar("R", Asset, Component)


def page_of(carrier: Asset | Component) -> str:
    return reverse("logbook:asset" if isinstance(carrier, Asset) else "logbook:component", args=[carrier.pk])


def home_of(events: Sequence[LoggedEvent]) -> tuple[str, str]:
    """The name and address of the page to go back to: for a child, that of the asset that has its parent, if any."""
    homes: list[Any] = [each.asset for each in shown(events) if each.part] or list(
        {each.asset for each in shown(events)}
    )
    last = next((each for each in reversed(events) if each.part), None)
    if all(each.kind == "repair" for each in events) and last:
        parts = [each.record.component for each in events]
        homes = [min(parts, key=lambda part: len(with_parents([part.pk])))]
    elif last and last.installation and (parent := _if_on_record(last.installation.parent)):
        homes = [state.asset_carrying(parent) or parent]
    if homes and (len(homes) == 1 or events[-1].part) and (home := _if_on_record(homes[-1])):
        return carrier_name(home), page_of(home)
    return "the search", reverse("logbook:home")


def _if_on_record(record: R | None) -> R | None:
    """What a voided event was about may have gone too."""
    return record if record and type(record).objects.filter(pk=record.pk).exists() else None


@page(*LOOKING)
def receipt(request: HttpRequest, key: str) -> HttpResponse:
    submission = get_object_or_404(Submission, user=request.user, key=key)
    own = jobs.recorded_in(submission).events
    completed = find((line["record"], line["id"]) for line in submission.receipt if not line["added"])
    added = sum(line["added"] for line in submission.receipt)
    events = shown(sorted({*own, *completed} if own or not added else (), key=lambda each: each.order))
    context = {"title": "Recorded" if events else "Voided", "events": events, "voided": added > len(own), "key": key}
    with timezone.override(zone_of(events[0].asset if events else None)):
        return render(request, "logbook/receipt.html", context | {"home": home_of(events), "voidable": bool(own)})


def event_or_voided(kind: str, pk: int) -> ShownEvent:
    if found := find([(kind, pk)]):
        return ShownEvent.of(found[0])
    edits = event_history.edits_of(kind, pk) if kind in KINDS else []
    if voiding := next((each for each in edits if each.kind == kind and each.verb == VOIDED), None):
        return ShownEvent.voided(voiding)
    raise Http404


@page(*LOOKING)
def event(request: HttpRequest, kind: str, pk: int) -> HttpResponse:
    subject = event_or_voided(kind, pk)
    context = {
        "title": f"Voided. {subject.text}" if subject.voiding else subject.text,
        "event": subject,
        "part": _if_on_record(subject.part) if subject.installation else None,
        "edits": event_history.edits_of(kind, pk),
        "home": home_of([subject]),
    }
    if not subject.voiding:
        logged = LoggedEvent(kind, subject.record)
        may_correct = request.user.has_perm(f"records.{subject.permission('change')}")
        context |= {
            "events": shown(each for each in jobs.job_of(logged).events if each != logged),
            "second_hand": kind == "installation" and is_second_hand(subject.record),
            "may_correct": may_correct,
            "may_reassign": may_correct and reassigning.is_reassignable(logged),
            "may_void": request.user.has_perm(f"records.{subject.permission('delete')}"),
        }
    with timezone.override(zone_of(subject.asset)):
        return render(request, "logbook/event.html", context)
