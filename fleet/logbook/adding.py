"""The pages that record new events."""

import uuid
from functools import partial
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from fleet.logbook import entry_forms as forms
from fleet.logbook import state
from fleet.logbook.access import LOOKING, number_in, page, require
from fleet.logbook.browsing import assets_of_site, choose_asset
from fleet.logbook.fields import zone_of
from fleet.logbook.round_form import RoundForm
from fleet.logbook.wording import natural_order
from fleet.recording import adding
from fleet.recording.entries import digest_of
from fleet.records.event_log import part_name
from fleet.records.models import Asset, Component, Installation, Site

# Django takes 1,000 fields in a request, and a meter has two.
_ASSETS_A_ROUND = 40


def _serve(request: HttpRequest, make: partial[Any], place: Asset | Site | None, **context: Any) -> HttpResponse:
    with timezone.override(zone_of(place)):
        if request.method != "POST":
            form = make(initial={**make.keywords.get("initial", {}), "key": uuid.uuid4().hex})
        else:
            form = make(data=request.POST.copy())
            if form.is_valid() and (response := _record(request, form, context)):
                return response
            if "key" in form.errors or "earlier" in context:
                form.data["key"] = uuid.uuid4().hex
        return render(request, "logbook/form.html", {"forms": [form], "submit": "Record", **context})


def _record(request: HttpRequest, form: forms.EntryForm, context: dict[str, Any]) -> HttpResponse | None:
    """The way to the receipt; or else None, with the refusal put in the form or the context."""
    events, key = form.entries(), form.cleaned_data["key"]
    require(request, *adding.permissions_for(events))
    # A confirmation holds only for what was on the form when it was asked for.
    digest, user = digest_of(events), request.user
    receipt_page = reverse("logbook:receipt", args=[key])
    if onward := context.get("onward"):
        receipt_page += f"?{onward}"
    try:
        confirmed = request.POST.get("confirm") == digest
        receipt = adding.record(events, user=user, key=key, confirmed=confirmed)  # type: ignore[arg-type]
    except adding.EntryError as error:
        if error.code == "needs_confirmation":
            context.update(doubts=error.messages, digest=digest)
        elif error.code == "key_reused":
            context["earlier"] = receipt_page
            form.add_error(
                None, "This form was recorded before, with other answers. If this is a new job, send it again."
            )
        else:
            for message in [conflict] if (conflict := form.conflict()) else error.messages:
                form.add_error(None, message)
        return None
    if receipt.repeated:
        messages.info(request, "The form arrived twice, and was recorded once.")
    return redirect(receipt_page)


def _about_installation(request: HttpRequest, form: Any, pk: int, title: str, **more: Any) -> HttpResponse:
    installation: Installation = get_object_or_404(state.installations(), pk=pk)
    subject = f"{part_name(installation.component)} on {installation.place}"
    back = reverse("logbook:asset", args=[installation.asset_id])
    if request.method != "POST" and installation.removed_at:
        messages.info(request, f"The {subject} has been taken off.")
        return redirect(back)
    return _serve(
        request, partial(form, installation, **more), installation.asset, title=title, subject=subject, back=back
    )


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
    if "asset" not in request.GET:
        return choose_asset(request, f"Move {part_name(get_object_or_404(state.installations(), pk=pk).component)}")
    target = get_object_or_404(Asset, pk=number_in(request.GET["asset"]))
    return _about_installation(request, forms.TransferForm, pk, f"Move to {target}", target=target)


@page(*LOOKING, "add_installation")
def fitting(request: HttpRequest) -> HttpResponse:
    """The query gives the asset, and may suggest the rest."""
    initial = {name: request.GET[name] for name in ("position", "type", "serial") if name in request.GET}
    if "asset" not in request.GET:
        return choose_asset(request, "Fit a part", initial)
    asset = get_object_or_404(Asset, pk=number_in(request.GET["asset"]))
    make = partial(forms.FittingForm, asset, initial=initial)
    return _serve(request, make, asset, title=f"Fit a part to {asset}", back=reverse("logbook:asset", args=[asset.pk]))


@page(*LOOKING, "add_repair")
def repair(request: HttpRequest, pk: int) -> HttpResponse:
    """`?asset=` is for a repair in place, where the meter can be read."""
    part = get_object_or_404(Component, pk=pk)
    asset = get_object_or_404(Asset, pk=number_in(request.GET["asset"])) if "asset" in request.GET else None
    last = state.installations().filter(component=part).order_by("time").last()
    context = {"title": "Repair or overhaul", "subject": part_name(part)}
    back = reverse("logbook:component", args=[pk])
    return _serve(request, partial(forms.RepairForm, part, asset), last.asset if last else None, back=back, **context)


@page(*LOOKING, "add_meterreading")
def readings(request: HttpRequest) -> HttpResponse:
    """One asset, or a round of one site, since a typed time needs one zone."""
    if "asset" in request.GET:
        asset = get_object_or_404(Asset, pk=number_in(request.GET["asset"]))
        make, back = partial(RoundForm, [asset], alone=True), reverse("logbook:asset", args=[asset.pk])
        return _serve(request, make, asset, title=f"Meters of {asset}", back=back)
    if "site" not in request.GET and (sites := Site.objects.exclude(assets=None).order_by("name")):
        links = [(site.name, f"?site={site.pk}") for site in sites]
        links += [("Assets with no site", "?site=none")] * Asset.objects.filter(site=None).exists()
        return render(
            request, "logbook/choose.html", {"title": "Meter round", "subject": "Which site?", "links": links}
        )
    chosen = request.GET.get("site", "none")
    site, assets = assets_of_site(chosen)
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
    return _serve(
        request,
        partial(RoundForm, shown, alone=False),
        site,
        title=f"Meter round, {site}" if site else "Meter round",
        subject="Leave empty any that you did not read.",
        back=reverse("logbook:home"),
        sheet=sheet,
        onward=f"site={chosen}&page={sheet.number + 1}" if sheet.has_next() else "",
    )
