"""Printable labels, whose QR codes open an asset's page."""

from urllib.parse import urlsplit

import segno
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.safestring import SafeString, mark_safe

from fleet.logbook.access import number_in, page
from fleet.logbook.browsing import assets_of_site
from fleet.logbook.wording import natural_order
from fleet.records.models import Asset, Site

_LABELS_A_PAGE = 120


def _code(address: str) -> SafeString:
    """Level Q still scans with a quarter of the code scratched or dirty."""
    return mark_safe(segno.make_qr(address, error="q").svg_inline(omitsize=True, light="#fff"))


@page("view_asset")
def labels(request: HttpRequest) -> HttpResponse:
    """For `?asset=ID`, for `?site=ID`, or else for all assets."""
    if "asset" in request.GET:
        assets = [get_object_or_404(Asset, pk=number_in(request.GET["asset"]))]
        title = f"Label for {assets[0]}"
    else:
        site, chosen = assets_of_site(request.GET["site"]) if "site" in request.GET else (None, Asset.objects.all())
        assets = sorted(chosen, key=lambda asset: natural_order(asset.tag))
        title = f"Labels for {site}" if site else "Labels"
    sheet = Paginator(assets, _LABELS_A_PAGE).get_page(request.GET.get("page"))
    root = request.build_absolute_uri(reverse("logbook:home"))
    context = {
        "title": title,
        "sheet": sheet,
        "labels": [
            (each, _code(request.build_absolute_uri(reverse("logbook:asset", args=[each.pk])))) for each in sheet
        ],
        "sites": [] if "asset" in request.GET else Site.objects.exclude(assets=None).order_by("name"),
        "root": root,
        "unreachable": urlsplit(root).hostname in ("localhost", "127.0.0.1", "::1"),
    }
    return render(request, "logbook/labels.html", context)
