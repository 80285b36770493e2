"""Who may open a page."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.cache import patch_cache_control

View = Callable[..., HttpResponse]

LOOKING = tuple(f"view_{name}" for name in ("asset", "component", "installation", "failure", "repair", "meterreading"))


def require(request: HttpRequest, *permissions: str) -> None:
    if not request.user.has_perms([f"records.{each}" for each in permissions]):
        raise PermissionDenied


def page(*permissions: str) -> Callable[[View], View]:
    """A view for those who are logged in and hold these permissions on records. Refusals stay within the logbook."""

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, **arguments: Any) -> HttpResponse:
            try:
                require(request, *permissions)
                response = view(request, **arguments)
            except PermissionDenied:
                text = "Your account may not do this. An administrator can give it another role."
                response = render(request, "logbook/refused.html", {"title": "Not allowed", "text": text}, status=403)
            except Http404:
                text = "This is not on record. It may have been voided."
                context = {"title": "Not found", "text": text, "note": request.POST.get("note")}
                response = render(request, "logbook/refused.html", context, status=404)
            # Not no-store: Back must bring up the form that was sent, with its key, so that sending it again is safe.
            patch_cache_control(response, private=True, no_cache=True)
            return response

        return login_required(guarded)

    return decorate


def number_in(text: str) -> int:
    """An id from a query string."""
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise Http404
    return int(text)
