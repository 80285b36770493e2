"""The page that says when a site's records start."""

from datetime import datetime
from typing import Any
from uuid import uuid4

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import Count, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, reverse
from django.utils.html import format_html
from django.utils.text import capfirst
from unfold.widgets import UnfoldAdminTextInputWidget, UnfoldBooleanWidget

from analytics.wording import counted, listing
from fleet.admin.addresses import address
from fleet.admin.forms import SectionedForm
from fleet.admin.records.editing import RecordAdmin
from fleet.lifetimes.carriers import children_on
from fleet.recording.adding import EntryError, record
from fleet.recording.entries import Entry
from fleet.recording.records_start import START, RecordsStart, without_a_start
from fleet.recording.screens.zones import zone_of
from fleet.records.failures import implied_failures, recorded_failures
from fleet.records.models import Asset, Installation, RecordsMark, Site

_LEAD = (
    "Service before the start counts towards a part's age, but not as time without failures. An asset that has a start "
    "keeps it. An asset that is added later gets none by itself: come back here, or give the start in its import."
)


class RecordsStartField(forms.CharField):
    widget = UnfoldAdminTextInputWidget

    def __init__(self, **arguments: Any) -> None:
        super().__init__(label="Records start", max_length=40, **arguments)

    def validate(self, value: str) -> None:
        super().validate(value)
        try:
            _ = value and RecordsStart.read(value)
        except ValueError as cause:
            raise forms.ValidationError(f"{capfirst(str(cause))}.") from None


def _state(site: Site) -> str:
    marks = RecordsMark.objects.filter(asset__site=site, kind=START)
    starts = marks.values_list("time").annotate(Count("asset")).order_by("time")
    days = [f"{time.astimezone(zone_of(site)):%Y-%m-%d} for {counted(total, 'asset')}" for time, total in starts]
    lacking = without_a_start(site).count()
    said = [f"Records start on {listing(days, most=5)}."] * bool(days)
    said += [f"No start is set for {counted(lacking, 'asset')}: all service counts as recorded."] * bool(lacking)
    return " ".join(said) or "The site has no assets yet."


class RecordsStartAdmin(RecordAdmin):
    def get_urls(self) -> list[URLPattern]:
        return [self.route("<int:pk>/records-start/", self.start_page, "records_start"), *super().get_urls()]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> tuple[str, ...]:
        return (*super().get_readonly_fields(request, obj), *["start_of_records"] * bool(obj))

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        return [*super().get_fields(request, obj), *["start_of_records"] * bool(obj)]

    @admin.display(description="Start of records")
    def start_of_records(self, site: Site) -> str:
        return format_html('{} <a class="underline" href="{}">Set it</a>', _state(site), address(site, "records_start"))

    def start_page(self, request: Any, pk: int) -> HttpResponse:
        site, may_set = self.viewable(request, pk), request.user.has_perm("records.add_recordsmark")
        if request.method == "POST" and not may_set:
            raise PermissionDenied
        form = self._form(request) if may_set and without_a_start(site).exists() else None
        if form and form.is_valid() and (key := self._record(request, site, form)):
            void = reverse("logbook:void_receipt", args=[key])
            messages.success(
                request,
                format_html('The start is set. If it is wrong, <a class="underline" href="{}">void it</a>.', void),
            )
            return redirect(address(site, "records_start"))
        context = {"original": site, "form": form, "state": _state(site), "lead": _LEAD, "button": "Set the start"}
        return self.page(request, "site_start", f"Start of records at {site}", **context)

    @staticmethod
    def _form(request: Any) -> SectionedForm:
        fields = {
            "start": RecordsStartField(help_text="A year, or a date such as 1997-01-01, in the site's time zone."),
            "anyway": forms.BooleanField(
                label="Even if failures on record then no longer count", required=False, widget=UnfoldBooleanWidget
            ),
        }
        return SectionedForm(request.POST if request.method == "POST" else None, {"For the assets with none": fields})

    @staticmethod
    def _record(request: Any, site: Site, form: SectionedForm) -> str | None:
        """The key of the job, by which all its marks can be voided together."""
        time, assets = RecordsStart.read(form.cleaned_data["start"]).at(site), without_a_start(site)
        if (hidden := _failures_up_to(assets, time)) and not form.cleaned_data["anyway"]:
            form.add_error(
                "start",
                f"At or before that moment, and so in no estimate: {counted(hidden, 'failure')}. "
                "Let the records start the day before the first, or tick the box.",
            )
            return None
        entries = [Entry("records_start", time, asset=tag) for tag in assets.values_list("tag", flat=True)]
        try:
            record(entries, user=request.user, key=(key := uuid4().hex), confirmed=True)
        except EntryError as error:
            form.add_error(None, error.messages[:5])
            return None
        return key


def _failures_up_to(assets: QuerySet[Asset], time: datetime) -> int:
    """How many a start at this time would keep from counting. Of a part in an assembly that has moved, maybe more."""
    carried = Installation.objects.filter(Q(asset__in=assets) | children_on(assets))
    recorded = recorded_failures().filter(Q(cancelled=False), installation__in=carried, time__lte=time)
    return recorded.count() + implied_failures().filter(pk__in=carried, removed_at__lte=time).count()
