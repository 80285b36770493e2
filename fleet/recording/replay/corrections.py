"""What descriptions said before somebody corrected or merged them. A file that still says so contradicts nothing."""

from collections import defaultdict
from functools import cached_property
from typing import Any

from fleet.records.former_names import successors
from fleet.records.models import ArrivalAge, Component, Import, Record


class Corrections:
    def __init__(self) -> None:
        # By model and id: the ids under which a corrected record has its history.
        self._corrected: dict[type[Record], dict[int, set[int]]] = {}
        self._values: dict[tuple[int, str], list[Any]] = {}

    def once_had(self, record: Record, field: str, value: Any, key: str = "") -> bool:
        """`key` is within a JSON field."""
        model = record._meta.model
        if not (record.pk and (ids := self._of(model).get(record.pk))):
            return False
        if (id(record), field) not in self._values:
            undone = Import.objects.exclude(undone_at=None).values("pk")
            versions = model.history.filter(id__in=ids).exclude(history_import__in=undone)
            self._values[id(record), field] = list(versions.values_list(field, flat=True))
        return any(
            (each.get(key) if key else each) == getattr(value, "pk", value) for each in self._values[id(record), field]
        )

    @cached_property
    def ages(self) -> set[tuple[int, str, float | None]]:
        """Each (component's id, scale, age) that an age on arrival has had, if somebody corrected or deleted it."""
        changed, into = ArrivalAge.history.filter(history_import=None).exclude(history_type="+"), successors(Component)
        versions = ArrivalAge.history.filter(id__in=changed.values("id")).values_list("component", "scale", "age")
        return {(into.get(part, part), scale, age) for part, scale, age in versions}

    def _of(self, model: type[Record]) -> dict[int, set[int]]:
        if model not in self._corrected:
            found = self._corrected.setdefault(model, defaultdict(set))
            for pk in model.history.filter(history_type="~", history_import=None).values_list("id", flat=True):
                found[pk].add(pk)
            for gone, kept in successors(model).items():
                found[kept] |= {gone, kept}
        return self._corrected[model]
