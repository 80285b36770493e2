"""Whether the database, the broker, a worker and the scheduler are there, and whether jobs pile up."""

from dataclasses import dataclass, replace

from celery import current_app
from django.db import Error, connection

from fleet.jobs import presence
from fleet.jobs.backlog import backlog
from fleet.jobs.models import Presence

_BROKER_SECONDS = 2
_NO_BROKER = "The broker does not answer. Queued jobs are safe, and start when it does."
_UNTRUSTED = (
    "The broker's certificate was refused. Use the name that is on it in CELERY_BROKER_URL, and set FLEETLIFE_CA_FILE "
    "if your company issued it. Queued jobs are safe."
)
_WITHOUT = {
    "worker": "No worker is running, so analyses, imports and reports wait. Logging failures still works.",
    "scheduler": "No scheduler is running, so reports are not made and lost jobs are not recovered.",
}


@dataclass(frozen=True)
class Part:
    """`state` is ok, failing, unknown or, of the workers, backlog. `note` holds no address or password."""

    name: str
    state: str
    note: str
    processes: tuple[Presence, ...] = ()


def parts() -> list[Part]:
    database = _database()
    if database.state != "ok":
        return [database, _broker(), *(Part(role, "unknown", "The database does not answer.") for role in _WITHOUT)]
    return [database, _broker(), _workers(), _processes("scheduler")]


def overall(found: list[Part]) -> str:
    """Records can be kept with the database alone, so without any other part the system is only degraded."""
    if found[0].state != "ok":
        return "failing"
    return "ok" if all(part.state == "ok" for part in found) else "degraded"


def obstacle() -> str:
    """Why a queued job cannot start, if it cannot."""
    part = _processes("worker")
    if part.state == "ok":
        part = _broker()
    return "" if part.state == "ok" else part.note


def _database() -> Part:
    try:
        Presence.objects.exists()
    except Error:
        return Part("database", "failing", "It does not answer, or has not been prepared.")
    return Part("database", "ok", connection.display_name)


def _broker() -> Part:
    try:
        with current_app.connection_for_write(connect_timeout=_BROKER_SECONDS) as broker:
            broker.ensure_connection(max_retries=0)
            return Part(
                "broker", "ok", {"sql": "Embedded queue", "redis": "Redis"}.get(broker.transport.driver_type, "")
            )
    except Exception as fault:
        # Each transport has errors of its own, and Redis's keeps only the text of their cause.
        return Part("broker", "failing", _UNTRUSTED if "CERTIFICATE_VERIFY_FAILED" in str(fault) else _NO_BROKER)


def _workers() -> Part:
    part = _processes("worker")
    if part.state == "ok" and (waiting := backlog()):
        return replace(part, state="backlog", note=f"{part.note}. {waiting}")
    return part


def is_only_behind(found: list[Part]) -> bool:
    return {part.state for part in found} == {"ok", "backlog"}


def _processes(role: str) -> Part:
    found = tuple(presence.present(role))
    return Part(role, "ok", f"{len(found)} running", found) if found else Part(role, "failing", _WITHOUT[role])
