"""The pages that correct or void what was recorded."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.forms import BaseForm
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from fleet.logbook import state
from fleet.logbook.access import LOOKING, page, require
from fleet.logbook.browsing import choose_asset, chosen_carrier, search_in
from fleet.logbook.correction_forms import CORRECTIONS, NO_FAULT, FindingForm, ReassignmentForm, VoidForm
from fleet.logbook.event_log import ShownEvent, shown
from fleet.logbook.events import event_or_voided, home_of
from fleet.photos.attaching import carry_over
from fleet.recording import correcting, jobs, reassigning, voiding
from fleet.recording.adding import EntryError
from fleet.recording.screens.stale_forms import Comparison, Opened
from fleet.recording.screens.zones import zone_of
from fleet.records import locking
from fleet.records.event_log import KINDS, LoggedEvent, find, part_name
from fleet.records.failures import UNSCHEDULED
from fleet.records.models import Submission


def _turn(request: HttpRequest) -> Any:
    return locking.exclusive() if request.method == "POST" else nullcontext()


def _sent(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None


def _event(kind: str, pk: int) -> LoggedEvent:
    if not (found := find([(kind, pk)])):
        raise Http404
    return found[0]


def _serve(request: HttpRequest, form: BaseForm, save: Callable[[], str], **context: Any) -> HttpResponse:
    """`save` gives the address to go on to. If it refuses or asks, the form is shown again."""
    if form.is_valid():
        try:
            return redirect(save())
        except ValidationError as error:
            form.add_error(None, ValidationError(error.messages))
        except EntryError as error:
            context.update(doubts=error.messages, confirmation=error.confirmation)
    return render(request, "logbook/form.html", {"form": form, **context})


@page(*LOOKING)
def correct(request: HttpRequest, kind: str, pk: int) -> HttpResponse:
    with _turn(request):
        event = _event(kind, pk)
        require(request, event.permission("change"))
        subject, job = ShownEvent.of(event), jobs.job_of(event).events

        def save() -> str:
            if not (changes := form.changes()):
                if not ((opened := Opened.read(request.POST)) and opened.changes_since()):
                    raise ValidationError("You changed nothing.")
                messages.info(request, "This correction is on record already. It was not saved again.")
                return subject.address
            require(request, *(each.permission("change") for each in job if "time" in changes))
            confirmed = request.POST.get("confirm", "")
            corrected = correcting.correct(event, changes, form.cleaned_data["why"], confirmed=confirmed)
            messages.success(request, "Corrected.")
            return ShownEvent.of(corrected).address

        with timezone.override(zone_of(subject.asset)):
            form = CORRECTIONS[kind](event, alone=len(job) == 1, data=_sent(request))
            context: dict[str, Any] = {"title": "Correct", "subject": subject.text, "back": subject.address}
            if reassigning.is_reassignable(event):
                context["aside"] = (
                    "Wrong part? Move it to the right one",
                    reverse("logbook:reassign", args=[kind, pk]),
                )
            comparison = Comparison(form, apart=["why"])
            return _serve(request, form, save, comparison=comparison, submit="Save the correction", **context)


@page(*LOOKING)
def reassign(request: HttpRequest, kind: str, pk: int) -> HttpResponse:
    """`?asset=` is where the right part was, if not on the same asset; `?elsewhere` asks for that."""
    with _turn(request):
        event = _event(kind, pk)
        if not reassigning.is_reassignable(event):
            raise Http404
        subject, job = ShownEvent.of(event), jobs.whole_job_of(event)
        moving = [each for each in job.events if each.part]
        require(request, *(each.permission("change") for each in moving))
        if "elsewhere" in request.GET and "asset" not in request.GET:
            return choose_asset(request, "Move to the right part", {"elsewhere": "yes"})
        place = event.installation.carrier
        carrier = chosen_carrier(request) or state.asset_carrying(place, event.time, before=True) or place
        form = ReassignmentForm(event, job, carrier, search_in(request), data=_sent(request))
        kept = {"asset": request.GET["asset"]} if "asset" in request.GET else {}
        search = {"searchable": form.is_cut or bool(form.query), "query": form.query, "kept": kept}

        def save() -> str:
            right, confirmed = form.candidates[form.cleaned_data["part"]], request.POST.get("confirm", "")
            why = form.cleaned_data["why"]
            moved = carry_over(event, lambda: reassigning.reassign(event, right, why, confirmed=confirmed))
            messages.success(request, f"Moved to the {part_name(right.component)}.")
            return ShownEvent.of(moved).address

        text = f"{subject.text}.{' The rest of the job goes with it.' * (len(moving) > 1)}"
        context = {"title": "Move to the right part", "subject": text, "back": subject.address, "submit": "Move it"}
        with timezone.override(zone_of(subject.asset)):
            return _serve(request, form, save, aside=("It was on another asset", "?elsewhere"), **context, **search)


@page(*LOOKING)
def void_event(request: HttpRequest, kind: str, pk: int) -> HttpResponse:
    if kind not in KINDS:
        raise Http404
    require(request, LoggedEvent(kind, None).permission("delete"))
    with _turn(request):
        subject = event_or_voided(kind, pk)
        if subject.voiding:
            return _voided_before(request, subject.address)
        return _void(request, jobs.whole_job_of(LoggedEvent(kind, subject.record)), subject.address)


@page(*LOOKING)
def void_receipt(request: HttpRequest, key: str) -> HttpResponse:
    with _turn(request):
        submission = get_object_or_404(Submission, user=request.user, key=key)
        return _void(request, jobs.recorded_in(submission), reverse("logbook:receipt", args=[key]))


def _voided_before(request: HttpRequest, address: str) -> HttpResponse:
    messages.info(request, "That has been voided already. Nothing more was voided.")
    return redirect(address)


def _void(request: HttpRequest, job: jobs.Job, back: str) -> HttpResponse:
    ticked = set(request.POST.getlist("events"))
    if not job.events or (ticked and ticked.isdisjoint(each.name for each in job.events)):
        return _voided_before(request, back)

    def save() -> str:
        require(request, *(each.permission("delete") for each in form.chosen))
        kept = [each for each in form.chosen if job.sharer(each)]
        gone, (_, home) = [each for each in form.chosen if each not in kept], home_of(job.events)
        voiding.void(job, form.chosen, form.cleaned_data["why"], form.cleaned_data.get("removal_reason", ""))
        _tell(request, "Voided.", gone)
        _tell(request, "Kept for another job.", kept)
        if form.cleaned_data.get("removal_reason") == "failure":
            messages.warning(request, "The removal still counts as a failure.")
        return home

    with timezone.override(zone_of(ShownEvent.of(job.events[0]).asset)):
        form = VoidForm(job, data=_sent(request))
        context = {"title": "Void", "submit": "Void what is ticked", "back": back, "danger": True}
        return _serve(request, form, save, voiding=job.events, **context)


def _tell(request: HttpRequest, heading: str, events: list[LoggedEvent]) -> None:
    if texts := [each.text for each in shown(events[:5])]:
        messages.success(request, f"{heading} {'. '.join(texts)}{' and more' * (len(events) > 5)}.")


@page(*LOOKING, "change_installation", "change_failure")
def finding(request: HttpRequest, pk: int) -> HttpResponse:
    with _turn(request):
        installation = get_object_or_404(state.installations(), pk=pk, removal_reason__in=UNSCHEDULED)
        removal, form = ShownEvent("removal", installation), FindingForm(installation, data=_sent(request))

        def save() -> str:
            found, note = form.cleaned_data["found"], form.cleaned_data["note"]
            mode = installation.component.type.modes.get(pk=found) if found.isdigit() else None
            is_news = correcting.record_finding(installation, faulty=found != NO_FAULT, mode=mode, note=note)
            messages.success(request, f"The finding is recorded{'' if is_news else ' already: nothing had to change'}.")
            return removal.address

        place = installation.place_in_words
        context = {
            "title": "Shop finding",
            "subject": f"{part_name(installation.component)}, taken off {place} at {removal.when}",
            "back": reverse("logbook:component", args=[installation.component_id]),
        }
        with timezone.override(zone_of(removal.asset)):
            return _serve(request, form, save, comparison=Comparison(form), submit="Record", **context)
