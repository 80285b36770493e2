"""Undoing an import whole, from the change history."""

from collections.abc import Callable, Collection, Iterator
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Exists, ManyToOneRel, Max, Min, OuterRef
from django.utils import timezone

from analytics.wording import listing
from fleet.recording import memory
from fleet.recording.storage import bulk, light, unhurried
from fleet.recording.storage.read_set import NUMEROUS, ReadSet
from fleet.records import attributes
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
    MeterReading,
    Record,
    RecordsMark,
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
        self.read_set = ReadSet()


@memory.collector_paused()
def undo(number: int, user: User | None = None, on_write: Callable[[int], None] = lambda count: None) -> int:
    """Delete what the import added and restore what it changed; return how many records that was.

    Types, assets, components and the like stay if later records refer to them. Later events that stand on the
    import's events, and later corrections of them, prevent the undoing. `on_write` is called inside its transaction.
    """

    def attempt(while_checking: unhurried.WhileChecking) -> int | None:
        with while_checking():
            batch = Import.objects.filter(pk=number).first()
            if batch is None or batch.undone_at:
                raise UndoError(f"{batch} has been undone already." if batch else f"There is no import {number}.")
            plan = _checked(batch)
        deleted = [record for records in plan.deleted.values() for record in records.values()]
        restored = [pair for pairs in plan.restored.values() for pair in pairs.values()]

        def finish() -> None:
            # Again, since the undoing has noted changes of its own.
            _forget_derived(plan)
            Import.objects.filter(pk=number).update(undone_at=timezone.now())
            on_write(len(deleted) + len(restored))

        write = bulk.Write(bulk.Author(user, f"{batch} undone", UNDOING), changed=restored, deleted=deleted)
        is_stored = unhurried.store(write, plan.read_set, first=lambda: _forget_derived(plan), last=finish)
        return len(deleted) + len(restored) if is_stored else None

    return unhurried.until_undisturbed(attempt)


def _checked(batch: Import) -> _Plan:
    plan = _Plan()
    # Attributes wait for the assets and sites that hold their values, and types for their attributes.
    last: tuple[type[Record], ...] = (Attribute, ComponentType)
    for model in (*(each for each in reversed(RECORD_MODELS) if each not in last), *last):
        _plan(plan, model, batch.pk)
    if obstacles := plan.obstacles or list(_lost_links(plan)) or list(_broken_rules(plan)):
        raise UndoError(f"{batch} cannot be undone. Undo or void first what came later: {listing(obstacles, most=5)}.")
    written = [record for records in plan.deleted.values() for record in records.values()]
    written += [record for pairs in plan.restored.values() for pair in pairs.values() for record in pair]
    attach_owners(written)
    plan.read_set.cover(written)
    # A part that is added meanwhile may have a value for an attribute that goes.
    plan.read_set.wanted[Component]["type_id"].update(each.type_id for each in written if isinstance(each, Attribute))
    return plan


def _values(model: type[Record], record: Any) -> dict[str, Any]:
    return {field.attname: getattr(record, field.attname) for field in model._meta.concrete_fields}


def _plan(plan: _Plan, model: type[Record], number: int) -> None:
    """Models that refer to this one have been planned already."""
    written = model.history.filter(history_import=number).order_by()
    kinds = dict(written.values_list("id", "history_type"))
    later = model.history.filter(id=OuterRef("id"), history_id__gt=OuterRef("history_id"))
    for version in written.filter(Exists(later)).iterator():
        record = model._default_manager.filter(pk=version.id).first()
        if record is None or _values(model, record) != _values(model, version):
            del kinds[version.id]
            if record and issubclass(model, Event):
                plan.obstacles.append(f"a change to {record}")
    fetch = light.stored if model in NUMEROUS else having
    current = {record.pk: record for record in fetch(model._default_manager.all(), "pk", kinds)}
    added = {pk: record for pk, record in current.items() if kinds[pk] == "+"}
    for pk, referrer in list(_still_used(plan, model, added)):
        if added.pop(pk, None) and issubclass(model, Event):
            plan.obstacles.append(str(referrer))
    plan.deleted[model] = added
    for old in _earlier_versions(model, number, current.keys() - added.keys()):
        restored = light.copy_of(model, old) if model in NUMEROUS else model(**_values(model, old))
        if not (isinstance(restored, Attribute) and any(_misfits(plan, restored))):
            plan.restored[model][old.id] = (current[old.id], restored)


