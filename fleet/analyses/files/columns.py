"""A table's columns, and what has been settled about each: by the user, then by its heading and values."""

import shlex
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from analytics.wording import listing
from fleet.tabular.contents import rough_numbers
from fleet.tabular.controls import control
from fleet.tabular.errors import TableError, name_lines, quote
from fleet.tabular.heading_words import Words, column_key, words_of
from fleet.tabular.reading import Table
from fleet.tabular.totals import find_totals
from fleet.tabular.vocabulary import Vocabulary


@dataclass
class Columns:
    """`fields` gives the key of each field's column, and `mapped` the fields that the user chose.

    `attributes` are the columns that the method's options name, which are never guessed to be a field.
    `remarks` says more, by key, of how a column was read or why it was not.
    """

    table: Table
    cells: pd.DataFrame
    decimal: str | None
    attributes: Collection[str]
    fields: dict[str, str] = field(default_factory=dict)
    mapped: frozenset[str] = frozenset()
    remarks: dict[str, str] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        table: Table,
        mapping: Iterable[tuple[str, str]],
        ignore: Iterable[str],
        decimal: str | None,
        attributes: Collection[str],
    ) -> Self:
        columns = cls(table, table.cells, decimal, attributes, faults=dict(table.faults), warnings=list(table.warnings))
        columns.fields = {column_key(name): columns.key_of(heading) for name, heading in mapping}
        columns.mapped = frozenset(columns.fields)
        ignored = {columns.key_of(heading) for heading in ignore} - set(columns.fields.values())
        columns.remarks = dict.fromkeys(ignored, "left out as asked")
        return columns

    def key_of(self, heading: str) -> str:
        key = next((key for key, own in self.table.headers.items() if own == heading.strip()), column_key(heading))
        if key not in self.table.headers:
            raise TableError(f"There is no column {quote(heading)}. The file has: {self.headings()}.")
        return key

    def heading(self, key: str) -> str:
        return self.table.headers[key]

    def headings(self, keys: Iterable[str] | None = None) -> str:
        return listing(map(self.heading, self.table.headers if keys is None else keys), most=30)

    def words(self, key: str) -> Words:
        return words_of(self.heading(key))

    @property
    def free(self) -> list[str]:
        """The columns that are neither a field nor set aside."""
        return [key for key in self.cells.columns if key not in self.fields.values() and key not in self.remarks]

    def numbers(self, key: str) -> pd.Series:
        return rough_numbers(self.cells[key], self.table.decimal_hint, self.decimal)

    def candidates(self, vocabulary: Vocabulary) -> dict[str, list[str]]:
        """For each field that is not yet settled, the free columns that suit it best."""
        keys = [key for key in self.free if key not in self.attributes or vocabulary.lists(key)]
        matches = vocabulary.match(self.cells[keys], self.table.headers, settled=self.fields)
        return {name: match.columns for name, match in matches.items()}

    def take(self, name: str, keys: list[str]) -> None:
        if len(keys) > 1:
            raise TableError(
                f"Any of {self.headings(keys)} could be the {name}. Choose one with {control('map', f'{name}=COLUMN')}."
            )
        if keys:
            self.fields[name] = keys[0]

    def set_totals_aside(self, *, refuse_doubtful: bool) -> None:
        totals = find_totals(self.cells, self.table.decimal_hint, self.decimal)
        if totals.doubtful and refuse_doubtful:
            raise TableError(
                f"A row that looks like a total or an average of others is on {name_lines(totals.doubtful)}. If it is "
                "one, delete it. If it is a unit, give it a name that says so, and move it to the top of the table."
            )
        if totals.sure:
            self.cells = self.cells.drop(index=totals.sure)
            self.warnings.append(f"Left out, as totals or averages of other rows: {name_lines(totals.sure)}.")

    def under_our_names(self) -> pd.DataFrame:
        """Each field under its name, and the free columns under their keys."""
        names = {key: f"{key}_column" if key in self.fields else key for key in self.free}
        pairs = [*self.fields.items(), *((name, key) for key, name in names.items())]
        pairs.sort(key=lambda pair: list(self.cells.columns).index(pair[1]))
        return pd.DataFrame({name: self.cells[key] for name, key in pairs}, index=self.cells.index)


def with_units_in_headings(table: Table) -> Table:
    """A second row of headings that holds only units or dashes, such as "[h]" and "-", joins the first."""
    first = {key: text for key, text in table.cells.iloc[0].items() if column_key(text)} if len(table.cells) > 1 else {}
    units = {key: text.strip("()[]") for key, text in first.items() if words_of(text).unit and not words_of(text).bare}
    if (
        len(table.cells) < 2
        or (first and not units)
        or any(key not in units and text[0] not in "([" for key, text in first.items())
    ):
        return table
    headers = {key: f"{text} ({units[key]})" if key in units else text for key, text in table.headers.items()}
    return replace(table, cells=table.cells.iloc[1:], headers=headers)


def mapping(**keys: str) -> str:
    """How the user says which column is which field."""
    return " and ".join(control("map", f"{name}={key}") for name, key in keys.items())


def ignoring(key: str) -> str:
    return control("ignore", key)


def explaining(name: str, code: str, *meanings: str) -> str:
    """How the user says what a status code means."""
    return control("value", *(shlex.quote(f"{name}:{code}={meaning}") for meaning in meanings))
