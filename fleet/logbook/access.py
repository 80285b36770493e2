"""Who may open a page."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse

from fleet.recording.screens.phone_pages import View, private

LOOKING = tuple(f"view_{name}" for name in ("asset", "component", "installation", "failure", "repair", "meterreading"))


def require(request: HttpRequest, *permissions: str) -> None:
    if not request.user.has_perms([f"records.{each}" for each in permissions]):
        raise PermissionDenied


def page(*permissions: str) -> Callable[[View], View]:
    """A view for those who are logged in and hold these permissions on records. Refusals stay within the logbook."""

    def decorate(view: View) -> View:
        @wraps(view)
        def permitted(request: HttpRequest, **arguments: Any) -> HttpResponse:
            require(request, *permissions)
            return view(request, **arguments)

        return private(permitted, "It may have been voided.")

    return decorate


def number_in(text: str) -> int:
    """An id from a query string."""
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise Http404
    return int(text)
