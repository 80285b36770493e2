"""A part of the fleet's history, in memory, for the rules to examine."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

from django.db.models import Model, QuerySet
from django.db.models.expressions import RawSQL

from fleet.records.models import (
    ArrivalAge,
    Asset,
    Component,
    Event,
    Failure,
    FailureMode,
    Installation,
    MeterReading,
    RecordsMark,
    Repair,
)

M = TypeVar("M", bound=Model)
_IDS_A_QUERY = 10_000
# `having`, or another function that gives the same records.
Fetch = Callable[[QuerySet[Any, Any], str, Collection[Any]], Iterator[Any]]
_LISTS = {
    Installation: "installations",
    Failure: "failures",
    Repair: "repairs",
    MeterReading: "readings",
    RecordsMark: "marks",
}


def identity(record: Model) -> int:
    """A key that tells records of one model apart, saved or not."""
    return record.pk or -id(record)


def having(records: QuerySet[M, Any], column: str, values: Collection[Any]) -> Iterator[Any]:
    """`filter(column__in=values)` for more values than one statement may hold."""
    ordered = sorted(values)
    for start in range(0, len(ordered), _IDS_A_QUERY):
        some: Any = ordered[start : start + _IDS_A_QUERY]
        if len(some) > 100 and isinstance(some[0], int | str):
            # Django would spend longer on preparing each value than the database does on finding it.
            some = RawSQL(", ".join(["%s"] * len(some)), some)
        yield from records.filter(**{f"{column}__in": some})


def linked(column: str, ids: Collection[int], other: str) -> set[int]:
    """The ids in the `other` column of the installations that have these."""
    installations = Installation.objects.filter(**{f"{other}__isnull": False}).distinct()
    return set(having(installations.values_list(other, flat=True), column, ids))


def _closure(ids: Collection[int], column: str, other: str) -> set[int]:
    found = set(ids)
    level = set(found) if len(found) <= _IDS_A_QUERY or has_assemblies() else set()
    while level := linked(column, level, other) - found:
        found |= level
    return found


def has_assemblies() -> bool:
    return Installation.objects.filter(parent__isnull=False).exists()


def with_parents(part_ids: Collection[int]) -> set[int]:
    """These parts, all that they have ever been fitted to, and so on upwards."""
    return _closure(part_ids, "component_id", "parent_id")


def with_children(part_ids: Collection[int]) -> set[int]:
    """These parts, all that have ever been fitted to them, and so on downwards."""
    return _closure(part_ids, "parent_id", "component_id")


def connected(components: Iterable[Component], assets: Iterable[Asset]) -> tuple[set[int], set[int]]:
    """The ids of every part that has been on these assets or on one that has carried these parts, and of the assets."""
    above = with_parents({component.pk for component in components if component.pk})
    asset_ids = {asset.pk for asset in assets if asset.pk} | linked("component_id", above, "asset_id")
    return with_parents(with_children(above | linked("asset_id", asset_ids, "component_id"))), asset_ids


@dataclass
class History:
    installations: list[Installation] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    repairs: list[Repair] = field(default_factory=list)
    readings: list[MeterReading] = field(default_factory=list)
    marks: list[RecordsMark] = field(default_factory=list)

    @classmethod
    def around(cls, components: Iterable[Component], assets: Iterable[Asset], fetch: Fetch = having) -> Self:
        """Every stored event that an event of these components or assets could conflict with.

        The events point at the very instances given, so that a change to one is seen through all.
        """
        components, assets = list(components), list(assets)
        part_ids, asset_ids = connected(components, assets)
        return cls.of(part_ids, asset_ids, asset_ids, components, assets, fetch)

    @classmethod
    def of(
        cls,
        part_ids: set[int],
        metered: set[int],
        marked: set[int],
        components: Iterable[Component],
        assets: Iterable[Asset],
        fetch: Fetch,
    ) -> Self:
        """The events of these parts, the readings of the `metered` assets, and the marks of the `marked`.

        They point at the `components` and `assets` given, and not at other instances of those.
        """
        parts = {component.pk: component for component in components if component.pk}
        carriers = {asset.pk: asset for asset in assets if asset.pk}
        history = cls(
            list(fetch(Installation.objects.all(), "component_id", part_ids)),
            list(fetch(Failure.objects.all(), "installation__component_id", part_ids)),
            list(fetch(Repair.objects.all(), "component_id", part_ids)),
            list(fetch(MeterReading.objects.all(), "asset_id", metered)),
            list(fetch(RecordsMark.objects.all(), "asset_id", marked)),
        )
        parts.update((part.pk, part) for part in fetch(Component.objects.all(), "pk", part_ids - parts.keys()))
        attach_owners(history.events(), {Component: parts, Asset: carriers})
        return history

    @classmethod
    def after_saving(cls, event: Event, *, keep: bool = True) -> Self:
        """Both where the event goes and where it was, as it will be once the event is saved, or else deleted."""
        versions = [event, *type(event)._default_manager.filter(pk=event.pk)]
        owners = [version.installation if isinstance(version, Failure) else version for version in versions]
        history = cls.around(
            [part for owner in owners for link in ("component", "parent") if (part := getattr(owner, link, None))],
            [asset for owner in owners if (asset := getattr(owner, "asset", None))],
        )
        if keep and not event.pk:
            history.of_kind(event).append(event)
        history.revise(lambda other: other if other != event else event if keep else None)
        return history

    def events(self) -> list[Event]:
        return [*self.installations, *self.failures, *self.repairs, *self.readings, *self.marks]

    def revise(self, version_of: Callable[[Event], Event | None]) -> None:
        """Put another version in the place of each event, or with None drop it."""
        lists: tuple[list[Any], ...] = (self.installations, self.failures, self.repairs, self.readings, self.marks)
        for events in lists:
            events[:] = filter(None, map(version_of, events))
        attach_owners(self.events())

    def of_kind(self, event: Event) -> list[Any]:
        """The list in which such an event belongs."""
        events: list[Any] = getattr(self, _LISTS[event._meta.model])
        return events


def attach_owners(records: Sequence[Model], known: Mapping[type[Model], dict[int, Any]] | None = None) -> None:
    """Point records at the records that they refer to, in a few queries and with one instance of each.

    An instance that is among `records` or `known` is preferred to the stored one.
    """
    held: dict[type[Model], dict[int, Any]] = defaultdict(dict, known or {})
    by_model = defaultdict(list)
    for record in records:
        by_model[record._meta.model].append(record)
        held[record._meta.model].setdefault(record.pk, record)
    # Each model precedes those that it refers to, whose list it may add to.
    for model in (Repair, Failure, Installation, MeterReading, RecordsMark, ArrivalAge):
        for link in model._meta.concrete_fields:
            if (target := link.related_model) not in (Failure, Installation, Component, Asset, FailureMode):
                continue
            wanted = {getattr(record, link.attname) for record in by_model[model]} - {None, *held[target]}
            fetched = list(having(target._default_manager.all(), "pk", wanted))
            held[target].update((record.pk, record) for record in fetched)
            by_model[target] += fetched
            for record in by_model[model]:
                if (pk := getattr(record, link.attname)) is not None:
                    setattr(record, link.name, held[target][pk])