def _earlier_versions(model: type[Record], number: int, ids: Collection[int]) -> Iterator[Any]:
    if ids:
        first = model.history.filter(history_import=number).aggregate(first=Min("history_id"))["first"]
        latest = model.history.filter(history_id__lt=first).order_by().values("id").annotate(last=Max("history_id"))
        yield from having(model.history.all(), "history_id", [row["last"] for row in having(latest, "id", ids)])


def _as_it_will_be(plan: _Plan, record: Any) -> Any:
    """None for a record that is to be deleted."""
    model = record._meta.model
    if record.pk in plan.deleted[model]:
        return None
    return plan.restored[model][record.pk][1] if record.pk in plan.restored[model] else record


def _referrers(model: type[Record]) -> Iterator[tuple[Any, str]]:
    """Each model that refers to this one, with its column. The change history is none."""
    for relation in model._meta.get_fields(include_hidden=True):
        if isinstance(relation, ManyToOneRel) and not hasattr(relation.related_model, "instance_type"):
            yield relation.related_model, relation.field.attname


def _is_derived(model: Any) -> bool:
    """What merely follows from the records, such as an alert, keeps none of them from going."""
    return model is Change or getattr(model._meta.auto_created or model, "is_derived", False)


def _forget_derived(plan: _Plan) -> None:
    for model, gone in plan.deleted.items():
        for other, column in _referrers(model):
            if gone and _is_derived(other):
                other._default_manager.filter(**{f"{column}__in": list(gone)}).delete()


def _still_used(plan: _Plan, model: type[Record], added: dict[int, Any]) -> Iterator[tuple[int, Any]]:
    """Each added record that something else will still refer to, with that something."""
    if model is Attribute:
        yield from ((pk, None) for pk, attribute in added.items() if any(_held(plan, attribute)))
    for other, column in _referrers(model):
        if _is_derived(other):
            continue
        every, deleted = other._default_manager.all(), plan.deleted.get(other, ())
        staying = [pk for pk in having(every.values_list("pk", flat=True), column, added) if pk not in deleted]
        if other in plan.deleted and model not in NUMEROUS:
            plan.read_set.wanted[other][column].update(added)
        for referrer in having(every, "pk", staying):
            future = _as_it_will_be(plan, referrer) if other in plan.deleted else referrer
            if future is not None and getattr(future, column) in added:
                yield getattr(future, column), referrer


def _held(plan: _Plan, attribute: Attribute) -> Iterator[tuple[Any]]:
    """The values of an attribute that will remain."""
    described = attributes.described_by(attribute)
    staying = set(described.values_list("pk", flat=True)) - plan.deleted[described.model].keys()
    for record in having(described, "pk", staying):
        if (future := _as_it_will_be(plan, record)) and attribute.name in future.attributes:
            yield (future.attributes[attribute.name],)


def _misfits(plan: _Plan, attribute: Attribute) -> Iterator[str | None]:
    return (attributes.value_fault(attribute, value) for (value,) in _held(plan, attribute))


def _lost_links(plan: _Plan) -> Iterator[str]:
    """What a record referred to before the import may have been voided since."""
    for model, pairs in plan.restored.items():
        for link in (field for field in model._meta.concrete_fields if field.related_model in RECORD_MODELS):
            target: Any = link.related_model
            wanted = {getattr(old, link.attname) for _, old in pairs.values()} - {None}
            lost = wanted - set(having(target.objects.values_list("pk", flat=True), "pk", wanted))
            for pk, (_, old) in pairs.items() if lost else ():
                if getattr(old, link.attname) in lost:
                    yield f"the loss of the former {link.verbose_name} of {model._default_manager.get(pk=pk)}"


def _broken_rules(plan: _Plan) -> Iterator[str]:
    """To delete an event can break a rule only among the readings or the marks that stay."""
    restored = [old for pairs in plan.restored.values() for _, old in pairs.values() if isinstance(old, Event)]
    attach_owners(restored)
    owners = [getattr(each, "installation", each) for each in restored]
    parts, parents, assets = (
        {getattr(each, name, None) for each in owners} - {None} for name in ("component_id", "parent_id", "asset_id")
    )
    metered, marked = (
        {each.asset_id for each in plan.deleted[model].values()} - plan.deleted[Asset].keys()
        for model in (MeterReading, RecordsMark)
    )
    components = light.stored(Component.objects.all(), "pk", parts | parents)
    for history in (
        History.around(components, having(Asset.objects.all(), "pk", assets), light.stored),
        History.of(set(), metered - assets, marked - assets, (), (), light.stored),
    ):
        history.revise(lambda event: _as_it_will_be(plan, event))
        yield from (violation.message for violation in violations(history))
