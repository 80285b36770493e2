"""Finding an asset or a part, and seeing how it stands."""

from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.parse import urlencode

from django.db.models import Case, Prefetch, Q, QuerySet, When
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from fleet.lifetimes.lookups import are_many, with_serial, with_tag_spelt_like
from fleet.logbook import event_log, state
from fleet.logbook.access import LOOKING, number_in, page
from fleet.logbook.wording import REASONS
from fleet.recording.screens.zones import zone_of
from fleet.records.event_log import part_name
from fleet.records.failures import UNSCHEDULED
from fleet.records.models import Asset, Component, Installation, Site
from fleet.records.names import caseless, skeleton

_MOST_FOUND = 20
_QUICKLY_SEARCHED = 10_000
_FEW_POSITIONS = 8
_RECENT, _OLDER = 10, 300


def _query(request: HttpRequest) -> str:
    return request.GET.get("q", "").replace("\0", "").strip()[:200]


def _first(respelt: QuerySet[Any], **as_typed: str) -> Case:
    """An order in which the whole name comes before names that only contain it."""
    return Case(When(**as_typed, then=0), When(pk__in=respelt.values("pk"), then=1), default=2)


def _assets_like(query: str) -> list[Asset]:
    """One more than is shown, to tell whether there are more."""
    found = Asset.objects.select_related("site").order_by("tag")
    if query:
        found = found.filter(Q(tag__resembles=query) | Q(description__resembles=query))
        found = found.order_by(_first(with_tag_spelt_like(query), tag__iexact=query), "tag")
    return list(found[: _MOST_FOUND + 1])


def _parts_like(query: str, *, exactly: bool) -> list[Component]:
    present = Prefetch("installations", Installation.objects.filter(removed_at=None).select_related("asset"), "present")
    found = with_serial(query) if exactly else Component.objects.filter(serial__resembles=query)
    found = found.filter(tracked=True).select_related("type").prefetch_related(present)
    return list(found.order_by(_first(with_serial(query), serial__iexact=query), "serial")[: _MOST_FOUND + 1])


def _is_whole_name(query: str) -> bool:
    """Of a part or an asset, in a fleet so large that looking within every serial would keep the technician waiting."""
    is_serial, is_tag = with_serial(query).filter(tracked=True).exists(), with_tag_spelt_like(query).exists()
    return are_many(Component.objects.all(), _QUICKLY_SEARCHED) and (is_serial or is_tag)


def assets_of_site(text: str) -> tuple[Site | None, QuerySet[Asset]]:
    """`text` is a site's id, or `none`."""
    site = None if text == "none" else get_object_or_404(Site, pk=number_in(text))
    return site, Asset.objects.filter(site=site).select_related("site")


@page(*LOOKING)
def home(request: HttpRequest) -> HttpResponse:
    query = _query(request)
    exactly = bool(query) and "within" not in request.GET and _is_whole_name(query)
    assets, parts = _assets_like(query), _parts_like(query, exactly=exactly) if query else []
    if query and not exactly and len(assets) + len(parts) == 1:
        return redirect("logbook:asset" if assets else "logbook:component", (assets or parts)[0].pk)
    context = {"title": "Find an asset or a part", "query": query, "more": max(len(assets), len(parts)) > _MOST_FOUND}
    found = {"assets": assets[:_MOST_FOUND], "parts": parts[:_MOST_FOUND], "exactly": exactly}
    return render(request, "logbook/home.html", context | found)


def choose_asset(request: HttpRequest, title: str, kept: dict[str, str] | None = None) -> HttpResponse:
    """A page whose links lead back to the same address, with `asset` and what is `kept` as the query."""
    query, kept = _query(request), kept or {}
    assets = _assets_like(query)
    links = [(asset.tag, "?" + urlencode({**kept, "asset": asset.pk})) for asset in assets[:_MOST_FOUND]]
    context = {"title": title, "subject": "To which asset?", "links": links, "more": len(assets) > _MOST_FOUND}
    return render(request, "logbook/choose.html", context | {"searchable": True, "query": query, "kept": kept})


def _recent(request: HttpRequest, latest: Callable[[int], list[event_log.ShownEvent]]) -> dict[str, Any]:
    if "older" in request.GET:
        return {"events": latest(_OLDER)}
    events = latest(_RECENT)
    readings = [each for each in events if each.kind == "meterreading"]
    return {"events": events, "older": len(events) == _RECENT or len(readings) == _RECENT // event_log.ONE_READING_IN}


@page(*LOOKING)
def asset(request: HttpRequest, pk: int) -> HttpResponse:
    shown, query = get_object_or_404(Asset.objects.select_related("site"), pk=pk), _query(request)
    installed, vacated = state.installed(shown), state.vacated(shown)

    def wanted(installation: Installation) -> bool:
        text = caseless(f"{installation.position} {part_name(installation.component)}")
        return all(word in text or (skeleton(word) or word) in skeleton(text) for word in caseless(query).split())

    context = {
        "title": shown.tag,
        "asset": shown,
        "query": query,
        "searchable": query or len(installed) + len(vacated) > _FEW_POSITIONS,
        "installed": list(filter(wanted, installed)),
        "vacated": list(filter(wanted, vacated)),
        "meters": state.meters_of([shown]),
        **_recent(request, partial(event_log.of_asset, shown)),
    }
    with timezone.override(zone_of(shown)):
        return render(request, "logbook/asset.html", context)


@page(*LOOKING)
def component(request: HttpRequest, pk: int) -> HttpResponse:
    part = get_object_or_404(Component.objects.select_related("type"), pk=pk)
    installation = state.last_installation(part)
    context = {
        "title": part_name(part),
        "part": part,
        "installation": installation,
        "failure": state.failure_of(part),
        **_recent(request, partial(event_log.of_part, part)),
    }
    if installation and installation.removed_at:
        context |= {"why": REASONS[installation.removal_reason], "finding": installation.removal_reason in UNSCHEDULED}
    with timezone.override(zone_of(installation.asset if installation else None)):
        return render(request, "logbook/component.html", context)
