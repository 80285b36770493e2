"""The list of alerts, an alert's page, and the page on which a user asks for them by mail."""

from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import Case, QuerySet, When
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, reverse
from django.utils import timezone
from django.utils.decorators import method_decorator
from django.views.decorators.http import require_safe

from analytics.wording import counted
from fleet.admin.addresses import address
from fleet.admin.cases.links import new_case_address
from fleet.admin.forms import SectionedForm, text_field
from fleet.admin.pages import PagesAdmin
from fleet.analyses.downloads import download
from fleet.cases.alerts import raising
from fleet.cases.models import Alert, AlertMail, Subscription, Watch
from fleet.cases.scope import conditions
from fleet.mail import sending
from fleet.records.models import ComponentType, Site

Kind, Status = Alert.Kind, Alert.Status
_ADVICE: dict[str, str] = {
    Kind.RISE: "Ask what changed about then: parts, load, practice, or how failures are reported.",
    Kind.FALL: "Either something has worked, or failures are no longer all recorded. Find out which.",
    Kind.SILENCE: "If failures went unrecorded, enter them, or else mark these days as a gap. Until then they count "
    "as days without failures, and make every result look too good.",
    Kind.BATCH: "Ask what these units have in common, and whether spares of the same kind are in store.",
    Kind.UNIT: "Look for a cause that its repairs have missed, in the unit or in its place.",
    Kind.RETURNED: "See whether the fix is still in place, and open the case again if need be.",
}
_OF_AN_ASSET = "If failures went unrecorded, enter them, or else enter a stop and a start of this asset's records."
_DRAWN = (Kind.RISE, Kind.FALL, Kind.SILENCE)
_STATES: dict[str, str] = {
    Status.WITHDRAWN: "A later check did not find this again.",
    Status.PAST: "This was over when it was found, so nobody was told.",
    Status.GAP: "These days no longer count in any result.",
}


class SiteFilter(admin.SimpleListFilter):
    title = parameter_name = "site"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [(str(site.pk), site.name) for site in Site.objects.order_by("name")]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        return queryset.at_site(self.value() if self.value() in dict(self.lookup_choices) else None)


@admin.register(Alert)
class AlertAdmin(PagesAdmin):
    list_display = ("what", "type", "status", "raised")
    list_filter = ("status", "kind", "type", SiteFilter)
    list_select_related = ("type",)
    search_fields = ("headline",)
    list_before_template = "fleet/parts/alerts_lead.html"
    actions: Any = ("acknowledge",)

    def get_ordering(self, request: HttpRequest) -> Any:
        rank = Case(
            When(status=Status.NEW, then=0), When(status__in=[Status.PAST, Status.WITHDRAWN], then=2), default=1
        )
        return [rank, "-raised_at", "pk"]

    @admin.display(description="What changed")
    def what(self, alert: Alert) -> str:
        return alert.headline

    @admin.display(description="Raised", ordering="raised_at")
    def raised(self, alert: Alert) -> Any:
        return timezone.localdate(alert.raised_at)

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_actions(self, request: HttpRequest) -> Any:
        return {name: action for name, action in super().get_actions(request).items() if name in self.actions}

    def row_address(self, record: Any) -> str:
        return address(record, "overview")

    def get_urls(self) -> list[URLPattern]:
        """An alert has no form, and is not deleted: it would only be raised again."""
        listing = [each for each in super().get_urls() if each.name == "cases_alert_changelist"]
        return [
            # The admin's own links know a record's page by the second name.
            *(self.route("<int:pk>/", self.overview, name) for name in ("overview", "change")),
            self.route("<int:pk>/chart.svg", self.chart, "chart"),
            self.route("mail/", self.mail_page, "mail"),
            *listing,
        ]

    def changelist_view(self, request: Any, extra_context: Any = None) -> HttpResponse:
        watches = Watch.objects.select_related("type").defer("chart").order_by("type__name")
        unchecked = [each for each in watches if each.refusal]
        oldest = min((each.checked_at for each in watches if each.checked_at), default=None)
        return super().changelist_view(request, {"title": "Alerts", "unchecked": unchecked, "checked_at": oldest})

    @admin.action(description="Acknowledge", permissions=["change"])
    def acknowledge(self, request: Any, alerts: QuerySet[Alert]) -> None:
        done = raising.acknowledge(Alert.objects.filter(pk__in=alerts.values("pk")), request.user)
        messages.success(request, f"Acknowledged: {done:,}.")

    def overview(self, request: Any, pk: int) -> HttpResponse:
        alert, may_answer = self.viewable(request, pk), self.has_change_permission(request)
        sent = request.POST if request.method == "POST" else None
        if sent is not None and not may_answer:
            raise PermissionDenied
        form = SectionedForm(sent, {"Nothing more to do?": {"note": text_field(800, label="Why (optional)")}})
        if form.is_valid():
            if raising.acknowledge(Alert.objects.filter(pk=pk), request.user, form.cleaned_data["note"]):
                messages.success(request, "The alert is acknowledged.")
                return redirect("admin:cases_alert_changelist")
            form.add_error(None, "This alert is no longer new: see above what became of it.")
        # A finding that is gone would be looked for in vain in the latest chart, which is of the whole type.
        is_drawn = alert.kind in _DRAWN and _charts(alert).filter(checked_at=alert.named_at).exists()
        return self.page(
            request,
            "alert",
            f"{alert.type}: {alert.get_kind_display().lower()}",
            alert=alert,
            advice=_advice(alert),
            form=form if may_answer and (alert.status == Status.NEW or form.is_bound) else None,
            button="Acknowledge",
            new_case=new_case_address(alert.type_id, alert=alert.pk)
            if request.user.has_perm("cases.add_case") and not alert.case
            else "",
            new_gap=_gap_address(alert) if request.user.has_perm("records.add_gap") else "",
            is_drawn=is_drawn,
            bars=_bars(alert),
            part=_part(alert),
        )

    @method_decorator(require_safe)
    def chart(self, request: HttpRequest, pk: int) -> HttpResponse:
        watch = get_object_or_404(_charts(self.viewable(request, pk)))
        return download(bytes(watch.chart), "image/svg+xml", "changes.svg")

    def mail_page(self, request: Any) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        wish = Subscription.objects.filter(user=request.user).first()
        form = _mail_form(request, wish)
        if form.is_valid():
            given = form.cleaned_data
            if not given["wanted"]:
                Subscription.objects.filter(user=request.user).delete()
                messages.success(request, "You get no alerts by mail.")
                return redirect("admin:cases_alert_changelist")
            if request.user.email:
                chosen = {name: [each.pk for each in given[name]] for name in ("types", "sites")}
                page = request.build_absolute_uri(reverse("admin:cases_alert_changelist"))
                wish, _ = Subscription.objects.update_or_create(user=request.user, defaults={**chosen, "page": page})
                if count := sending.try_again(wish.mails.all(), address=request.user.email):
                    messages.success(request, f"{counted(count, 'mail')} that did not get through will be sent again.")
                messages.success(request, f"New alerts will be mailed to {request.user.email}.")
                return redirect("admin:cases_alert_changelist")
            form.add_error(None, "Your user has no e-mail address. Ask an administrator to enter one.")
        last = AlertMail.objects.filter(subscription__user=request.user).last()
        context = {"form": form, "button": "Save", "last": last, "mail_folder": sending.folder()}
        return self.page(request, "alert_mail", "Alerts by mail", **context)


