"""Components that are fitted to components: what carries a part at a moment, and what it carries.

An installation holds the moments from its `time` up to, but not including, its removal.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from django.db.models import Exists, OuterRef, Q, QuerySet

from fleet.records.history import has_assemblies, having, identity
from fleet.records.models import Asset, Component, Installation

# The most parents that a part may have above it.
MAX_DEPTH = 50


@dataclass(frozen=True)
class Branch:
    """A part in its place, with what is fitted to it."""

    installation: Installation
    children: list["Branch"]


class Assemblies:
    """Answers from the installations that it is given, saved or not. Each has its component and carrier attached."""

    def __init__(self, installations: Iterable[Installation]) -> None:
        self._of_part: dict[int, list[Installation]] = defaultdict(list)
        self._in_carrier: dict[tuple[bool, int], list[Installation]] = defaultdict(list)
        for each in sorted(installations, key=lambda each: (each.time, each.removed_at is None)):
            self._of_part[identity(each.component)].append(each)
            self._in_carrier[_key(each.carrier)].append(each)

    @classmethod
    def above(cls, parts: Iterable[Component]) -> Self:
        """Enough for `path` and `asset_of` of these parts at any moment, in one query a level."""
        found: list[Installation] = []
        seen, level = set[int](), {part.pk for part in parts}
        while level:
            seen |= level
            found += (more := list(having(_stored(), "component_id", level)))
            level = {each.parent_id for each in more if each.parent_id} - seen
        return cls(found)

    @classmethod
    def below(cls, carriers: Iterable[Asset | Component], time: datetime) -> Self:
        """Enough for the `tree` of these assets or parts at that moment, in one query a level."""
        held = _stored().filter(Q(removed_at=None) | Q(removed_at__gt=time), time__lte=time)
        keys = set(map(_key, carriers))
        found = list(having(held, "asset_id", {pk for is_asset, pk in keys if is_asset}))
        seen, level = set[int](), {pk for is_asset, pk in keys if not is_asset} | {each.component_id for each in found}
        while level:
            seen |= level
            found += (more := list(having(held, "parent_id", level)))
            level = {each.component_id for each in more} - seen
        return cls(found)

    def installations(self) -> Iterator[Installation]:
        return (each for own in self._of_part.values() for each in own)

    def installations_of(self, part: Component) -> list[Installation]:
        """The earliest first."""
        return self._of_part.get(identity(part), [])

    def path(self, part: Component, time: datetime, *, before: bool = False) -> list[Installation]:
        """The part's installation, then its parent's, and so on up to an asset or to a part on the shelf.

        `before` asks for the instant before the removals and installations of that moment, when its failures happen.
        """
        path: list[Installation] = []
        above: Component | None = part
        while above and len(path) <= MAX_DEPTH:
            if not (held := [each for each in self.installations_of(above) if _holds(each, time, before)]):
                break
            path.append(held[-1])
            above = held[-1].parent
        return path

    def asset_of(self, part: Component, time: datetime, *, before: bool = False) -> Asset | None:
        """The asset that carries the part, itself or through its parents. None on the shelf."""
        path = self.path(part, time, before=before)
        return path[-1].asset if path else None

    def tree(self, carrier: Asset | Component, time: datetime) -> list[Branch]:
        """What is fitted to an asset or a part, by position and serial."""
        held = [each for each in self._in_carrier.get(_key(carrier), ()) if _holds(each, time, before=False)]
        held.sort(key=lambda each: (each.position, each.component.serial))
        return [Branch(each, self.tree(each.component, time)) for each in held]


def carrying_asset(installation: Installation, time: datetime, *, before: bool = False) -> Asset | None:
    """For one stored installation: its own asset, or else the one that carries its parent at that moment."""
    if (parent := installation.parent) is None:
        return installation.asset
    return Assemblies.above([parent]).asset_of(parent, time, before=before)


def parents_on(asset: Asset, time: datetime | None = None) -> list[Installation]:
    """The installations on an asset, at any depth, of parts that have ever had children.

    With a `time`, those that hold it or end then. However many other parts the asset has, they are not loaded.
    """
    if not has_assemblies():
        return []
    held = Installation.objects.filter(Exists(Installation.objects.filter(parent=OuterRef("component"))))
    if time:
        held = held.filter(Q(removed_at=None) | Q(removed_at__gte=time), time__lte=time)
    found, seen = list(held.filter(asset=asset)), set[int]()
    while level := {each.component_id for each in found} - seen:
        seen |= level
        found += having(held, "parent_id", level)
    return found


def flattened(tree: list[Branch], depth: int = 0) -> Iterator[tuple[int, Installation]]:
    """Each installation with its depth, a parent ahead of its children."""
    for branch in tree:
        yield depth, branch.installation
        yield from flattened(branch.children, depth + 1)


def _stored() -> QuerySet[Installation]:
    return Installation.objects.select_related("component__type", "parent__type", "asset")


def _key(carrier: Asset | Component) -> tuple[bool, int]:
    return isinstance(carrier, Asset), identity(carrier)


def _holds(installation: Installation, time: datetime, before: bool) -> bool:
    end = installation.removed_at
    if before:
        return installation.time < time and (end is None or time <= end)
    return installation.time <= time and (end is None or time < end)
