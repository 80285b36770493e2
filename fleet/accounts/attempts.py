"""Noting logins, and counting wrong passwords, without waiting for the database."""

import threading
from functools import partial
from typing import Any

from axes.handlers.database import AxesDatabaseHandler
from axes.helpers import get_client_cache_keys, get_cool_off, get_failure_limit
from django.contrib.auth.models import update_last_login

from fleet.accounts import meanwhile

_COUNTING = threading.Lock()


class Handler(AxesDatabaseHandler):
    """A wrong password counts also while the database is busy. The log of logins then has a gap."""

    def get_failures(self, request: Any, credentials: dict[str, Any] | None = None) -> int:
        return super().get_failures(request, credentials) + _in_files(request, credentials)

    def user_login_failed(self, sender: Any, credentials: dict[str, Any], request: Any = None, **more: Any) -> None:
        in_database = partial(super().user_login_failed, sender, credentials, request, **more)
        if meanwhile.written(in_database) or request.axes_locked_out:
            return
        with _COUNTING:
            count, cool_off = _in_files(request, credentials) + 1, get_cool_off(request)
            seconds = cool_off.total_seconds() if cool_off else None
            meanwhile.files("failures").set(_key(request, credentials), count, seconds)
        if self.get_failures(request, credentials) >= get_failure_limit(request, credentials):
            request.axes_locked_out, request.axes_credentials = True, credentials

    def user_logged_in(self, sender: Any, request: Any, user: Any, **more: Any) -> None:
        meanwhile.written(partial(super().user_logged_in, sender, request, user, **more))
        if _in_files(request, credentials := {"username": user.get_username()}):
            meanwhile.files("failures").delete(_key(request, credentials))

    def user_logged_out(self, sender: Any, request: Any, user: Any, **more: Any) -> None:
        meanwhile.written(partial(super().user_logged_out, sender, request, user, **more))

    def reset_attempts(self, **whose: Any) -> int:
        """The files do not say whose they are."""
        meanwhile.files("failures").clear()
        return super().reset_attempts(**whose)


def note_last_login(sender: Any, user: Any, **_: Any) -> None:
    meanwhile.written(partial(update_last_login, sender, user))


def _key(request: Any, credentials: dict[str, Any] | None) -> str:
    return "+".join(get_client_cache_keys(request, credentials))


def _in_files(request: Any, credentials: dict[str, Any] | None) -> int:
    return meanwhile.kept("failures", _key(request, credentials)) or 0
