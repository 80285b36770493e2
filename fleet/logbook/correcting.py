"""The pages that show what was recorded, and correct or void it."""

from contextlib import nullcontext
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from fleet.logbook import event_log, state
from fleet.logbook.access import LOOKING, page, require
from fleet.logbook.correction_forms import CORRECTIONS, NO_FAULT, Correction, FindingForm, VoidForm, WhenForm, stamp_of
from fleet.logbook.event_log import ShownEvent
from fleet.logbook.fields import zone_of
from fleet.recording import correcting as recording
from fleet.records import locking
from fleet.records.event_log import KINDS, part_name
from fleet.records.failures import UNSCHEDULED
from fleet.records.models import Submission

_MEANWHILE = "Somebody changed this while you had it open. Check it as it is now, then try again."


def _turn(request: HttpRequest) -> Any:
    return locking.exclusive() if request.method == "POST" else nullcontext()


def _event(kind: str, pk: int) -> ShownEvent:
    if not (found := event_log.find([(kind, pk)])):
        raise Http404
    return found[0]


def _submitted(request: HttpRequest, key: str, *, only_added: bool = False) -> tuple[list[ShownEvent], int]:
    """What is left of a form's events, and how many there were."""
    lines = get_object_or_404(Submission, user=request.user, key=key).receipt
    lines = [line for line in lines if line["added"] or not only_added]
    return event_log.find((line["record"], line["id"]) for line in lines), len(lines)


def _home_of(events: list[ShownEvent]) -> tuple[str, str]:
    """The name and address of the page to go back to."""
    if len(events) == 1 and events[0].kind == "repair" and (part := events[0].part):
        return part_name(part), reverse("logbook:component", args=[part.pk])
    assets = [each.asset for each in events if each.part] or list({each.asset for each in events})
    if assets and (asset := assets[-1]) and (len(assets) == 1 or events[-1].part):
        return asset.tag, reverse("logbook:asset", args=[asset.pk])
    return "the search", reverse("logbook:home")


@page(*LOOKING)
def receipt(request: HttpRequest, key: str) -> HttpResponse:
    events, count = _submitted(request, key)
    context = {"title": "Recorded" if events else "Voided", "events": events, "voided": count - len(events), "key": key}
    with timezone.override(zone_of(events[0].asset if events else None)):
        return render(request, "logbook/receipt.html", context | {"home": _home_of(events)})


@page(*LOOKING)
def event(request: HttpRequest, kind: str, pk: int) -> HttpResponse:
    shown = _event(kind, pk)
    context = {
        "title": shown.text,
        "event": shown,
        "events": [each for each in event_log.job_of(shown) if each.name != shown.name],
        "versions": shown.record.history.select_related("history_user")[:20],
        "may_correct": request.user.has_perm(f"records.{shown.permission('change')}"),
        "may_void": request.user.has_perm(f"records.{shown.permission('delete')}"),
        "home": _home_of([shown]),
    }
    with timezone.override(zone_of(shown.asset)):
        return render(request, "logbook/event.html", context)


@page(*LOOKING)
def correct(request: HttpRequest, kind: str, pk: int) -> HttpResponse:
    with _turn(request):
        shown = _event(kind, pk)
        require(request, shown.permission("change"))
        job = event_log.job_of(shown)
        data = request.POST.copy() if request.method == "POST" else None
        context = {"title": "Correct", "subject": shown.text, "back": shown.address, "submit": "Save the correction"}
        with timezone.override(zone_of(shown.asset)):
            when = WhenForm(data=data, initial={"time": shown.time, "seen": stamp_of(job)})
            if len(job) > 1:
                when.fields["time"].help_text = f"{when.fields['time'].help_text} The rest of the job moves with it."
            details = CORRECTIONS[kind](data=data, instance=shown.record)
            if data and when.is_valid() and _corrected(request, shown, job, when, details):
                return redirect(shown.address)
            return render(request, "logbook/form.html", {"forms": [details, when], **context})


