"""The pages that record new events."""

import re
import uuid
from datetime import tzinfo
from functools import partial
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from analytics.wording import counted
from fleet.logbook import installation_forms as forms
from fleet.logbook import state
from fleet.logbook.access import LOOKING, number_in, page, require
from fleet.logbook.browsing import assets_of_site, choose_carrier, chosen_carrier
from fleet.logbook.entry_forms import EntryForm
from fleet.logbook.events import page_of
from fleet.logbook.repair_form import RepairForm
from fleet.logbook.round_form import RoundForm, has_readings, turn_in
from fleet.logbook.wording import natural_order
from fleet.photos.uploads import Upload
from fleet.recording import adding
from fleet.recording.screens.zones import zone_of
from fleet.records import locking
from fleet.records.event_log import carrier_name, part_name
from fleet.records.models import Asset, Component, Installation, Site

# Django takes 1,000 fields in a request, and a meter has two.
_ASSETS_A_ROUND = 40


def _serve(request: HttpRequest, make: partial[Any], zone: tzinfo, **context: Any) -> HttpResponse:
    with timezone.override(zone):
        if request.method != "POST":
            form = make(initial={**make.keywords.get("initial", {}), "key": uuid.uuid4().hex})
        else:
            upload = Upload(request)
            # What the form knows of the part must still be true when its entries are recorded.
            with locking.exclusive():
                form = make(data=request.POST.copy())
                receipt = _record(request, form, context) if form.is_valid() else None
            if receipt:
                upload.attach_to_job(receipt.records)
                return _after_recording(request, form, receipt)
            context["photos"] = upload.keep()
            if "key" in form.errors or "earlier" in context:
                form.data["key"] = uuid.uuid4().hex
        return render(request, "logbook/form.html", {"form": form, "submit": "Record", **context})


def _record(request: HttpRequest, form: EntryForm, context: dict[str, Any]) -> adding.Receipt | None:
    """None if it is refused or asked about, which is then put in the form or the context."""
    events, key, confirmed = form.entries(), form.cleaned_data["key"], request.POST.get("confirm", "")
    require(request, *adding.permissions_for(events), *form.permissions_to_amend())
    user: Any = request.user
    try:
        receipt = adding.record(events, user=user, key=key, confirmed=confirmed, questions=form.doubts())
    except adding.EntryError as error:
        if error.code == "needs_confirmation":
            context.update(doubts=error.messages, confirmation=error.confirmation)
        elif error.code == "key_reused":
            context["earlier"] = reverse("logbook:receipt", args=[key])
            form.add_error(
                None, "This form was recorded before, with other answers. If this is a new job, send it again."
            )
        else:
            for message in [conflict] if (conflict := form.conflict()) else error.messages:
                form.add_error(None, message)
        return None
    if not receipt.repeated:
        form.amend()
    return receipt


def _after_recording(request: HttpRequest, form: EntryForm, receipt: adding.Receipt) -> HttpResponse:
    if receipt.repeated:
        messages.info(request, "The form arrived twice, and was recorded once.")
    key = form.cleaned_data["key"]
    if isinstance(form, RoundForm) and form.turn:
        messages.success(request, f"Recorded {counted(len(receipt.records), 'reading')}.")
        return redirect(_page_of_round(request, form.turn, recorded=key))
    address = reverse("logbook:receipt", args=[key])
    if isinstance(form, RoundForm) and form.next_page:
        address += f"?{_page_of_round(request, form.next_page).partition('?')[2]}"
    return redirect(address)


def _page_of_round(request: HttpRequest, number: int, **more: str) -> str:
    """The time that was typed goes along, or the rest of the round would be taken for now."""
    query = {"site": request.GET.get("site", "none"), "page": number, "time": request.POST.get("time", ""), **more}
    return reverse("logbook:readings", query={name: value for name, value in query.items() if value})


def _about_installation(request: HttpRequest, form: Any, pk: int, title: str, **more: Any) -> HttpResponse:
    installation: Installation = get_object_or_404(state.installations(), pk=pk)
    subject = f"{part_name(installation.component)} on {state.whereabouts(installation)}"
    back = page_of(state.asset_carrying(installation.carrier) or installation.carrier)
    if request.method != "POST" and installation.removed_at:
        messages.info(
            request, f"The {part_name(installation.component)} on {installation.place_in_words} has been taken off."
        )
        return redirect(back)
    make, zone = partial(form, installation, **more), state.zone_at(installation.carrier)
    return _serve(request, make, zone, title=title, subject=subject, back=back)


@page(*LOOKING, "add_failure")
def failure(request: HttpRequest, pk: int) -> HttpResponse:
    return _about_installation(request, forms.FailureForm, pk, "Failure")


