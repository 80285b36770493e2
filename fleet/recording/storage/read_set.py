"""Which stored records a check depends on, and whether anybody has written one of them since.

Writers take turns and every write leaves a version in the change history, so the ids there follow the order of commits.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from django.db.models import Max

from fleet.recording.replay.draft import Draft
from fleet.recording.rows import Row
from fleet.records.models import (
    RECORD_MODELS,
    ArrivalAge,
    Component,
    Failure,
    Installation,
    MeterReading,
    Record,
    RecordsMark,
    Repair,
)

_MARKS = {"records_start", "records_stop"}
_NOT_OF_PARTS = {"reading", "meter_reset", *_MARKS, "asset", "site", "type", "mode", "attribute"}
# A check looks at all records of the other models: sites, assets, types, modes and attributes.
_READ_IN_PART = (Component, ArrivalAge, Installation, Failure, Repair, MeterReading, RecordsMark)


class ReadSet:
    def __init__(self) -> None:
        """Call in the transaction of the check."""
        self.versions = {model: model.history.aggregate(last=Max("history_id"))["last"] or 0 for model in RECORD_MODELS}
        # For each model and column, the values by which a record would be among those that the check read.
        self.wanted: dict[type[Record], dict[str, set[Any]]] = defaultdict(lambda: defaultdict(set))

    def extend(self, draft: Draft, rows: Sequence[Row]) -> None:
        """Readings, marks and the events of parts follow rules of their own, and so bear only on rows of their kind."""
        history, wanted = draft.history, self.wanted
        if any(row.reading is not None for row in rows):
            wanted[MeterReading]["asset_id"] |= history.asset_ids
        if any(row.event in _MARKS for row in rows):
            wanted[RecordsMark]["asset_id"] |= history.asset_ids
        if any(row.serial or row.parent or row.event not in _NOT_OF_PARTS for row in rows):
            wanted[Component]["id"] |= history.part_ids
            wanted[Component]["serial"].update({row.serial for row in rows}, {row.parent for row in rows})
            wanted[Component]["serial"].update(each.serial for each in draft.added if isinstance(each, Component))
            wanted[Installation]["asset_id"] |= history.asset_ids
            wanted[Installation]["parent_id"] |= history.part_ids
            wanted[Failure]["installation_id"].update(installation.pk for installation in history.installations)
            for model in (ArrivalAge, Installation, Repair):
                wanted[model]["component_id"] |= history.part_ids

    def is_touched(self) -> bool:
        """Call under the writers' lock."""
        return any(self._is_touched(model) for model in RECORD_MODELS)

    def _is_touched(self, model: type[Record]) -> bool:
        written = model.history.filter(history_id__gt=self.versions[model]).order_by()
        if model not in _READ_IN_PART:
            return bool(written.exists())
        # Earlier versions count too: a correction may have moved a record out of the set.
        versions = model.history.filter(id__in=written.values("id")).order_by()
        return any(
            not values.isdisjoint(versions.values_list(column, flat=True))
            for column, values in self.wanted[model].items()
        )