def _corrected(
    request: HttpRequest, shown: ShownEvent, job: list[ShownEvent], when: WhenForm, details: Correction
) -> bool:
    time, reason = when.cleaned_data["time"], when.cleaned_data["why"]
    moved, stale = time != shown.time, when.cleaned_data["seen"] != stamp_of(job)
    if not (moved or details.has_changed()):
        # A stale form that asks for what is on record is the second of a double tap.
        if not stale:
            when.add_error(None, "You changed nothing.")
        return stale
    if stale:
        when.data["seen"] = stamp_of(job)  # type: ignore[index]
        when.add_error(None, _MEANWHILE)
        return False
    require(request, *(each.permission("change") for each in (job if moved else [shown])))

    def edit() -> dict[str, Any]:
        if not details.is_valid():
            # The form shows its own errors.
            raise ValidationError([])
        return {name: details.cleaned_data[name] for name in details.changed_data}

    try:
        with transaction.atomic():
            recording.correct(shown, job, time, reason, edit)
    except ValidationError as error:
        when.add_error(None, ValidationError(error.messages))
        return False
    messages.success(request, "Corrected.")
    return True


@page(*LOOKING)
def void_event(request: HttpRequest, kind: str, pk: int) -> HttpResponse:
    if kind not in KINDS:
        raise Http404
    require(request, ShownEvent(kind, None).permission("delete"))
    with _turn(request):
        found = event_log.find([(kind, pk)])
        return _void(request, event_log.job_of(found[0]) if found else [], reverse("logbook:event", args=[kind, pk]))


@page(*LOOKING)
def void_receipt(request: HttpRequest, key: str) -> HttpResponse:
    with _turn(request):
        return _void(request, _submitted(request, key, only_added=True)[0], reverse("logbook:receipt", args=[key]))


def _void(request: HttpRequest, events: list[ShownEvent], back: str) -> HttpResponse:
    if not events:
        messages.info(request, "That has been voided.")
        return redirect("logbook:home")
    with timezone.override(zone_of(events[0].asset)):
        data = request.POST.copy() if request.method == "POST" else None
        form = VoidForm(events, data=data, initial={"seen": stamp_of(events)})
        if data and data.get("seen") != stamp_of(events):
            data["seen"] = stamp_of(events)
            form.add_error(None, _MEANWHILE)
        if form.is_valid():
            chosen = [each for each in events if each.name in form.cleaned_data["events"]]
            require(request, *(each.permission("delete") for each in chosen))
            texts, (_, home) = [each.text for each in chosen], _home_of(events)
            try:
                with transaction.atomic():
                    recording.void(chosen, form.cleaned_data["why"])
            except ValidationError as error:
                form.add_error(None, ValidationError(error.messages))
            else:
                messages.success(request, f"Voided. {'. '.join(texts[:5])}{' and more' * (len(texts) > 5)}.")
                return redirect(home)
        context = {"title": "Void", "submit": "Void what is ticked", "back": back, "danger": True}
        return render(request, "logbook/form.html", {"forms": [form], **context})


@page(*LOOKING, "change_installation", "change_failure")
def finding(request: HttpRequest, pk: int) -> HttpResponse:
    with _turn(request):
        installation = get_object_or_404(state.installations(), pk=pk)
        if installation.removal_reason not in UNSCHEDULED:
            raise Http404
        removal = ShownEvent("removal", installation)
        form = FindingForm(installation, data=request.POST if request.method == "POST" else None)
        if form.is_valid():
            found = form.cleaned_data["found"]
            mode = installation.component.type.modes.get(pk=found) if found.isdigit() else None
            try:
                with transaction.atomic():
                    recording.record_finding(
                        installation, faulty=found != NO_FAULT, mode=mode, note=form.cleaned_data["note"]
                    )
            except ValidationError as error:
                form.add_error(None, ValidationError(error.messages))
            else:
                messages.success(request, "The finding is recorded.")
                return redirect(removal.address)
    subject = f"{part_name(installation.component)}, taken off {installation.place} at {removal.when}"
    back = reverse("logbook:component", args=[installation.component_id])
    context = {"title": "Shop finding", "subject": subject, "back": back, "submit": "Record"}
    return render(request, "logbook/form.html", {"forms": [form], **context})
