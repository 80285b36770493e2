import re
import struct
import zipfile
from datetime import date, datetime
from pathlib import Path

import pytest
import xlsxwriter

from fleet.tabular import binary_sheets, limits, workbooks
from fleet.tabular.errors import TableError
from fleet.tabular.reading import read_table

XLS = Path(__file__).parents[2] / "data" / "lives.xls"
# Written by SheetJS 0.18.5.
XLSB = XLS.with_suffix(".xlsb")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "upload"


def write_xlsx(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for cell, values in rows.items():
                sheet.write_row(cell, values)


def write_stray(path, column, value):
    """In the last row. XlsxWriter would go through all those before it."""
    write_xlsx(path, Log={"A1": ["time"], "A2": [5], f"{column}9": [value]})
    respell(path, r'( r="[A-Z]*)9"', r'\g<1>1048576"')


def write_ods(path, rows):
    names = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {names}><office:body><office:spreadsheet><table:table table:name="Log">'
            f"{rows}</table:table></office:spreadsheet></office:body></office:document-content>",
        )


def ods_text(text, extra=""):
    return f'<table:table-cell office:value-type="string" {extra}><text:p>{text}</text:p></table:table-cell>'


def test_cells_become_text_under_their_sheet_rows(path):
    values = ["007", 1.0, 0.1, 320117100060, datetime(2024, 3, 1, 14, 30), date(2024, 3, 2), True]
    write_xlsx(path, Log={"B2": ["Pump log"], "B4": list("abcdefg"), "B6": values})
    table = read_table(path)
    assert list(table.cells.loc[6]) == ["007", "1", "0.1", "320117100060", "2024-03-01 14:30:00", "2024-03-02", "TRUE"]
    assert table.decimal_hint == "."


def test_the_sheet_with_the_known_headings_is_read_unless_another_is_named(path):
    write_xlsx(path, Notes={"A1": ["Read me"], "A2": ["x"]}, Empty={}, Log={"A1": ["time", "event"], "A2": [5, 1]})
    table = read_table(path, known={"time", "event"})
    assert list(table.cells) == ["time", "event"]
    assert table.warnings == ["Sheet 'Log' was read, and not 'Notes'. Choose another with --sheet."]
    assert list(read_table(path).cells) == ["time", "event"]
    assert list(read_table(path, sheet="notes").cells) == ["read_me"]
    with pytest.raises(TableError, match="one of 'Notes', 'Empty', 'Log'"):
        read_table(path, sheet="Pumps")
    with pytest.raises(TableError, match="empty"):
        read_table(path, sheet="Empty")


def test_errors_formulas_without_a_result_and_merged_cells_do_not_pass_as_empty(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["unit", "time"])
        sheet.merge_range("A2:A4", "P1")
        for row, result in enumerate(["#DIV/0!", 3, ""], 1):
            sheet.write_formula(row, 1, "=C1/D1", None, result)
    table = read_table(path)
    assert list(table.cells["time"]) == ["#DIV/0!", "3", "#UNCALCULATED"]
    assert "lines 2, 4" in table.warnings[0]
    assert "merged downwards from line 2" in table.warnings[1]


def test_ods(path):
    number = '<table:table-cell office:value-type="float" office:value="2"/>'
    day = '<table:table-cell office:value-type="date" office:date-value="2024-03-01"/>'
    rows = ["<table:table-cell/>", "".join(map(ods_text, "abc")), ods_text("007") + number + day]
    write_ods(path, "".join(f"<table:table-row>{row}</table:table-row>" for row in rows))
    assert list(read_table(path).cells.loc[3]) == ["007", "2", "2024-03-01"]


def test_a_small_file_that_spans_a_vast_sheet_is_refused_before_loading(path):
    write_stray(path, "XFD", 1)
    with pytest.raises(TableError, match="16,384 columns"):
        read_table(path)


