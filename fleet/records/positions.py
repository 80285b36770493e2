"""The positions of an asset or a part as they stand: as a tree or, where there are too many for that, in lists."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from analytics.wording import natural_key
from fleet.records.carried import Carried, newest_first
from fleet.records.event_log import stored
from fleet.records.failures import awaiting_repair, unrepaired_failures
from fleet.records.models import Asset, Component, Failure, Installation

MOST_IN_TREE = 200
_MOST_WORDS = 8


@dataclass(frozen=True)
class Position:
    """`installation` is the present one or, if the position is empty, the last. `failure` waits for repair."""

    installation: Installation
    depth: int = 0
    failure: Failure | None = None


def vacated(places: Q) -> QuerySet[Installation]:
    """The last installation in each of the positions that now stand empty."""
    later = Installation.objects.filter(
        Q(removed_at=None)
        | Q(removed_at__gt=OuterRef("removed_at"))
        | Q(removed_at=OuterRef("removed_at"), pk__gt=OuterRef("pk")),
        position=OuterRef("position"),
    )
    on_asset, on_parent = later.filter(asset=OuterRef("asset")), later.filter(parent=OuterRef("parent"))
    ended = Installation.objects.filter(places, removed_at__isnull=False).exclude(position="")
    return ended.filter(~Exists(on_asset), ~Exists(on_parent))


def resembling(installations: QuerySet[Installation], query: str) -> QuerySet[Installation]:
    """Those that have each word in their position, serial or type."""
    for word in query.split()[:_MOST_WORDS]:
        in_part = Q(component__serial__resembles=word) | Q(component__type__name__resembles=word)
        installations = installations.filter(Q(position__resembles=word) | in_part)
    return installations


class Positions:
    def __init__(self, carrier: Asset | Component) -> None:
        self.carrier, self.carried = carrier, Carried(carrier)
        self.filled = Installation.objects.filter(self.carried.places(), removed_at=None)
        self.empty = vacated(self.carried.places())

    @cached_property
    def are_many(self) -> bool:
        return any(each[MOST_IN_TREE:].exists() for each in (self.filled, self.empty))

    def latest(self, kind: str, count: int) -> list[Any]:
        """The events of a kind, as `Carried.latest` gives them."""
        return self.carried.latest(kind, count, is_large=self.are_many)

    def tree(self) -> list[Position]:
        """Each parent is followed by what it carries. Empty positions come first."""
        below: dict[int | None, list[Position]] = defaultdict(list)
        for each in sorted(_loaded([*_ids(self.empty), *_ids(self.filled)]), key=_order):
            below[each.installation.parent_id].append(each)

        def branches(parent: int | None, depth: int) -> Iterator[Position]:
            for each in below.pop(parent, ()):
                yield Position(each.installation, depth, each.failure)
                if not each.installation.removed_at:
                    yield from branches(each.installation.component_id, depth + 1)

        return list(branches(None if isinstance(self.carrier, Asset) else self.carrier.pk, 0))

    def listed(self, which: str, start: int, stop: int, query: str = "") -> list[Position]:
        """A stretch of the `failed`, the latest first; or of the `empty` or the `filled`, by position."""
        found = resembling(self.empty if which == "empty" else self.filled, query)
        if which != "failed":
            return _loaded(_ids(found.order_by("position", "time", "pk")[start:stop]))
        one_by_one = unrepaired_failures().filter(Exists(found.filter(pk=OuterRef("installation"))))
        as_a_set = unrepaired_failures().filter(installation__in=found.values("pk"))
        # A part may have several, and is listed once.
        ids: dict[int, None] = {}
        for pk in newest_first(one_by_one, as_a_set, "time", "installation"):
            ids[pk] = None
            if len(ids) == stop:
                break
        return _loaded(list(ids)[start:])


def _ids(installations: QuerySet[Installation]) -> list[int]:
    return list(installations.values_list("pk", flat=True))


def _loaded(ids: Iterable[int]) -> list[Position]:
    found = stored("installation").in_bulk(ids := list(ids))
    present = [each.component_id for each in found.values() if not each.removed_at]
    waiting = awaiting_repair(present, timezone.now()) if present else {}
    return [Position(found[pk], failure=waiting.get(found[pk].component_id)) for pk in ids if pk in found]


def _order(position: Position) -> tuple[bool, object]:
    each = position.installation
    return not each.removed_at, natural_key(f"{each.position} {each.component.type} {each.component}")
