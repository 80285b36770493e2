"""What guards every page that has the logbook's look: a login, refusals in that look, and no shared cache."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.cache import patch_cache_control

View = Callable[..., HttpResponse]


def private(view: View, why_missing: str) -> View:
    """A browser may keep the answer, but must ask before each use, so that a logout or a deletion holds at once."""

    @wraps(view)
    def guarded(request: HttpRequest, **arguments: Any) -> HttpResponse:
        try:
            response = view(request, **arguments)
        except PermissionDenied:
            text = "Your account may not do this. An administrator can give it another role."
            response = render(request, "logbook/refused.html", {"title": "Not allowed", "text": text}, status=403)
        except Http404:
            text = f"This is not on record. {why_missing}"
            context = {"title": "Not found", "text": text, "note": request.POST.get("note")}
            response = render(request, "logbook/refused.html", context, status=404)
        # Not no-store: Back must bring up the form that was sent, with its key, so that sending it again is safe.
        patch_cache_control(response, private=True, no_cache=True)
        return response

    return login_required(guarded)
