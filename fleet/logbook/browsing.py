"""Finding an asset or a part, and seeing how it stands."""

from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.db.models import Case, Prefetch, Q, QuerySet, When
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone

from fleet.lifetimes.lookups import are_many, with_serial, with_tag_spelt_like
from fleet.logbook import event_log, state
from fleet.logbook.access import LOOKING, number_in, page
from fleet.logbook.position_lists import position_lists
from fleet.logbook.wording import why_removed
from fleet.recording.screens.zones import zone_of
from fleet.records.carried import last_asset
from fleet.records.event_log import part_name
from fleet.records.failures import UNSCHEDULED
from fleet.records.former_names import successors
from fleet.records.models import Asset, Component, Installation, Site
from fleet.records.positions import Positions

_MOST_FOUND = 20
_QUICKLY_SEARCHED = 10_000
_RECENT, _OLDER = 10, 300


def search_in(request: HttpRequest) -> str:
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
    present = Prefetch(
        "installations", Installation.objects.filter(removed_at=None).select_related("asset", "parent"), "present"
    )
    # Asked for ids alone, the database reads its index of serials and not the whole table.
    within = Component.objects.filter(serial__resembles=query).values("pk")
    found = with_serial(query) if exactly else Component.objects.filter(pk__in=within)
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
    query = search_in(request)
    exactly = bool(query) and "within" not in request.GET and _is_whole_name(query)
    assets, parts = _assets_like(query), _parts_like(query, exactly=exactly) if query else []
    if query and not exactly and len(assets) + len(parts) == 1:
        return redirect("logbook:asset" if assets else "logbook:component", (assets or parts)[0].pk)
    context = {"title": "Find an asset or a part", "query": query, "more": max(len(assets), len(parts)) > _MOST_FOUND}
    found = {"assets": assets[:_MOST_FOUND], "parts": parts[:_MOST_FOUND], "exactly": exactly}
    return render(request, "logbook/home.html", context | found)


def choose_asset(request: HttpRequest, title: str, kept: dict[str, str] | None = None) -> HttpResponse:
    """A page whose links lead back to the same address, with `asset` and what is `kept` as the query."""
    query, kept = search_in(request), kept or {}
    assets = _assets_like(query)
    links = [(asset.tag, "?" + urlencode({**kept, "asset": asset.pk})) for asset in assets[:_MOST_FOUND]]
    context = {"title": title, "subject": "To which asset?", "links": links, "more": len(assets) > _MOST_FOUND}
    return render(request, "logbook/choose.html", context | {"sought": "tag", "query": query, "kept": kept})


def choose_carrier(
    request: HttpRequest, title: str, kept: dict[str, str] | None = None, last: Installation | None = None
) -> HttpResponse:
    """As `choose_asset`, and parts lead back with `parent`. `last` is where the part is, or was."""
    query, kept = search_in(request), kept or {}
    assets = _assets_like(query)
    parts = _parts_like(query, exactly=_is_whole_name(query)) if query else []
    if last and last.parent:
        # A child most likely goes to another parent of the same type, which may have no serial to search for.
        alike = state.installations().filter(asset__in=assets, removed_at=None, component__type=last.parent.type_id)
        parts += [each.component for each in alike.order_by("asset__tag", "position")[: _MOST_FOUND + 1]]
    parts = [each for each in dict.fromkeys(parts) if not last or each != last.component]
    places = state.installations().filter(component__in=parts, removed_at=None)
    where = {each.component_id: f"On {each.place_in_words}" for each in places}
    to_assets = [(asset.tag, "?" + urlencode({**kept, "asset": asset.pk}), "") for asset in assets[:_MOST_FOUND]]
    to_parts = [
        (part_name(part), "?" + urlencode({**kept, "parent": part.pk}), where.get(part.pk, "Not fitted"))
        for part in parts[:_MOST_FOUND]
    ]
    context = {
        "title": title,
        "subject": "To which asset, or to which part?",
        "links": to_parts + to_assets if last and last.parent else to_assets + to_parts,
        "more": max(len(assets), len(parts)) > _MOST_FOUND,
        "sought": "tag or serial",
    }
    return render(request, "logbook/choose.html", context | {"query": query, "kept": kept})


def chosen_carrier(request: HttpRequest) -> Asset | Component | None:
    if "parent" in request.GET:
        return get_object_or_404(Component, pk=number_in(request.GET["parent"]))
    return get_object_or_404(Asset, pk=number_in(request.GET["asset"])) if "asset" in request.GET else None


def _recent(request: HttpRequest, latest: Callable[[int], list[event_log.ShownEvent]]) -> dict[str, Any]:
    if "older" in request.GET:
        return {"events": latest(_OLDER)}
    events = latest(_RECENT)
    readings = [each for each in events if each.kind == "meterreading"]
    return {"events": events, "older": len(events) == _RECENT or len(readings) == _RECENT // event_log.ONE_READING_IN}


def _to_successor(request: HttpRequest, model: type[Asset | Component], pk: int) -> HttpResponse:
    """A printed label or a bookmark outlasts a merge."""
    if (kept := model.objects.filter(pk=successors(model).get(pk, pk)).first()) is None:
        raise Http404
    messages.info(request, f"What you opened has been merged into {kept}.")
    return redirect(f"logbook:{model._meta.model_name}", kept.pk)


@page(*LOOKING)
def asset(request: HttpRequest, pk: int) -> HttpResponse:
    if (shown := Asset.objects.select_related("site").filter(pk=pk).first()) is None:
        return _to_successor(request, Asset, pk)
    positions = Positions(shown)
    context = {
        "title": shown.tag,
        "asset": shown,
        "meters": state.meters_of([shown]),
        **position_lists(positions, search_in(request), request.GET),
        **_recent(request, partial(event_log.of_asset, positions)),
    }
    with timezone.override(zone_of(shown)):
        return render(request, "logbook/asset.html", context)


@page(*LOOKING)
def component(request: HttpRequest, pk: int) -> HttpResponse:
    if (part := Component.objects.select_related("type").filter(pk=pk).first()) is None:
        return _to_successor(request, Component, pk)
    installation, positions, path = state.last_installation(part), Positions(part), state.path_of(part)
    context = {
        "title": part_name(part),
        "part": part,
        "installation": installation,
        "failure": state.failure_of(part),
        "where": installation and not installation.removed_at and state.whereabouts(installation),
        "asset": path[-1].asset if path else installation and installation.asset,
        **position_lists(positions, search_in(request), request.GET),
        **_recent(request, partial(event_log.of_part, positions)),
    }
    if installation and installation.removed_at:
        context |= {"why": why_removed(installation), "finding": installation.removal_reason in UNSCHEDULED}
    with timezone.override(zone_of(last_asset(installation, timezone.now()))):
        return render(request, "logbook/component.html", context)
