"""The change history in words: who recorded, changed or voided what, and each field's old and new value."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.core.exceptions import ObjectDoesNotExist
from django.db.models import OuterRef, QuerySet, Subquery
from django.utils.text import capfirst

from fleet.records.history import having
from fleet.records.models import ArrivalAge, Installation, Record
from fleet.records.models.events import REMOVAL_FIELDS, moment_text

RECORDED, CHANGED, VOIDED = "Recorded", "Changed", "Voided"
_EMPTY: tuple[Any, ...] = (None, "", {}, [])


@dataclass(frozen=True)
class Edit:
    """One write of a record, in which a removal is an event of its own. `kind` is `removal` or the model's name.

    `before` is None for what was recorded, and `after` for what was voided. `version` is the row of the history.
    """

    kind: str
    before: Any
    after: Any
    version: Any

    @property
    def verb(self) -> str:
        return RECORDED if self.before is None else VOIDED if self.after is None else CHANGED

    @property
    def record(self) -> Any:
        return self.after or self.before

    @property
    def time(self) -> datetime:
        return self.version.history_date

    @property
    def user(self) -> Any:
        return self.version.history_user

    @property
    def reason(self) -> str:
        return self.version.history_change_reason or ""

    @property
    def subject(self) -> str:
        """Such as "failure of P1 at 2024-01-21 00:00 UTC"."""
        record, noun = self.record, self.record._meta.verbose_name
        try:
            if self.kind == "removal":
                return f"removal of {record.component} from {record.place} at {moment_text(record.removed_at)}"
            if isinstance(record, ArrivalAge):
                return f"{noun} of {record.component}"
            if self.kind in ("failure", "repair", "recordsmark"):
                return str(record)[0].lower() + str(record)[1:]
            return f"{noun} {'of ' * isinstance(record, Installation)}{record}"
        except ObjectDoesNotExist:
            return str(noun)

    @property
    def details(self) -> list[str]:
        """Each changed field with its old and new value; or all that was recorded, or voided."""
        fields = _fields(self.kind, type(self.record))
        return [line for field in fields for line in _lines(field, self.before, self.after)]


def _fields(kind: str, model: type[Record]) -> list[Any]:
    shown = [field for field in model._meta.concrete_fields if field.editable and not field.primary_key]
    return [field for field in shown if (field in REMOVAL_FIELDS) == (kind == "removal")]


def _lines(field: Any, before: Any, after: Any) -> Iterator[str]:
    label = capfirst(field.verbose_name)
    if before is None or after is None:
        record = after or before
        if getattr(record, field.attname) not in (*_EMPTY, field.get_default()):
            yield f"{label}: {_text_in(record, field)}"
        return
    old, new = getattr(before, field.attname), getattr(after, field.attname)
    if isinstance(old, dict) and isinstance(new, dict):
        for name in sorted({*old, *new}):
            if old.get(name) != new.get(name):
                yield _change(capfirst(name.replace("_", " ")), _plain(old.get(name)), _plain(new.get(name)))
    elif old != new:
        yield _change(label, _text_in(before, field), _text_in(after, field))


def _change(label: str, old: str, new: str) -> str:
    return f"{label}: from {old} to {new}"


def _text_in(record: Record, field: Any) -> str:
    try:
        return value_text(field, getattr(record, field.name))
    except ObjectDoesNotExist:
        return "one that is no longer on record"


def value_text(field: Any, value: Any) -> str:
    """A value of a model's field, as a person would say it."""
    if value not in _EMPTY and field.choices:
        return str(dict(field.flatchoices).get(value, value)).lower()
    return f"“{value}”" if value and field.get_internal_type() == "TextField" else _plain(value)


def _plain(value: Any) -> str:
    match value:
        case None | "" | []:
            return "empty"
        case bool():
            return "yes" if value else "no"
        case datetime():
            return moment_text(value)
        case float():
            return f"{value:.15g}"
        case Decimal():
            return f"{value.normalize():f}"
        case dict():
            return ", ".join(f"{name.replace('_', ' ')} {_plain(each)}" for name, each in value.items()) or "empty"
        case list():
            return ", ".join(map(_plain, value))
    return str(value)


def previous(model: type[Record], column: str) -> Subquery:
    """For a query of a model's history: a column of the version before."""
    earlier = model.history.filter(id=OuterRef("id"), history_id__lt=OuterRef("history_id"))
    return Subquery(earlier.order_by("-history_id").values(column)[:1])


def latest_versions(history: QuerySet[Any], count: int) -> list[Any]:
    """Ready for `edits_in`."""
    found = history.select_related("history_user").annotate(previous_id=previous(history.model.instance_type, "pk"))
    return list(found.order_by("-history_date", "-history_id")[:count])


def edits_in(versions: Iterable[Any]) -> list[Edit]:
    """The latest first. A version that changed nothing that people see is no edit."""
    by_table, pairs = defaultdict(list), []
    for version in versions:
        by_table[type(version)].append(version)
    for table, rows in by_table.items():
        earlier = table.objects.in_bulk([each.previous_id for each in rows if each.history_type == "~"])
        for version in rows:
            # What is voided is the version itself, and a first version has none before it.
            before = version if version.history_type == "-" else earlier.get(version.previous_id)
            after = None if version.history_type == "-" else version
            pairs.append((version, before and _as_record(before), after and _as_record(after)))
    _link([record for _, *records in pairs for record in records if record])
    edits = [edit for version, before, after in pairs for edit in _edits(version, before, after)]
    edits.sort(key=lambda edit: (edit.time, edit.version.history_id, edit.kind == "removal"), reverse=True)
    return [edit for edit in edits if edit.verb != CHANGED or edit.details]


def _edits(version: Any, before: Any, after: Any) -> Iterator[Edit]:
    yield Edit(version.instance_type._meta.model_name, before, after, version)
    ends = [each if getattr(each, "removed_at", None) else None for each in (before, after)]
    if any(ends):
        yield Edit("removal", ends[0], ends[1], version)


def _as_record(version: Any) -> Record:
    return version.instance_type(**{field.attname: getattr(version, field.attname) for field in version.tracked_fields})


def _link(records: Sequence[Record]) -> None:
    """Point records at those that they refer to: as they are now or, if voided, as they last were."""
    links = defaultdict(list)
    for record in records:
        for field in record._meta.concrete_fields:
            if field.is_relation and field.editable and (pk := getattr(record, field.attname)):
                links[field.related_model].append((record, field.name, pk))
    targets: list[Record] = []
    for model, wanted in links.items():
        ids = {pk for *_, pk in wanted}
        found = {each.pk: each for each in having(model.objects.all(), "pk", ids)}  # type: ignore[union-attr]
        if history := getattr(model, "history", None):
            gone = having(history.order_by("history_id"), "id", ids - found.keys())
            found |= {version.id: _as_record(version) for version in gone}
        for record, name, pk in wanted:
            if pk in found:
                setattr(record, name, found[pk])
        targets += found.values()
    if targets:
        _link(targets)
