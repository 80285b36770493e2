"""Writers that wait their turn, as behind an import, must leave threads of the web server for everybody else."""

import threading
import time

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import resolve_url
from django.template.loader import render_to_string

from fleet.api.problems import problem
from fleet.config.content_policy import View

# docker-compose.yml has the same number.
THREADS = 64
MOST_WRITERS = THREADS - 8
# The others hold no connection to the database.
_AT_WORK = 8
_STALLED_SECONDS = 2
_LATER = {"Retry-After": "30"}


class WriterLimitMiddleware:
    def __init__(self, get_response: View) -> None:
        self.get_response = get_response
        self._places, self._at_work = threading.Semaphore(MOST_WRITERS), threading.Semaphore(_AT_WORK)
        self._moved_at = time.monotonic()

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if not _writes(request):
            return self.get_response(request)
        if not self._take_place():
            return _refusal(request)
        try:
            with self._at_work:
                self._moved_at = time.monotonic()
                return self.get_response(request)
        finally:
            self._places.release()

    def _take_place(self) -> bool:
        """In a mere rush a place is soon free. One is refused only when the line has stopped moving."""
        while not self._places.acquire(timeout=max(self._moved_at + _STALLED_SECONDS - time.monotonic(), 0)):
            if time.monotonic() >= self._moved_at + _STALLED_SECONDS:
                return False
        return True


def _writes(request: HttpRequest) -> bool:
    if request.method in ("GET", "HEAD", "OPTIONS"):
        return False
    return request.path != resolve_url(settings.LOGIN_URL) and not request.path.endswith("/logout/")


def _refusal(request: HttpRequest) -> HttpResponse:
    if request.path.startswith("/api/"):
        message = "Too many writers are waiting their turn, and nothing was stored. Send the same request in a while."
        return problem(503, "unavailable", message, _LATER)
    return HttpResponse(render_to_string("fleet/busy.html"), status=503, headers=_LATER)
