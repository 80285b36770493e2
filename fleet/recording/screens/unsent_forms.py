"""Keeping what was typed while its user logs in again."""

from datetime import timedelta

from django.conf import settings
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from fleet.recording.models import UnsentForm
from fleet.recording.screens.keys import FormKey
from fleet.recording.screens.sent_forms import is_password

_KEPT = timedelta(days=1)
# Only a browser with this cookie costs a query for what may be waiting.
_COOKIE = "unsent"


def keep(request: HttpRequest, key: FormKey, user: User, response: HttpResponse) -> None:
    data = request.POST.copy()
    for name in [name for name in data if is_password(name) or name == "csrfmiddlewaretoken"]:
        del data[name]
    UnsentForm.objects.filter(kept_at__lt=timezone.now() - _KEPT).delete()
    kept = {
        "user": user,
        "address": request.get_full_path(),
        "data": data.urlencode(),
        "had_files": bool(request.FILES),
    }
    UnsentForm.objects.update_or_create(key=key.id, defaults=kept)
    response.set_cookie(_COOKIE, "yes", _KEPT, secure=settings.SESSION_COOKIE_SECURE, httponly=True, samesite="Lax")


def waiting(request: HttpRequest) -> UnsentForm | None:
    """What this user typed in the form at this address."""
    if _COOKIE not in request.COOKIES or not request.user.is_authenticated:
        return None
    found = UnsentForm.objects.filter(user=request.user, address=request.get_full_path())
    return found.filter(kept_at__gte=timezone.now() - _KEPT).order_by("kept_at").last()
