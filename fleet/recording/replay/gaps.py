"""The rows of a register of gaps in the records."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from fleet.recording.replay.catalogue import Catalogue
from fleet.recording.rows import Row, RowError
from fleet.records.gaps import gap_fault
from fleet.records.history import identity
from fleet.records.models import Gap, Import

_KEY = ("type_id", "site_id", "first_day", "last_day")


class Gaps:
    def __init__(self, catalogue: Catalogue, rows: Sequence[Row]) -> None:
        self.catalogue, self.draft, self.rows = catalogue, catalogue.draft, rows

    def enter(self, row: Row) -> None:
        """One that has since been corrected or voided is not brought back."""
        given = dict(row.details)
        first, last = given["gap_first_day"], given["gap_last_day"]
        if fault := gap_fault(first, last):
            raise RowError(fault)
        for name, known in (("type", self.catalogue.types), ("site", self.catalogue.sites)):
            # A misspelt name would found a type or site of its own, and the gap would apply to nothing.
            if (text := getattr(row, name).casefold()) and text not in known and (name, text) not in self._named:
                raise RowError(f"the {name} {getattr(row, name)} is not on record")
        kind, site = self.catalogue.type(row) if row.type else None, self.catalogue.site(row) if row.site else None
        key = (identity(kind) if kind else None, identity(site) if site else None, first, last)
        if key in self._present:
            self.draft.complete(self._present[key], row, note=row.note)
        elif key not in self._former:
            gap = Gap(type=kind, site=site, first_day=first, last_day=last, note=row.note)
            self._present[key] = self.draft.add(gap, row)

    @cached_property
    def _named(self) -> set[tuple[str, str]]:
        """By the import's other files."""
        names = {(row.type, row.site) for row in self.rows if row.event != "gap"}
        return {pair for kind, site in names for pair in (("type", kind.casefold()), ("site", site.casefold()))}

    @cached_property
    def _present(self) -> dict[tuple[Any, ...], Gap]:
        return {tuple(getattr(gap, name) for name in _KEY): gap for gap in Gap.objects.all()}

    @cached_property
    def _former(self) -> set[tuple[Any, ...]]:
        undone = Import.objects.exclude(undone_at=None).values("pk")
        return set(Gap.history.exclude(history_type="-").exclude(history_import__in=undone).values_list(*_KEY))
