"""Keeping the outlooks current. Only the worker makes them: a page reads what there is, and at most sends a message."""

import time
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.db.models import F, OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from fleet import __version__
from fleet.analyses.outlook.answers import Row
from fleet.analyses.outlook.content import work_out
from fleet.analyses.signals import outlook_renewed
from fleet.analyses.summaries import ask_worker
from fleet.analyses.summary_model import WHOLE_FLEET, Outlook
from fleet.jobs import presence, queue
from fleet.lifetimes.lookups import any_newer, of_outer_type
from fleet.records.models import Change, ComponentType, Site
from fleet.records.models.provenance import latest_change

TASK = "fleet.analyses.tasks.renew_outlooks"
# Even with no new record, units age and the last twelve months move on.
_CURRENT_FOR = timedelta(days=1)
# A large type takes minutes, and its records may change all day: it rests for some times as long as it took.
_REST, _LONGEST_REST = 5, timedelta(hours=1)
# Less than the scheduler's interval, so that the worker's other rounds get their turn.
_TURN_SECONDS = 20


@dataclass(frozen=True)
class Kept:
    """`content` is empty and `as_of` None until the worker has made the first. A `stale` one is due for renewal."""

    type: ComponentType
    content: Row
    as_of: datetime | None
    stale: bool


def read(types: list[ComponentType], site: Site | None = None) -> list[Kept]:
    """In one query. A site's outlooks are first made when somebody asks for them, and are kept current from then on."""
    site_id = site.pk if site else WHOLE_FLEET
    rows = _with_staleness().filter(site_id=site_id, software_version=__version__)
    stored = {each.type_id: each for each in (rows.filter(type_id=types[0].pk) if len(types) == 1 else rows)}
    kept = [
        Kept(kind, found.content, found.as_of, found.stale)
        if (found := stored.get(kind.pk))
        else Kept(kind, {}, None, True)
        for kind in types
    ]
    if any(each.stale for each in kept) and presence.present("worker"):
        ask_worker(TASK, [site_id], f"outlook.{site_id}.{latest_change()}")
    return kept


def renew_due(site_id: int = WHOLE_FLEET) -> None:
    """One turn of a worker: first the outlooks that have never been made, then the oldest. Several may be at it."""
    _lay_out(site_id)
    end = time.monotonic() + _TURN_SECONDS
    due = _with_staleness().filter(Q(stale=True) | ~Q(software_version=__version__), rests_until__lte=timezone.now())
    for outlook in list(due.defer("content").order_by(F("as_of").asc(nulls_first=True), "site_id", "type_id")):
        if time.monotonic() > end:
            return
        unclaimed = Outlook.objects.filter(pk=outlook.pk, rests_until=outlook.rests_until)
        # If this worker dies of it, the next is spared for an hour.
        if unclaimed.update(rests_until=timezone.now() + _LONGEST_REST):
            _renew(outlook)
            if queue.length(queue.REQUESTED):
                # Somebody is waiting for a report.
                return


def _with_staleness() -> QuerySet[Any]:
    changes = of_outer_type(Change.objects.filter(Q(meter="") | Q(meter=OuterRef("scale"))))
    name = Subquery(ComponentType.objects.filter(pk=OuterRef("type_id")).values("name"))
    is_old = Q(as_of=None) | Q(as_of__lt=timezone.now() - _CURRENT_FOR)
    return Outlook.objects.annotate(stale=is_old | ~Q(type_name=name) | any_newer(changes, "last_change"))


def _lay_out(site_id: int) -> None:
    """A row for each type, in the whole fleet and at each site that has been asked for."""
    types, sites = (set(model.objects.values_list("pk", flat=True)) for model in (ComponentType, Site))
    stored = {(kind, site): pk for kind, site, pk in Outlook.objects.values_list("type_id", "site_id", "pk")}
    places = {WHOLE_FLEET} | sites & {site_id, *(site for _, site in stored)}
    wanted = {(kind, place) for kind in types for place in places}
    # On SQLite even a write of nothing would wait for an import.
    for gone in stored.keys() - wanted:
        Outlook.objects.filter(pk=stored[gone]).delete()
    new = [Outlook(type_id=kind, site_id=place) for kind, place in wanted - stored.keys()]
    Outlook.objects.bulk_create(new, ignore_conflicts=True)


def _renew(outlook: Outlook) -> None:
    began = time.monotonic()

    def pause() -> None:
        """Nobody's import or analysis waits for more than one of ours."""
        nonlocal began
        before = time.monotonic()
        queue.do_waiting()
        began += time.monotonic() - before

    # Read before the clock and the records, so that a write in between makes it stale rather than go unseen.
    last_change, as_of = latest_change(), timezone.now()
    kind = ComponentType.objects.filter(pk=outlook.type_id).first()
    site = Site.objects.filter(pk=outlook.site_id).first()
    if kind is None or (site is None and outlook.site_id != WHOLE_FLEET):
        # Deleted during this turn.
        return
    row = Outlook.objects.filter(pk=outlook.pk)
    row.update(
        content=work_out(kind, site, as_of, pause),
        type_name=kind.name,
        scale=kind.default_scale,
        as_of=as_of,
        last_change=last_change,
        software_version=__version__,
    )
    if not site:
        pause()
        outlook_renewed.send_robust(Outlook, kind=kind)
    rest = min(_REST * timedelta(seconds=time.monotonic() - began), _LONGEST_REST)
    row.update(rests_until=timezone.now() + rest)