def _mail_form(request: HttpRequest, wish: Subscription | None) -> SectionedForm:
    def ticks(model: Any, label: str, chosen: list[int]) -> forms.Field:
        widget = forms.CheckboxSelectMultiple({"class": "fl-ticks"})
        known = model.objects.order_by("name")
        hint = "Tick none to get all."
        return forms.ModelMultipleChoiceField(
            known, label=label, help_text=hint, initial=chosen, required=False, widget=widget
        )

    tick = forms.CheckboxInput({"class": "fl-ticks"})
    fields = {
        "wanted": forms.BooleanField(label="Mail me new alerts", required=False, initial=bool(wish), widget=tick),
        "types": ticks(ComponentType, "Only for these types", wish.types if wish else []),
        "sites": ticks(Site, "Only for these sites", wish.sites if wish else []),
    }
    return SectionedForm(request.POST if request.method == "POST" else None, {"Which alerts": fields})


def _advice(alert: Alert) -> str:
    is_of_asset = alert.kind == Kind.SILENCE and alert.finding.get("attribute") == "asset"
    return _STATES.get(alert.status) or (_OF_AN_ASSET if is_of_asset else _ADVICE[alert.kind])


def _charts(alert: Alert) -> QuerySet[Watch]:
    return Watch.objects.filter(type=alert.type).exclude(chart=b"")


def _bars(alert: Alert) -> list[tuple[str, float, str]]:
    """Each with its label, its count and its length."""
    if alert.observed is None or alert.expected is None:
        return []
    counts, most = (
        {"Failures recorded": alert.observed, "Expected": alert.expected},
        max(alert.observed, alert.expected),
    )
    return [(label, count, f"{count / (most or 1):.1%}") for label, count in counts.items()]


def _gap_address(alert: Alert) -> str:
    """A gap is of a type or a site, so it cannot stand for the silence of one asset."""
    is_whole = all(each.startswith("site=") for each in alert.where)
    if alert.kind != Kind.SILENCE or alert.status in (Status.GAP, Status.WITHDRAWN) or not is_whole:
        return ""
    last_day = alert.until or timezone.localdate(alert.named_at) - timedelta(days=1)
    given = {"type": alert.type_id, "site": alert.site_id or "", "first_day": alert.since, "last_day": last_day}
    return f"{reverse('admin:records_gap_add')}?{urlencode(given)}"


def _part(alert: Alert) -> Any:
    serials = [each.removeprefix("serial=") for each in conditions(alert) if each.startswith("serial=")]
    return alert.type.components.filter(serial__in=serials).first()
