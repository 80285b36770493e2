"""New names that nearly repeat another: one stray character would split a type, an asset or a life in two."""

from collections.abc import Hashable, Iterator

from fleet.recording import wording
from fleet.recording.replay.catalogue import Catalogue
from fleet.recording.replay.draft import Draft
from fleet.recording.rows import Row
from fleet.records.models import Attribute, Component, MeterReading, Record
from fleet.records.names import skeleton

# What kind of name it is, within what it must be distinct, the name, and its record.
Name = tuple[str, Hashable, str, Record | None]


def note_similar_names(catalogue: Catalogue) -> None:
    first_seen: dict[Hashable, tuple[str, Row | None]] = {}
    examples: dict[str, wording.Remark] = {}
    for kind, scope, name, record in _names(catalogue):
        row = catalogue.draft.origins.get(record)
        other, other_row = first_seen.setdefault((kind, scope, skeleton(name)), (name, row))
        if other != name and (blamed := row or other_row):
            # One warning of each kind gives the first pair, and the lines of all.
            catalogue.draft.remarks[examples.setdefault(kind, wording.nearly_alike(kind, other, name))].append(blamed)


def _names(catalogue: Catalogue) -> Iterator[Name]:
    yield from (("types", None, each.name, each) for each in catalogue.types.values())
    yield from (("assets", None, each.tag, each) for each in catalogue.assets.values())
    yield from (("sites", None, each.name, each) for each in catalogue.sites.values())
    yield from (("modes", key[0], each.name, each) for key, each in catalogue.modes.items())
    if catalogue.draft.sources:
        yield from _stored_names(catalogue.draft)
    for parts in catalogue.components.values():
        yield from (("serials", id(each.type), each.serial, each) for each in parts if each.tracked)
    history, draft = catalogue.draft.history, catalogue.draft
    yield from (
        ("positions", id(installation.carrier), installation.position, installation)
        for installation in history.installations
        if installation.position
    )
    yield from (("meters", None, reading.meter, reading) for reading in history.readings)
    for record in (*draft.added, *(after for _, after in draft.changed.values())):
        if isinstance(record, Attribute):
            yield from ((f"values of {record}", id(record), choice, record) for choice in record.choices)


def _stored_names(draft: Draft) -> Iterator[Name]:
    """The history in memory lacks the parts that left long ago, or that were on other assets."""
    new = [each for each in draft.added if isinstance(each, Component) and each.tracked and each.type.pk]
    types, wanted = {each.type.pk: each.type for each in new}, {skeleton(each.serial) for each in new}
    for kind, serial in Component.objects.filter(type__in=types, tracked=True).values_list("type", "serial").iterator():
        if skeleton(serial) in wanted:
            yield "serials", id(types[kind]), serial, None
    if draft.history.readings:
        meters = MeterReading.objects.order_by("meter").values_list("meter", flat=True).distinct()
        yield from (("meters", None, meter, None) for meter in meters)
