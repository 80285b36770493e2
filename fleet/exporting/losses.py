"""What an import of the export would read otherwise than the records hold it, or refuse."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from analytics.wording import listing
from fleet.exporting.registers import Sheet
from fleet.records.models import Asset, ComponentType, FailureMode, Installation, MeterReading, RecordsMark, Site
from fleet.tabular.cells import as_read
from fleet.tabular.errors import quote
from fleet.tabular.limits import MAX_COLUMNS
from fleet.tabular.moments import FIRST_YEAR
from fleet.tabular.totals import is_total_label

_PROSE = ("note", "description")


class Losses:
    def __init__(self) -> None:
        self._examples: dict[str, dict[str, None]] = defaultdict(dict)

    def check_columns(self, sheet: Sheet) -> None:
        if len(sheet.columns) > MAX_COLUMNS:
            self._examples[f"An import refuses a file with over {MAX_COLUMNS} columns"][sheet.name] = None

    def check_moment(self, moment: datetime) -> None:
        if moment.year < FIRST_YEAR:
            self._examples[f"An import refuses dates before {FIRST_YEAR}"][moment.date().isoformat()] = None

    def check_text(self, column: str, text: str) -> None:
        if len(text) >= csv.field_size_limit():
            cause = f"An import refuses a text of over {csv.field_size_limit():,} characters"
        elif column in _PROSE or (text.isascii() and text.isprintable() and text == text.strip()):
            return
        elif as_read(text) != text:
            cause = "An import tidies the spaces, invisible characters or accents of these texts"
        else:
            return
        self._examples[cause][quote(text)] = None

    def check_names(self) -> None:
        """SQLite keeps apart names that differ in the case of a letter beyond ASCII. An import does not."""
        named = (
            *(("site", name) for name in Site.objects.values_list("name", flat=True)),
            *(("asset", tag) for tag in Asset.objects.values_list("tag", flat=True)),
            *(("type", name) for name in ComponentType.objects.values_list("name", flat=True)),
            *FailureMode.objects.values_list("type", "name"),
        )
        first: dict[tuple[object, str], str] = {}
        for scope, name in named:
            if (other := first.setdefault((scope, as_read(name).casefold()), name)) != name:
                self._examples["An import takes these names for one"][f"{quote(other)} with {quote(name)}"] = None

    def check_totals(self) -> None:
        """Only its events would show an import that such an asset is no row of sums."""
        cause = "An import takes an asset with such a name and no events for a row of totals"
        for pk, tag in Asset.objects.values_list("pk", "tag"):
            kinds = (Installation, MeterReading, RecordsMark)
            if is_total_label(as_read(tag)) and not any(kind.objects.filter(asset=pk).exists() for kind in kinds):
                self._examples[cause][quote(tag)] = None

    def warnings(self) -> Iterator[str]:
        for cause, examples in self._examples.items():
            yield f"{cause}: {listing(list(examples), most=5)}. Correct the records, and export again."
