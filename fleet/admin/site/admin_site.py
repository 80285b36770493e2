"""The admin's site, whose login page serves everybody."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBadRequest
from django.shortcuts import redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path, reverse
from django.utils.text import slugify
from unfold.forms import AuthenticationForm
from unfold.sites import UnfoldAdminSite

from fleet.accounts.roles import may_use_admin
from fleet.admin.analyses.plans import renewal_plans
from fleet.admin.records.change_log import change_log
from fleet.admin.records.quality import data_quality, review_findings
from fleet.admin.site.health import system_health

# Each word of a search becomes a clause for every column searched.
_LONGEST_SEARCH = 200
# Django's lists take these from the address, though none of our links has them. They set any amount of work.
_OPEN_LOOKUPS = ("__regex", "__iregex", "__in", "__range")


class LoginForm(AuthenticationForm):
    error_messages = {**AuthenticationForm.error_messages, "invalid_login": "The user name or the password is wrong."}

    def confirm_login_allowed(self, user: Any) -> None:
        """Django's own admits only staff. Inactive users never get this far."""


class FleetSite(UnfoldAdminSite):
    login_form = LoginForm

    def extra_urls(self) -> list[URLPattern]:
        return [
            self._page("quality", "Data quality", data_quality),
            self._page("form", "Answer findings", review_findings),
            self._page("change_log", "Change log", change_log),
            self._page("plans", "Renewal plans", renewal_plans),
            self._page("health", "System health", system_health),
        ]

    def _page(self, template: str, title: str, content: Callable[[HttpRequest], Any]) -> URLPattern:
        """`content` gives the page's context, or else a response."""

        def view(request: HttpRequest) -> HttpResponse:
            if isinstance(given := content(request), HttpResponse):
                return given
            context = {**self.each_context(request), "title": title, **given}
            return TemplateResponse(request, f"fleet/{template}.html", context)

        return path(f"{slugify(title)}/", self.admin_view(view), name=content.__name__)

    def admin_view(self, view: Any, cacheable: bool = False) -> Any:
        @wraps(view)
        def limited(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
            if any(len(request.GET.get(name, "")) > _LONGEST_SEARCH for name in ("q", "term")):
                return HttpResponseBadRequest(f"A search may have at most {_LONGEST_SEARCH} characters.")
            if any(name.endswith(_OPEN_LOOKUPS) for name in request.GET):
                return HttpResponseBadRequest("A list cannot be filtered by a pattern, a set or a range.")
            return view(request, *args, **kwargs)

        return super().admin_view(limited, cacheable)

    def has_permission(self, request: HttpRequest) -> bool:
        return may_use_admin(request.user)

    def login(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        if request.method == "GET" and request.user.is_authenticated:
            wanted, admin = request.GET.get("next", ""), reverse("admin:index")
            if wanted.startswith(reverse("logbook:home")):
                return redirect(wanted)
            if not self.has_permission(request):
                if wanted.startswith(admin) and wanted not in (admin, request.path):
                    messages.info(request, "That page is not open to your role. This is the logbook.")
                return redirect("logbook:home")
        return super().login(request, extra_context)
