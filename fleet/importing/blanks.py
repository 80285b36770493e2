"""Cells and rows that say nothing, though they are filled: zero dates, placeholder serials, and totals."""

import re
from collections.abc import Callable, Iterator

import pandas as pd
from django.db.models import Q

from analytics.wording import listing
from fleet.records import placeholders
from fleet.records.history import having
from fleet.records.models import Component, Installation
from fleet.tabular import stand_in_dates
from fleet.tabular.errors import name_lines, quote
from fleet.tabular.spellings import is_no_date, read_spelling, spreadsheet_zero
from fleet.tabular.stand_in_dates import NEW_YEAR_1900
from fleet.tabular.totals import is_total_label

UNKNOWN = "unknown"
_YEAR = re.compile(r"(?:1[89]|2[01])\d\d(?:[.,]0+)?", re.ASCII)
_AMOUNT = re.compile(r"[^\w]*\d[\d\W]*(?: [^\W\d]+)?|EUR|USD|GBP|CHF|\W*")


def totals_rows(written: pd.DataFrame, dates: pd.DataFrame) -> list[int]:
    """The lines with no date that hold nothing but amounts and a label such as Total, or the stars of SAP."""
    undated = pd.Series(True, dates.index)
    for name in dates.columns:
        undated &= _among(dates[name], lambda text: len(text) < 5 or (not text[-1].isdigit() and _is_label(text)))
    lines = []
    for line, *texts in written[undated].itertuples():
        labels = [text for text in texts if _is_label(text)]
        others = (text for text in texts if text not in labels)
        if labels and all(_AMOUNT.fullmatch(text) and not _is_written_date(text) for text in others):
            lines.append(line)
    return lines


def _is_label(text: str) -> bool:
    """A spreadsheet calls a subtotal "CP-1 Total"."""
    return set(text) == {"*"} or any(map(is_total_label, (text, text.rpartition(" ")[2])))


def _is_written_date(text: str) -> bool:
    return bool((spelling := read_spelling(text)) and not spelling.serial)


def clear_zero_dates(cells: pd.DataFrame, names: list[str]) -> Iterator[str]:
    """Empty the cells in which a database says that it has no date, give years their day, and warn of both."""
    # A file with keys is one of our own exports, whose dates are as the records have them.
    is_export = "installation_key" in cells and (cells["installation_key"] != "").any()
    for name in names:
        zero = _among(cells[name], lambda text: not text.startswith("20") and is_no_date(text))
        if zero.any() and is_export:
            zero &= ~_among(cells[name], lambda text: text.endswith("Z") and spreadsheet_zero(text))
        if zero.any() and (laid := _laid_in_1900(cells, name, zero)).any():
            yield _warning(cells[name][laid], stand_in_dates.TAKEN_IN_EARNEST)
            zero &= ~laid
        if zero.any():
            meaning = "so the part is still in place" if name == "removed" else "so the date is unknown"
            yield _warning(cells[name][zero], f"In {name.replace('_', ' ')}, {{}} is read as no date, {meaning}")
            if name == "installed" and NEW_YEAR_1900 in map(spreadsheet_zero, cells[name][zero].unique()):
                yield "For parts that were truly installed in 1900, write the year alone."
            cells.loc[zero, name] = UNKNOWN if name == "installed" else ""
            if name == "date":
                cells.loc[zero & (cells["event"] == "install"), name] = UNKNOWN
        if name in ("installed", "date"):
            yield from _read_years(cells, name)


def _laid_in_1900(cells: pd.DataFrame, name: str, zero: pd.Series) -> pd.Series:
    """The installations whose 1900-01-01 is a date. A part that is on record keeps the reading that it got."""
    fitting = cells["event"] == "install" if name == "date" else pd.Series(name == "installed", cells.index)
    rows = zero & fitting & _among(cells[name], lambda text: spreadsheet_zero(text) == NEW_YEAR_1900)
    if not rows.any():
        return rows
    texts = cells[name][fitting]
    spelt = {text: read_spelling(_as_a_day(text)) for text in texts.unique()}
    days = {text: each and (each.day_first or each.month_first) for text, each in spelt.items()}
    in_earnest = stand_in_dates.is_1900_in_earnest(texts.map(days).astype("datetime64[s]"))
    old = Installation.objects.filter(Q(time_known=False) | Q(time__year__in=(1899, 1900)))
    stored = old.values_list("component__serial", "time_known")
    known = dict(having(stored, "component__serial", set(cells["serial"][rows])))
    return rows & cells["serial"].map(lambda serial: known.get(serial, in_earnest))


def _read_years(cells: pd.DataFrame, name: str) -> Iterator[str]:
    """A register often knows only the year of an installation."""
    rows = _among(cells[name], _YEAR.fullmatch)
    if name == "date":
        rows &= cells["event"] == "install"
    if rows.any():
        yield _warning(cells[name][rows], "A year alone, such as {}, is read as its 1 January")
        cells.loc[rows, name] = cells[name][rows].map(_as_a_day)


def _as_a_day(text: str) -> str:
    return f"{text[:4]}-01-01" if _YEAR.fullmatch(text) else text


def clear_placeholders(cells: pd.DataFrame, name: str) -> Iterator[str]:
    """Empty the serials, or the references, that would make one of several parts or work orders, and warn of it."""
    texts = cells[name]
    outcome = "Each is taken as a part with no serial" if name == "serial" else "The rows are taken to have none"
    rounded = _rounded(texts.unique().tolist(), name)
    causes = {
        f"{{}} is no {name}. {outcome}": _among(texts, placeholders.is_placeholder),
        f"A spreadsheet seems to have rounded the {name} {{}}; to keep all digits, export the column as text. "
        f"{outcome}": texts.isin(rounded),
    }
    for cause, rows in causes.items():
        if rows.any():
            yield _warning(texts[rows], cause)
            if name == "serial" and (stored := _on_record(texts[rows].unique().tolist())):
                yield (
                    f"A part with the serial {quote(min(stored))} is on record, and may be several parts in one. "
                    "Undo the import that added it, and send that file again."
                )
            cells.loc[rows, name] = ""


def without_placeholders(texts: pd.Series) -> pd.Series:
    return texts.mask(_among(texts, placeholders.is_placeholder), "")


def _rounded(texts: list[str], name: str) -> list[str]:
    """Zeros at the end are no sign of rounding if another number as long has kept its digits."""
    long = [text for text in texts if len(text) >= 12 and text.isdigit() and not text.startswith("0")]
    suspects = set(filter(placeholders.may_be_rounded, long))
    intact = max((len(text) for text in long if text not in suspects), default=0)
    suspects = {text for text in suspects if len(text) > intact}
    if name == "serial":
        suspects -= _on_record(list(suspects))
    return [*filter(placeholders.is_rounded, texts), *suspects]


def _on_record(serials: list[str]) -> set[str]:
    return {part.serial for part in having(Component.objects.all(), "serial", serials)}


def _among(texts: pd.Series, holds: Callable[[str], object]) -> pd.Series:
    return texts.isin(list(filter(holds, texts.unique().tolist())))


def _warning(texts: pd.Series, sentence: str) -> str:
    examples = listing(map(quote, texts.unique()), most=3)
    return f"{sentence.replace('{}', examples)} ({name_lines(texts.index)})."
