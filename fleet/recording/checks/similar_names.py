"""New names that nearly repeat another: one stray character would split a type, an asset or a life in two."""

from collections.abc import Hashable, Iterator

from fleet.recording import wording
from fleet.recording.replay.catalogue import Catalogue
from fleet.recording.rows import Row
from fleet.records.models import Attribute, Record
from fleet.records.names import skeleton


def note_similar_names(catalogue: Catalogue) -> None:
    first_seen: dict[Hashable, tuple[str, Row | None]] = {}
    examples: dict[str, wording.Remark] = {}
    for kind, scope, name, record in _names(catalogue):
        row = catalogue.draft.origins.get(id(record))
        other, other_row = first_seen.setdefault((kind, scope, skeleton(name)), (name, row))
        if other != name and (blamed := row or other_row):
            # One warning of each kind gives the first pair, and the lines of all.
            catalogue.draft.remarks[examples.setdefault(kind, wording.nearly_alike(kind, other, name))].append(blamed)


def _names(catalogue: Catalogue) -> Iterator[tuple[str, Hashable, str, Record]]:
    """What kind of name it is, within what it must be distinct, the name, and its record."""
    yield from (("types", None, each.name, each) for each in catalogue.types.values())
    yield from (("assets", None, each.tag, each) for each in catalogue.assets.values())
    yield from (("sites", None, each.name, each) for each in catalogue.sites.values())
    yield from (("modes", key[0], each.name, each) for key, each in catalogue.modes.items())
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
