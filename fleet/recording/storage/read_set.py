"""Which stored records a checked write depends on, and whether anybody has written one of them since the check.

A write that touches none of them has the same outcome before the checked one as it would have had after it.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from django.db.models import Max, Q

from fleet.records.history import having, with_children, with_parents
from fleet.records.models import (
    RECORD_MODELS,
    ArrivalAge,
    Component,
    Failure,
    Import,
    Installation,
    MeterReading,
    Record,
    RecordsMark,
    Repair,
)

# A check reads only some of these, but all records of the other models, such as sites, assets, types and modes.
NUMEROUS = (Component, ArrivalAge, Installation, Failure, Repair, MeterReading, RecordsMark)


class ReadSet:
    def __init__(self) -> None:
        """Call this and `cover` in the transaction of the check."""
        # Every write leaves versions in the change history. Their ids follow the order of commits, except that an
        # import or its undoing may take them ahead; those are known by the import instead.
        self.versions = {model: model.history.aggregate(last=Max("history_id"))["last"] or 0 for model in RECORD_MODELS}
        self.imports = _imports()
        # For each model and column, the values by which a record would be among those that the write depends on.
        self.wanted: dict[type[Record], dict[str, set[Any]]] = defaultdict(lambda: defaultdict(set))

    def cover(self, written: Iterable[Record]) -> None:
        """Readings, marks and the events of parts follow rules of their own, and so bear only on their own kind."""
        wanted, parts = self.wanted, set[Any]()
        serials, assets = wanted[Component]["serial"], wanted[Installation]["asset_id"]
        for record in written:
            if isinstance(record, MeterReading | RecordsMark):
                wanted[record._meta.model]["asset_id"].add(record.asset_id)
            elif isinstance(record, Installation):
                parts.update((record.component_id, record.parent_id))
                assets.add(record.asset_id)
            elif isinstance(record, Component):
                parts.add(record.pk)
                serials.add(record.serial)
            elif isinstance(record, Repair | ArrivalAge):
                parts.add(record.component_id)
            elif isinstance(record, Failure):
                parts.add(record.installation.component_id)
        assets.discard(None)
        parts = with_parents(with_children(parts - {None}))
        wanted[Component]["id"] = wanted[Installation]["parent_id"] = parts
        for model in (ArrivalAge, Installation, Repair):
            wanted[model]["component_id"] = parts
        installations = Installation.objects.values_list("pk", flat=True)
        wanted[Failure]["installation_id"] = set(having(installations, "component_id", parts))

    def is_touched(self, but_for: int | None = None) -> bool:
        """Call under the writers' lock. `but_for` is the `history_import` of what this transaction has written."""
        since = _imports() - self.imports
        if any(is_undone for _, is_undone in since):
            return True
        return any(self._is_touched(model, [pk for pk, _ in since], but_for) for model in RECORD_MODELS)

    def _is_touched(self, model: type[Record], imports: list[int], but_for: int | None) -> bool:
        others = Q(history_import__in=[pk for pk in imports if pk != but_for])
        written = model.history.filter(Q(history_id__gt=self.versions[model], history_import=None) | others).order_by()
        if model not in NUMEROUS:
            return bool(written.exists())
        if not (ids := set(written.values_list("id", flat=True))):
            return False
        # Earlier versions count too: a correction may have moved a record out of the set.
        return any(
            not values.isdisjoint(having(model.history.order_by().values_list(column, flat=True), "id", ids))
            for column, values in self.wanted[model].items()
        )


def _imports() -> set[tuple[int, bool]]:
    """Each one's number, and whether it is undone."""
    return {(pk, bool(undone_at)) for pk, undone_at in Import.objects.values_list("pk", "undone_at")}