def test_repeated_cells_of_an_ods_file_count_towards_the_limit(path):
    cell = ods_text("x", 'table:number-columns-repeated="90"')
    write_ods(path, f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>')
    with pytest.raises(TableError, match="spans more than"):
        read_table(path)


def test_the_unpacked_size_is_limited(path, monkeypatch):
    write_xlsx(path, Log={"A1": ["time"]})
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", path.stat().st_size)
    with pytest.raises(TableError, match="unpacks to"):
        read_table(path)


@pytest.mark.parametrize("content", [b"PK\x03\x04 cut short", b"\xd0\xcf\x11\xe0 cut short"])
def test_a_damaged_workbook_is_refused(path, content):
    path.write_bytes(content)
    with pytest.raises(TableError, match="damaged"):
        read_table(path)


def respell(path, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, re.sub(pattern, replacement, xml) if "sheet1" in name else xml)


SPELLINGS = {
    "apostrophes": ('"', "'"),
    "address last": (r'<c( r="\w+")([^>/]*)', r"<c\2\1"),
    "prefix": (r"(</?)(?=\w+[ />])|(xmlns)(?==)", lambda found: f"{found[1]}x:" if found[1] else "xmlns:x"),
    "no address": (r'<c r="[AB]\d"', "<c"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_errors_and_extent_are_found_however_the_xml_is_spelt(path, spelling):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["unit", "P1", "P2", "P3"])
        sheet.write("B1", "time")
        for row, result in enumerate(["#DIV/0!", 3, ""], 1):
            sheet.write_formula(row, 1, "=C1/D1", None, result)
    respell(path, *SPELLINGS[spelling])
    assert list(read_table(path).cells["time"]) == ["#DIV/0!", "3", "#UNCALCULATED"]
    write_stray(path, "XFD", 1)
    respell(path, *SPELLINGS[spelling])
    with pytest.raises(TableError, match="16,384 columns"):
        read_table(path)


def test_a_stray_cell_far_below_keeps_its_line(path):
    write_xlsx(path, Log={"A1": ["time"], "A2": [0], "A200000": [5]})
    assert read_table(path).cells["time"].to_dict() == {2: "0", 200_000: "5"}


@pytest.mark.parametrize(
    ("text", "copies"), [('<text:s text:c="2000000000"/>', 1), ("x" * 2000, 1_000_000)], ids=["spaces", "rows"]
)
def test_repeated_text_of_an_ods_file_counts_towards_its_unpacked_size(path, text, copies):
    write_ods(path, f'<table:table-row table:number-rows-repeated="{copies}">{ods_text(text)}</table:table-row>')
    with pytest.raises(TableError, match="the limit is 1,000 MB"):
        read_table(path)


def test_an_archive_that_has_lost_a_byte_is_refused(path):
    write_xlsx(path, Log={"A1": ["time"]})
    content = path.read_bytes()
    path.write_bytes(content[:100] + content[101:])
    with pytest.raises(TableError, match="damaged"):
        read_table(path)


def test_xls():
    assert read_table(XLS).cells.to_numpy().tolist() == [
        ["007", "12.5", "1", "leak"],
        ["P2", "30", "0", "2024-01-31 10:30:00"],
    ]


def test_damage_at_which_the_loader_panics_is_refused(path):
    # The flags of the text P2, changed to promise formatting that is not there.
    path.write_bytes(XLS.read_bytes().replace(b"\x02\x00\x00P2", b"\x02\x00\x7fP2"))
    with pytest.raises(TableError, match=r"damaged.*out of range"):
        read_table(path)


@pytest.fixture
def unloaded(monkeypatch):
    """Fails if a sheet is loaded. For xls and ods, opening the file is loading it."""
    loader = workbooks.CalamineWorkbook

    class Unloading:
        @staticmethod
        def from_filelike(stream):
            assert b"xl/" in stream.getvalue(), "It was loaded."
            book = loader.from_filelike(stream)
            return type("Book", (), {"sheets_metadata": book.sheets_metadata})

    monkeypatch.setattr(workbooks, "CalamineWorkbook", Unloading)


def rewrite(path, source, change):
    with zipfile.ZipFile(source) as archive:
        parts = [change(name, archive.read(name)) for name in archive.namelist()]
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts:
            archive.writestr(name, content)


@pytest.mark.parametrize("spelling", [None, *SPELLINGS])
def test_one_space_far_from_the_table_is_named_before_it_takes_gigabytes(path, unloaded, spelling):
    write_stray(path, "AU", " ")
    if spelling:
        respell(path, *SPELLINGS[spelling])
    with pytest.raises(TableError, match="'Log' reaches to cell AU1048576, but only 3 of its 49,283,072 cells"):
        read_table(path)


def test_a_sheet_is_sized_whatever_the_case_of_its_part(path, unloaded):
    write_stray(path, "AU", " ")
    rewrite(path, path, lambda name, content: (name.replace("workbook.", "Workbook."), content))
    with pytest.raises(TableError, match="AU1048576"):
        read_table(path)


def test_an_empty_cell_far_away_is_no_obstacle(path):
    write_stray(path, "AU", 7)
    respell(path, "<v>7</v>", "")
    assert list(read_table(path).cells["time"]) == ["5"]


def test_a_large_sheet_may_be_mostly_empty(path, monkeypatch):
    monkeypatch.setattr("fleet.tabular.extent.SPARSE_CELLS_ALLOWED", 100)
    rows = {f"A{row}": [f"P{row}"] for row in range(2, 201)}
    write_xlsx(path, Log={"A1": [f"note {column}" for column in range(30)], **rows})
    assert read_table(path).cells.shape == (199, 30)


def test_a_stray_cell_in_ods(path, unloaded):
    gap = '<table:table-row table:number-rows-repeated="1048574"><table:table-cell/></table:table-row>'
    far = f'<table:table-cell table:number-columns-repeated="46"/>{ods_text(" ")}'
    write_ods(
        path, f"<table:table-row>{ods_text('time')}</table:table-row>{gap}<table:table-row>{far}</table:table-row>"
    )
    with pytest.raises(TableError, match="reaches to cell AU1048576"):
        read_table(path)


@pytest.mark.parametrize(("column", "cause"), [(255, "reaches to cell IV65536"), (65_535, "65,536 columns")])
def test_a_stray_cell_in_xls(path, unloaded, column, cause):
    # The record of the text in A1.
    label = struct.pack("<HH", 0xFD, 10)
    path.write_bytes(XLS.read_bytes().replace(label + bytes(4), label + struct.pack("<HH", 65_535, column)))
    with pytest.raises(TableError, match=cause):
        read_table(path)


def test_xlsb():
    assert read_table(XLSB).cells.to_numpy().tolist() == [["P1", "12.5"], ["P2", "30"]]


def test_a_stray_cell_in_xlsb(path, unloaded):
    def moved(name, content):
        """The header of the third row, and its first cell. The second names no column, and follows it."""
        if "sheet1.bin" in name:
            content = re.sub(b"(\0.)\2\0\0\0(?=\0{4})", b"\\1\xff\xff\x0f\0", content)
            content = content.replace(struct.pack("<BBIII", 7, 12, 0, 0, 3), struct.pack("<BBIII", 7, 12, 45, 0, 3))
        return name, content

    rewrite(path, XLSB, moved)
    with pytest.raises(TableError, match="'Log' reaches to cell AU1048576"):
        read_table(path)


@pytest.mark.parametrize("spelling", [None, "prefix"])
def test_a_shared_text_counts_once_for_each_cell(path, unloaded, spelling, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2_000_000)
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["note", *["x" * 30_000] * 100])
    if spelling:
        respell(path, *SPELLINGS[spelling])
    with pytest.raises(TableError, match="unpacks to 3 MB"):
        read_table(path)


def test_shared_texts_of_xls_run_on_over_records():
    """Five narrow letters, of which two go on as wide ones; one with a run of formatting that is cut in two; three."""
    bodies = [bytes(8) + b"\5\0\0abc", b"\1d\0e\0" + b"\1\0\x08\1\0f\0\0", b"\0\0" + b"\3\0\0ghi"]
    assert binary_sheets._xls_text_lengths(list(zip([0xFC, 0x3C, 0x3C], bodies, strict=True))) == [5, 1, 3]
