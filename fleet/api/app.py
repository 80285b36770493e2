"""The API's root: its routes and its documentation."""

from typing import Any

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponseBase
from django.urls import URLPattern, re_path
from django.views.decorators.http import require_safe
from ninja import NinjaAPI

from fleet.api import alerts, cases, component_types, events, gate, outlook, reports, runs
from fleet.api.authentication import BearerToken
from fleet.api.records import equipment, failures, gaps, history
from fleet.api.snapshots import routes as snapshots

_DESCRIPTION = """Maintenance records, the lifetimes that follow from them, and estimates.

Create a token in the admin, under API tokens, and enter it under Authorize. A list comes in pages: follow `next` until
it is null. Every answer to GET has an `ETag`; send it as `If-None-Match` to get 304 while nothing has changed."""


def _signed_in_or_token(view: Any) -> gate.View:
    @require_safe
    def guarded(request: HttpRequest) -> HttpResponseBase:
        return (view if BearerToken()(request) else login_required(view))(request)

    return guarded


class _GatedAPI(NinjaAPI):
    def set_default_exception_handlers(self) -> None:
        self.add_exception_handler(Exception, gate.answer_to)  # type: ignore[arg-type]

    @property
    def urls(self) -> Any:
        patterns: Any
        patterns, *names = super().urls
        routes = [
            URLPattern(each.pattern, gate.gated(each.callback), name=each.name)
            for each in patterns
            if each.name != "api-root"
        ]
        # The root matches whatever no route does.
        return [*routes, re_path("", gate.gated(gate.no_route), name="api-root")], *names


api = _GatedAPI(
    title="fleetlife",
    version="1",
    description=_DESCRIPTION,
    auth=BearerToken(),
    docs_decorator=_signed_in_or_token,
    urls_namespace="api",
)
api.add_router("/component-types", component_types.router)
for _part in (equipment, history, gaps, failures, events, snapshots, runs, outlook, reports, alerts, cases):
    api.add_router("", _part.router)
