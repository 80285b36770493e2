"""The questions of a first entry, for one record that is about to be added or corrected."""

from fleet.recording.checks import fittings
from fleet.recording.checks.news import News
from fleet.recording.checks.plausibility import questions_of_an_entry
from fleet.records.history import History
from fleet.records.models import Component, Event, Record

# What the questions depend on. To mend a note or a cost is no reason to ask them again.
_OWNERS = ("asset_id", "parent_id", "component_id", "installation_id")
_FACTS = ("time", *_OWNERS, "position", "meter", "value", "reset", "effect")
_OF_REMOVAL = ("removed_at", "removal_reason")


def questions_about_saving(record: Record) -> list[str]:
    """`record` has been changed in memory, and passes the rules."""
    stored = type(record)._default_manager.filter(pk=record.pk).first()

    def differs(*names: str) -> bool:
        return stored is None or any(getattr(stored, name, None) != getattr(record, name, None) for name in names)

    if isinstance(record, Component):
        return [each.text for each in fittings.mistyped_serials([record] * differs("serial", "type_id", "tracked"))]
    if not (isinstance(record, Event) and differs(*_FACTS, *_OF_REMOVAL)):
        return []
    is_new, is_newly_removed = differs(*_FACTS), differs(*_OF_REMOVAL)
    news = News(
        History.after_saving(record),
        lambda each: each is record and is_new,
        lambda each: each is record and is_newly_removed,
    )
    return list(dict.fromkeys(each.text for each in questions_of_an_entry(news)))
