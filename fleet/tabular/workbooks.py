"""Rows of a sheet in an xlsx, xlsb, xls or ods workbook, as text."""

import io
from dataclasses import replace
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from fleet.tabular.archives import DAMAGE, Archive
from fleet.tabular.binary_sheets import check_xls
from fleet.tabular.cells import CONTROLS, Source, first_filled
from fleet.tabular.controls import control
from fleet.tabular.errors import TableError, name_lines, quote
from fleet.tabular.headers import ROWS_SEARCHED, Known, count_known, find_header

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _XLS))


def open_workbook(data: bytes, known: Known, sheet: str | None) -> Source:
    try:
        archive = Archive(data) if data.startswith(_ZIP) else None
        if archive is None:
            check_xls(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        name, warnings = (_named_sheet(book, sheet), []) if sheet else _likeliest_sheet(book, archive, known)
        source = _read_sheet(book, archive, name)
    except TableError:
        raise
    except PasswordError:
        raise TableError("The workbook has a password. Save a copy without one.") from None
    except BaseException as error:
        # The loader's panics are no Exception, and their class cannot be imported.
        if not isinstance(error, (CalamineError, *DAMAGE)) and type(error).__name__ != "PanicException":
            raise
        raise TableError(
            f"The file is damaged, has a password or is not a workbook ({error}). Save the table again as xlsx or CSV."
        ) from None
    return replace(source, warnings=warnings + source.warnings)


def _named_sheet(book: CalamineWorkbook, sheet: str) -> str:
    for name in book.sheet_names:
        if name.strip().casefold() == sheet.strip().casefold():
            return name
    names = ", ".join(map(quote, book.sheet_names))
    raise TableError(f"The workbook has no sheet {quote(sheet)}. Give {control('sheet')} one of {names}.")


def _likeliest_sheet(book: CalamineWorkbook, archive: Archive | None, known: Known) -> tuple[str, list[str]]:
    names = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]
    if len(names) == 1:
        return names[0], []
    scores = {}
    for name in names:
        if rows := first_filled(_read_sheet(book, archive, name).rows, ROWS_SEARCHED):
            position = find_header(rows, known)
            hits = -1 if position is None else count_known(rows[position][1], known)
            # A cover sheet or a page of notes has one column, or a row or two.
            scores[name] = hits, min(max(sum(map(bool, cells)) for _, cells in rows), 2), min(len(rows), 3)
    if not scores:
        raise TableError("The workbook has no visible sheet with anything in it. Check that it is the right file.")
    best = max(scores, key=scores.__getitem__)
    others = ", ".join(quote(name) for name in scores if name != best)
    warning = f"Sheet {quote(best)} was read, and not {others}. Choose another with {control('sheet')}."
    return best, [warning] if others else []


def _read_sheet(book: CalamineWorkbook, archive: Archive | None, name: str) -> Source:
    errors = archive.inspect(name) if archive else {}
    sheet = book.get_sheet_by_name(name)
    values = sheet.to_python(skip_empty_area=False)
    for (line, column), text in errors.items():
        values += [[] for _ in range(line - len(values))]
        values[line - 1] += [""] * (column - len(values[line - 1]))
        values[line - 1][column - 1] = text
    warnings = []
    if errors:
        lines = name_lines(sorted(line for line, _ in errors))
        warnings.append(f"Formulas on {lines} have an error or no result. Recalculate the workbook and save it.")
    if merged := sorted(top + 1 for (top, _), (bottom, _) in sheet.merged_cell_ranges or () if bottom > top):
        warnings.append(f"Cells merged downwards from {name_lines(merged)} give their value to their first row only.")
    rows = ((line, [_text(value) for value in row]) for line, row in enumerate(values, 1) if row.count("") < len(row))
    return Source(rows, {}, warnings, ".")


def _text(value: object) -> str:
    if isinstance(value, str):
        return value if value.isprintable() else CONTROLS.sub(" ", value.replace("\r\n", "\n").replace("\r", "\n"))
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e21 else repr(value)
    if isinstance(value, datetime):
        return value.isoformat(sep=" ")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
        return f"{'-' if value.days < 0 else ''}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)
