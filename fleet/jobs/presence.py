"""Signs of life from workers, schedulers and web servers."""

import os
import socket
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from django.conf import settings
from django.db import Error, connection
from django.utils import timezone

from fleet.jobs.models import Presence

_EVERY_SECONDS = 10
_SILENT_FOR = timedelta(seconds=45)


def keep_announcing(role: str) -> None:
    def repeat() -> None:
        while True:
            with suppress(Error, OSError):
                announce(role)
            connection.close()
            time.sleep(_EVERY_SECONDS)

    threading.Thread(target=repeat, daemon=True).start()


def announce(role: str) -> None:
    if connection.vendor == "sqlite":
        _folder().mkdir(exist_ok=True)
        _own_file(role).touch()
    else:
        Presence.objects.update_or_create(**_own(role), defaults={"seen_at": timezone.now()})


def withdraw(role: str) -> None:
    with suppress(Error, OSError):
        if connection.vendor == "sqlite":
            _own_file(role).unlink()
        else:
            Presence.objects.filter(**_own(role)).delete()


def present(role: str) -> list[Presence]:
    """The processes that have lately given a sign of life."""
    since = timezone.now() - _SILENT_FOR
    if connection.vendor != "sqlite":
        return list(Presence.objects.filter(role=role, seen_at__gt=since).order_by("host", "process"))
    found = []
    for path in sorted(_folder().glob(f"{role}.*")):
        with suppress(OSError, ValueError):
            if (seen_at := datetime.fromtimestamp(path.stat().st_mtime, UTC)) > since:
                found.append(
                    Presence(role=role, host=socket.gethostname(), process=int(path.suffix[1:]), seen_at=seen_at)
                )
    return found


def proves_alive() -> Presence | None:
    """On PostgreSQL, a process that gives a new sign of life. Each that was lately there is given time for one."""
    start, patience = timezone.now(), timedelta(seconds=_EVERY_SECONDS + 3)
    lately = Presence.objects.filter(seen_at__gt=start - _SILENT_FOR)
    signs = list(lately.values_list("seen_at", flat=True))
    while signs and timezone.now() < start + patience:
        time.sleep(0.5)
        if process := lately.exclude(seen_at__in=signs).first():
            return process
    return None


def forget_the_departed() -> None:
    """Clear away what killed processes left."""
    since = timezone.now() - timedelta(days=1)
    Presence.objects.filter(seen_at__lt=since).delete()
    for path in _folder().glob("*"):
        with suppress(OSError):
            if path.stat().st_mtime < since.timestamp():
                path.unlink()


def _own(role: str) -> dict[str, Any]:
    return {"role": role, "host": socket.gethostname(), "process": os.getpid()}


def _folder() -> Path:
    """SQLite has one writer, so a long import would silence everybody. But all its processes share a disk."""
    return Path(settings.HOME, "running")


def _own_file(role: str) -> Path:
    return _folder() / f"{role}.{os.getpid()}"
