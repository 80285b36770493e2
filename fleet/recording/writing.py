"""Saving or deleting a single record, under the rules of a valid history."""

from collections.abc import Iterator
from datetime import timedelta
from zoneinfo import available_timezones

from django.core.exceptions import ValidationError

from fleet.recording.storage.staleness import note_changes
from fleet.records import attributes
from fleet.records.earlier_parts import PRESUMED_END, SUFFIX
from fleet.records.gaps import gap_fault, twin_of
from fleet.records.history import History
from fleet.records.locking import exclusive
from fleet.records.models import (
    ArrivalAge,
    Asset,
    Attribute,
    Component,
    ComponentType,
    Event,
    Failure,
    FailureMode,
    Gap,
    Installation,
    MeterReading,
    Record,
    Site,
)
from fleet.records.names import caseless, scale_name
from fleet.records.rules import violations

# The column that no two may share, whatever its case, and the column within which that holds.
UNIQUE_NAMES: dict[type[Record], tuple[str, str | None]] = {
    Site: ("name", None),
    Asset: ("tag", None),
    ComponentType: ("name", None),
    FailureMode: ("name", "type_id"),
}
_JUST_BEFORE = timedelta(seconds=1)


def check(record: Record) -> None:
    """Tidy a record's spelling, and raise `ValidationError` if saving it would break a rule."""
    if isinstance(record, Installation) and (record.asset is None) == (record.parent is None):
        _refuse(["a part is fitted either to an asset or to a parent component"])
    _respell(record)
    if isinstance(record, Installation) and record.pk and not record.time_known and record.removed_at:
        # A part of unknown date was in place before its removal, wherever that is corrected to.
        record.time = record.removed_at - _JUST_BEFORE if record.removed_at < record.time else record.time
    _refuse(_history_faults(record, keep=True) if isinstance(record, Event) else list(_description_faults(record)))
    record.validate_constraints()
    if namesake := _namesake(record):
        _refuse([f"the {record._meta.verbose_name} {namesake} exists already"])


def check_deletion(record: Record) -> None:
    if isinstance(record, Event):
        _refuse(_history_faults(record, keep=False))
    elif isinstance(record, Attribute) and attributes.described_by(record).exists():
        _refuse([f"records still have values for {record}"])
    elif isinstance(record, Attribute):
        _refuse(_size_faults(record))


def save(record: Record, reason: str = "") -> None:
    """`reason` goes into the change history, with the user of the current request."""
    record._change_reason = reason or None
    with exclusive():
        check(record)
        record.clean_fields(exclude=[field.name for field in record._meta.fields if not field.editable])
        if installation := _lengthened(record):
            save(installation, reason)
        before = type(record)._default_manager.filter(pk=record.pk).first()
        record.save()
        note_changes([(before, record)])


def delete(record: Record, reason: str = "") -> None:
    record._change_reason = reason or None
    with exclusive():
        check_deletion(record)
        note_changes([(record, None)])
        record.delete()


def _refuse(faults: list[str]) -> None:
    if faults:
        raise ValidationError([f"Refused: {fault}." for fault in faults])


def _respell(record: Record) -> None:
    match record:
        case MeterReading():
            record.meter = scale_name(record.meter)
        case ArrivalAge():
            record.scale = scale_name(record.scale)
        case ComponentType():
            record.default_scale = scale_name(record.default_scale)
        case Installation():
            beside = Installation.objects.filter(**{"asset" if record.asset else "parent": record.carrier})
            used = beside.exclude(pk=record.pk).values_list("position", flat=True).distinct()
            same = (position for position in used if position.casefold() == record.position.casefold())
            record.position = next(same, record.position)


def _history_faults(event: Event, *, keep: bool) -> list[str]:
    """The rules broken once the event is saved or deleted, both where it goes and where it was."""
    history = History.after_saving(event, keep=keep)
    if keep and (installation := _lengthened(event)):
        history.revise(lambda other: installation if other == installation else other)
    return [violation.message for violation in violations(history)]


def _lengthened(record: Record) -> Installation | None:
    """The installation of unknown date, not yet saved, if a corrected failure shows that it held for longer."""
    if not (isinstance(record, Failure) and record.pk):
        return None
    undated = Installation.objects.filter(pk=record.installation_id, time_known=False).first()
    if undated and record.time < undated.time:
        undated.time = record.time - _JUST_BEFORE
    elif undated and undated.removal_note == PRESUMED_END and undated.removed_at and undated.removed_at < record.time:
        part = undated.component
        if Component.objects.filter(type=part.type_id, serial=part.serial.removesuffix(SUFFIX)).exists():
            # It ended when it was relaid, and a later failure is the new part's.
            return None
        undated.removed_at = record.time
    else:
        return None
    return undated


def _description_faults(record: Record) -> Iterator[str]:
    if isinstance(record, Site) and record.time_zone and record.time_zone not in available_timezones():
        yield f"{record.time_zone!r} is not a time zone name such as Europe/Oslo"
    if isinstance(record, Component | Asset | Site):
        definitions = {attribute.name: attribute for attribute in attributes.definitions_for(record)}
        yield from attributes.values_faults(record.attributes, definitions)
    if isinstance(record, ComponentType) and record.size:
        yield from filter(None, [attributes.size_fault(record, record.attributes.all() if record.pk else ())])
    if isinstance(record, Attribute):
        yield from _definition_faults(record)
    if isinstance(record, Gap):
        yield from filter(None, [gap_fault(record.first_day, record.last_day)])
        if twin_of(record):
            yield "this gap is on record already"


def _namesake(record: Record) -> str | None:
    """The constraints cannot see every one: SQLite lowers only ASCII letters."""
    if type(record) not in UNIQUE_NAMES:
        return None
    (column, scope), every = UNIQUE_NAMES[type(record)], type(record)._default_manager.all()
    name, rivals = getattr(record, column), every.filter(**{scope: getattr(record, scope)}) if scope else every
    # A pair that is stored already must not bar other changes to its records.
    if rivals.filter(pk=record.pk, **{column: name}).exists():
        return None
    others, wanted = rivals.exclude(pk=record.pk).values_list(column, flat=True), caseless(name)
    return next((other for other in others if caseless(other) == wanted), None)


def _size_faults(attribute: Attribute) -> list[str]:
    sized = ComponentType.objects.filter(attributes=attribute, size=attribute.name)
    return [f"{attribute} is the size of {kind}; choose another size there first" for kind in sized]


def _definition_faults(attribute: Attribute) -> Iterator[str]:
    if fault := attributes.name_fault(attribute):
        yield fault
    if (stored := Attribute.objects.filter(pk=attribute.pk).first()) is None:
        return
    if (stored.name, stored.type_id, stored.kind) != (attribute.name, attribute.type_id, attribute.kind):
        yield from _size_faults(stored)
    values = {held[stored.name] for held in attributes.described_by(stored).values_list("attributes", flat=True)}
    if values and (stored.column, stored.type_id) != (attribute.column, attribute.type_id):
        yield f"records still have values for {stored}"
    elif fault := next(filter(None, (attributes.value_fault(attribute, value) for value in values)), None):
        yield f"a stored value would not fit: {fault}"
