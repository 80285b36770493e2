"""What a person sees when the database is full, locked or gone."""

import logging

from django.db import OperationalError
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils.deprecation import MiddlewareMixin

logger = logging.getLogger(__name__)


class OutageMiddleware(MiddlewareMixin):
    def process_exception(self, request: HttpRequest, exception: Exception) -> HttpResponse | None:
        return outage_page(exception) if isinstance(exception, OperationalError) else None


def outage_page(error: OperationalError) -> HttpResponse:
    logger.error("The database failed: %s", error)
    return HttpResponse(render_to_string("503.html"), status=503, headers={"Retry-After": "30"})
