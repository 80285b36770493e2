from django.contrib import admin
from django.http import HttpRequest, JsonResponse
from django.urls import include, path
from django.views.generic import RedirectView

import fleet.admin.registration
import fleet.config.celery  # noqa: F401
from fleet.api.app import api
from fleet.jobs import health


def healthz(request: HttpRequest) -> JsonResponse:
    parts = health.parts()
    states = {"status": health.overall(parts)} | {part.name: part.state for part in parts}
    return JsonResponse(states, status=503 if states["status"] == "failing" else 200)


urlpatterns = [
    path("", RedirectView.as_view(pattern_name="admin:index")),
    path("admin/", admin.site.urls),
    path("log/photos/", include("fleet.photos.urls")),
    path("log/", include("fleet.logbook.urls")),
    path("api/v1/", api.urls),
    path("healthz", healthz),
]
