"""What an asset or a part has carried, at any depth, and the events of those parts while it did."""

from collections import defaultdict
from collections.abc import Iterator
from copy import copy
from datetime import UTC, datetime
from itertools import islice
from typing import Any

from django.db.models import Exists, F, OuterRef, Q, QuerySet

from fleet.records.assemblies import MAX_DEPTH
from fleet.records.event_log import stored
from fleet.records.history import having
from fleet.records.models import Asset, Component, Installation
from fleet.records.rules import NEVER, end_of

_FEW_PARENTS, _LATELY = 200, 2000
_EVER = datetime(1000, 1, 1, tzinfo=UTC)


def fitted_to(carrier: Asset | Component) -> dict[str, Any]:
    """The fields of an installation directly on it."""
    return {"asset": carrier} if isinstance(carrier, Asset) else {"parent": carrier}


def last_asset(installation: Installation | None, time: datetime) -> Asset | None:
    """The asset that carried the part at an event of this installation or, from the shelf, had last done so."""
    before = installation is not None and installation.time < time
    for _ in range(MAX_DEPTH):
        if installation is None or installation.parent_id is None:
            break
        if installation.removed_at and installation.removed_at < time:
            time, before = installation.removed_at, installation.time < installation.removed_at
        begun = stored("installation").filter(Q(time__lt=time) if before else Q(time__lte=time))
        installation = begun.filter(component=installation.parent_id).order_by("time", "pk").last()
    return installation.asset if installation else None


class Carried:
    """`spans` has, for each parent that the carrier has had in it, from when and until when. One query a level."""

    def __init__(self, carrier: Asset | Component) -> None:
        self.carrier = carrier
        self.spans: dict[int, list[tuple[datetime, datetime]]] = defaultdict(list)
        all_parents = Installation.objects.filter(parent__isnull=False).values_list("parent", flat=True).distinct()
        if not (parents := list(all_parents[: _FEW_PARENTS + 1])):
            return
        of_parents = Installation.objects.filter(Exists(Installation.objects.filter(parent=OuterRef("component"))))
        level = [(carrier.pk, _EVER, NEVER)]
        if isinstance(carrier, Asset):
            own = of_parents.filter(asset=carrier)
            if len(parents) <= _FEW_PARENTS:
                # The sum keeps the database from going through all of the asset's positions.
                own = Installation.objects.alias(on=F("asset") + 0).filter(on=carrier.pk, component__in=parents)
            level = [(each.component_id, each.time, end_of(each)) for each in own]
        while level:
            above = defaultdict(list)
            for part, since, until in level:
                above[part].append((since, until))
                self.spans[part].append((since, until))
            level = [
                (each.component_id, max(since, each.time), min(until, end_of(each)))
                for each in having(of_parents, "parent_id", above)
                for since, until in above[each.parent_id]
                if max(since, each.time) < min(until, end_of(each))
            ]

    def places(self, time: datetime = NEVER) -> Q:
        """The installations, of any time, on the carrier and on the parents that it had up to `time`, or has now."""
        parents = [part for part, spans in self.spans.items() if any(since < time <= until for since, until in spans)]
        return Q(**fitted_to(self.carrier)) | Q(parent__in=parents)

    def had(self, parent: int | None, fitted: datetime, time: datetime) -> bool:
        """Whether it carried the parent at an event of a child that was `fitted` then or earlier.

        A child's failure, removal or repair comes before the parent's move at the same moment, and its fitting after.
        """
        spans = self.spans.get(parent or 0, ())
        return any(since < time <= until if fitted < time else since <= time < until for since, until in spans)

    def stretches(self, child: Installation) -> Iterator[Installation]:
        """Copies of a child's installation, cut to the times for which the carrier had it. They are not for saving."""
        for since, until in self.spans.get(child.parent_id or 0, ()):
            if max(since, child.time) < min(until, end_of(child)):
                stretch = copy(child)
                stretch.time = max(since, child.time)
                if until < end_of(child):
                    stretch.removed_at, stretch.removal_reason = until, ""
                yield stretch

    def latest(self, kind: str, count: int, *, is_large: bool = False) -> list[Any]:
        """The latest failures, removals, repairs or installations of the parts that it had then."""
        time = "removed_at" if kind == "removal" else "time"
        events = stored(kind).order_by(f"-{time}", "-pk")
        own = Installation.objects.filter(**fitted_to(self.carrier))
        direct = _of(kind, events, own)
        # Only ids are sorted, so that no more than `count` are joined to their other tables.
        wanted = Q(pk__in=direct.values("pk")[:count])
        if is_large:
            one_by_one = events.filter(Exists(_holding(kind, own)))
            wanted = Q(pk__in=list(islice(newest_first(one_by_one, direct, time, "pk"), count)))
        if self.spans:
            wanted |= Q(pk__in=list(islice(self.of_children(kind), count)))
        return list(events.filter(wanted)[:count])

    def of_children(self, kind: str) -> Iterator[int]:
        """The ids of the events of parts on its parents, while it had them. The latest first."""
        time = "removed_at" if kind == "removal" else "time"
        path = {"failure": "installation__", "repair": "component__installations__"}.get(kind, "")
        below = stored(kind).filter(**{f"{path}parent__in": list(self.spans)}).order_by(f"-{time}", "-pk")
        rows = below.values_list("pk", time, f"{path}parent", f"{path}time", f"{path}removed_at")
        for pk, moment, parent, fitted, removed in rows.iterator():
            if fitted <= moment <= (removed or NEVER) and self.had(parent, fitted, moment):
                yield pk


def newest_first(one_by_one: QuerySet[Any], as_a_set: QuerySet[Any], time: str, column: str) -> Iterator[Any]:
    """A column of a large asset's events, from two queries for the same events in that order.

    One tests each of the fleet's latest events, which is usually enough. The other goes through all its positions.
    """
    times = one_by_one.model.objects.filter(**{f"{time}__isnull": False}).order_by(f"-{time}")
    since = times.values_list(time, flat=True)[_LATELY:].first() or _EVER
    yield from one_by_one.filter(**{f"{time}__gte": since}).values_list(column, flat=True).iterator(chunk_size=20)
    if since != _EVER:
        yield from as_a_set.filter(**{f"{time}__lt": since}).values_list(column, flat=True).iterator(chunk_size=20)


def _of(kind: str, events: QuerySet[Any], installations: QuerySet[Installation]) -> QuerySet[Any]:
    if kind == "failure":
        return events.filter(installation__in=installations.values("pk"))
    if kind == "repair":
        return events.filter(Exists(_holding(kind, installations)), component__in=installations.values("component"))
    return events & installations


def _holding(kind: str, installations: QuerySet[Installation]) -> QuerySet[Installation]:
    """The one in which the outer query's event happened."""
    if kind != "repair":
        return installations.filter(pk=OuterRef("installation" if kind == "failure" else "pk"))
    still_there = Q(removed_at=None) | Q(removed_at__gte=OuterRef("time"))
    return installations.filter(still_there, component=OuterRef("component"), time__lte=OuterRef("time"))
