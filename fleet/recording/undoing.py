"""Undoing an import whole, from the change history."""

from collections.abc import Collection, Iterator
from typing import Any

from django.contrib.auth.models import User
from django.db.models import ManyToOneRel, Max, Min
from django.utils import timezone

from analytics.wording import listing
from fleet.recording.storage import bulk
from fleet.records import attributes, locking
from fleet.records.history import History, attach_owners, having
from fleet.records.models import (
    RECORD_MODELS,
    Asset,
    Attribute,
    Change,
    Component,
    ComponentType,
    Event,
    Import,
    Record,
)
from fleet.records.rules import violations

# In the change history, where an import's id would stand.
UNDOING = 0


class UndoError(Exception):
    """Why an import cannot be undone."""


class _Plan:
    def __init__(self) -> None:
        self.deleted: dict[type[Record], dict[int, Any]] = {model: {} for model in RECORD_MODELS}
        self.restored: dict[type[Record], dict[int, tuple[Any, Any]]] = {model: {} for model in RECORD_MODELS}
        self.obstacles: list[str] = []


def undo(number: int, user: User | None = None) -> int:
    """Delete what the import added and restore what it changed; return how many records that was.

    Types, assets, components and the like stay if later records refer to them. Later events that stand on the
    import's events, and later corrections of them, prevent the undoing.
    """
    with locking.exclusive():
        batch = Import.objects.filter(pk=number).first()
        if batch is None or batch.undone_at:
            raise UndoError(f"{batch} has been undone already." if batch else f"There is no import {number}.")
        plan = _Plan()
        # Attributes wait for the assets and sites that hold their values, and types for their attributes.
        last: tuple[type[Record], ...] = (Attribute, ComponentType)
        for model in (*(each for each in reversed(RECORD_MODELS) if each not in last), *last):
            _plan(plan, model, number)
        if obstacles := plan.obstacles or list(_broken_rules(plan)):
            raise UndoError(
                f"{batch} cannot be undone. Undo or void first what came later: {listing(obstacles, most=5)}."
            )
        deleted = [record for records in plan.deleted.values() for record in records.values()]
        restored = [pair for pairs in plan.restored.values() for pair in pairs.values()]
        attach_owners([*deleted, *(record for pair in restored for record in pair)])
        bulk.write(bulk.Author(user, f"{batch} undone", UNDOING), changed=restored, deleted=deleted)
        Change.objects.filter(type_id__in=list(plan.deleted[ComponentType])).delete()
        Import.objects.filter(pk=number).update(undone_at=timezone.now())
        return len(deleted) + len(restored)


def _values(model: type[Record], record: Any) -> dict[str, Any]:
    return {field.attname: getattr(record, field.attname) for field in model._meta.concrete_fields}


def _plan(plan: _Plan, model: type[Record], number: int) -> None:
    """Models that refer to this one have been planned already."""
    written = model.history.filter(history_import=number)
    current = {record.pk: record for record in model._default_manager.filter(pk__in=written.values("id"))}
    added: dict[int, Any] = {}
    changed: dict[int, Any] = {}
    for version in written.iterator():
        record = current.get(version.id)
        if record is not None and _values(model, record) == _values(model, version):
            (added if version.history_type == "+" else changed)[version.id] = record
        elif record is not None and issubclass(model, Event):
            plan.obstacles.append(f"a change to {record}")
    for pk, referrer in list(_still_used(plan, model, added)):
        if added.pop(pk, None) and issubclass(model, Event):
            plan.obstacles.append(str(referrer))
    plan.deleted[model] = added
    for old in _earlier_versions(model, number, changed):
        restored = model(**_values(model, old))
        if not (isinstance(restored, Attribute) and any(_misfits(plan, restored))):
            plan.restored[model][old.id] = (changed[old.id], restored)


def _earlier_versions(model: type[Record], number: int, ids: Collection[int]) -> Iterator[Any]:
    if ids:
        first = model.history.filter(history_import=number).aggregate(first=Min("history_id"))["first"]
        latest = model.history.filter(history_id__lt=first).order_by().values("id").annotate(last=Max("history_id"))
        yield from having(model.history.all(), "history_id", [row["last"] for row in having(latest, "id", ids)])


def _as_it_will_be(plan: _Plan, record: Any) -> Any:
    """None for a record that is to be deleted."""
    model = type(record)
    if record.pk in plan.deleted[model]:
        return None
    return plan.restored[model][record.pk][1] if record.pk in plan.restored[model] else record


def _still_used(plan: _Plan, model: type[Record], added: dict[int, Any]) -> Iterator[tuple[int, Any]]:
    """Each added record that something else will still refer to, with that something."""
    if model is Attribute:
        yield from ((pk, None) for pk, attribute in added.items() if any(_held(plan, attribute)))
    for relation in model._meta.get_fields(include_hidden=True):
        if not isinstance(relation, ManyToOneRel) or relation.related_model is Change:
            continue
        other, column = relation.related_model, relation.field.attname
        if hasattr(other, "instance_type"):
            continue
        for referrer in having(other._default_manager.all(), column, added):
            future = _as_it_will_be(plan, referrer) if other in plan.deleted else referrer
            if future is not None and getattr(future, column) in added:
                yield getattr(future, column), referrer


def _held(plan: _Plan, attribute: Attribute) -> Iterator[tuple[Any]]:
    """The values of an attribute that will remain."""
    for record in attributes.described_by(attribute).iterator():
        if (future := _as_it_will_be(plan, record)) and attribute.name in future.attributes:
            yield (future.attributes[attribute.name],)


def _misfits(plan: _Plan, attribute: Attribute) -> Iterator[str | None]:
    return (attributes.value_fault(attribute, value) for (value,) in _held(plan, attribute))


def _broken_rules(plan: _Plan) -> Iterator[str]:
    touched = [each for model in RECORD_MODELS for each in plan.deleted[model].values() if isinstance(each, Event)]
    touched += [old for pairs in plan.restored.values() for _, old in pairs.values() if isinstance(old, Event)]
    parts, parents, assets = (
        {getattr(each, name, None) for each in touched} - {None} for name in ("component_id", "parent_id", "asset_id")
    )
    history = History.around(
        having(Component.objects.all(), "pk", parts | parents), having(Asset.objects.all(), "pk", assets)
    )
    history.revise(lambda event: _as_it_will_be(plan, event))
    return (violation.message for violation in violations(history))