@page(*LOOKING, "add_installation", "change_installation")
def replacement(request: HttpRequest, pk: int) -> HttpResponse:
    return _about_installation(request, forms.ReplacementForm, pk, "Replace")


@page(*LOOKING, "change_installation")
def removal(request: HttpRequest, pk: int) -> HttpResponse:
    return _about_installation(request, forms.RemovalForm, pk, "Take off")


@page(*LOOKING, "add_installation", "change_installation")
def transfer(request: HttpRequest, pk: int) -> HttpResponse:
    if (target := chosen_carrier(request)) is None:
        installation = get_object_or_404(state.installations(), pk=pk)
        return choose_carrier(request, f"Move {part_name(installation.component)}", last=installation)
    return _about_installation(request, forms.TransferForm, pk, f"Move to {carrier_name(target)}", target=target)


@page(*LOOKING, "add_installation")
def fitting(request: HttpRequest) -> HttpResponse:
    """The query gives the asset or the parent, and may suggest the rest."""
    initial = {name: request.GET[name] for name in ("position", "type", "serial") if name in request.GET}
    if (carrier := chosen_carrier(request)) is None:
        spare = Component.objects.filter(serial=initial.get("serial", "").replace("\0", "")).first()
        return choose_carrier(request, "Fit a part", initial, state.last_installation(spare) if spare else None)
    make, title = partial(forms.FittingForm, carrier, initial=initial), f"Fit a part to {carrier_name(carrier)}"
    return _serve(request, make, state.zone_at(carrier), title=title, back=page_of(carrier))


@page(*LOOKING, "add_repair")
def repair(request: HttpRequest, pk: int) -> HttpResponse:
    """`?asset=` is for a repair in place, where the meter can be read."""
    part = get_object_or_404(Component, pk=pk)
    asset = get_object_or_404(Asset, pk=number_in(request.GET["asset"])) if "asset" in request.GET else None
    last = state.last_installation(part)
    where = f" on {state.whereabouts(last)}" if last and not last.removed_at else ", not fitted"
    context = {"title": "Repair or overhaul", "subject": part_name(part) + where}
    back = reverse("logbook:component", args=[pk])
    return _serve(request, partial(RepairForm, part, asset), state.zone_at(part), back=back, **context)


@page(*LOOKING, "add_meterreading")
def readings(request: HttpRequest) -> HttpResponse:
    """One asset, or a round of one site, since a typed time needs one zone."""
    if "asset" in request.GET:
        asset = get_object_or_404(Asset, pk=number_in(request.GET["asset"]))
        make, back = partial(RoundForm, [asset], alone=True), reverse("logbook:asset", args=[asset.pk])
        return _serve(request, make, zone_of(asset), title=f"Meters of {asset}", back=back)
    if "site" not in request.GET and (sites := Site.objects.exclude(assets=None).order_by("name")):
        links = [(site.name, f"?site={site.pk}") for site in sites]
        links += [("Assets with no site", "?site=none")] * Asset.objects.filter(site=None).exists()
        return render(
            request, "logbook/choose.html", {"title": "Meter round", "subject": "Which site?", "links": links}
        )
    site, assets = assets_of_site(request.GET.get("site", "none"))
    metered = state.with_meters(assets)
    sheet = Paginator(metered, _ASSETS_A_ROUND).get_page(request.GET.get("page"))
    ids = list(sheet)
    if request.method == "POST":
        # The assets that were on the form, even if the pages have shifted since.
        sent = set(request.POST.get("assets", "").split())
        ids = [pk for pk in assets.values_list("pk", flat=True) if str(pk) in sent]
    shown = sorted(assets.filter(pk__in=ids), key=lambda asset: natural_order(asset.tag))
    if not shown:
        text = "No asset here has a meter yet. Give the first reading on the asset's own page."
        return render(request, "logbook/refused.html", {"title": "Meter round", "text": text})
    following = sheet.number + 1 if sheet.has_next() else None
    initial = {} if request.method == "POST" else {"time": request.GET.get("time", "")}
    make = partial(RoundForm, shown, alone=False, next_page=following, initial=initial)
    if (turn := turn_in(request.POST)) and not has_readings(request.POST):
        return redirect(_page_of_round(request, turn))
    recorded = request.GET.get("recorded", "")
    return _serve(
        request,
        make,
        zone_of(site),
        title=f"Meter round, {site}" if site else "Meter round",
        subject="Leave empty any that you did not read.",
        back=reverse("logbook:home"),
        sheet=sheet,
        recorded=recorded if re.fullmatch("[0-9a-f]{32}", recorded) else "",
    )
