"""Delimited text, workbooks, and the plain tables that methods take."""

import csv
import io
import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from tempfile import NamedTemporaryFile
from zipfile import ZIP_DEFLATED, ZipFile

import xlsxwriter

from analytics import AnalysisError
from analytics.registry import METHODS
from analytics.wording import Wording
from fleet.analyses.files import read_life_table
from fleet.tabular.errors import TableError
from fleet.tabular.reading import read_table
from tests.fuzz.mutation import mutated

HEADER = ["serial", "time", "event", "note"]
CELLS = (
    "P1",
    "12",
    "1,5",
    "2024-01-31",
    "a, b",
    "a;b",
    "a|b",
    "a\tb",
    '5" pipe',
    '"x"',
    "two\nlines",
    "G\u00f6sta",
    "",
)
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
CODECS = (*ENCODINGS, "ascii", "utf-7", "idna", "punycode", "hex", "undefined", "unicode_escape", "cp932", "\0")
PLAIN_TABLES = {
    "fit": (
        "time,event,count,entry,last_good,mode\n5,1,2,0,3,leak\n9,0,1,1,,\n",
        "Hours;Status;Qty\n5,5;F;1\n9+;S;2\n",
        "Unit,Hours,Failures,Survivors\nA,120:30,2,9\nB,340,3,6\nC,400,1,5\nTotal,860.5,6,20\n",
        "Number,Start,End,Frequency,Cause\n1,*,5,2,wear\n2,5,9,1,leak\n3,9,*,7,Suspended\n",
        "|Entry (h)|Time|Mode|\n|---|---|---|\n|1|5|wear|\n|0|9|Censored|\n",
        "lower,upper,status\n1,2,Interval\n3,,Right\n,4,Left\n",
    ),
    "mcf": ("unit,age,status,cost,maker\nA,1,Start,,x\nA,5,Repair,3,\nA,9,End,,\nB,4,End,,y\n",),
    "forecast": ("age,failed,in_service\n5,yes,no\n7,no,yes\n",),
    "fleet-figures": ("month,hours,failures\nJan 2024,100,1\n2024-02,90,\nQ2 2024,9,1\n13/07/2024 10:00Z,5,0\n",),
    "system": ("component,mtbf,type\na,100,pump\nb,50,\n",),
}
XLS = (Path(__file__).parents[1] / "data" / "lives.xls").read_bytes()
SHEET = "xl/worksheets/sheet1.xml"
ODS = (
    '<office:document-content xmlns:office="o" xmlns:table="t" xmlns:text="x"><office:body><office:spreadsheet>'
    '<table:table table:name="S"><table:table-row><table:table-cell office:value-type="string"><text:p>time'
    '<text:s text:c="2"/>x</text:p></table:table-cell></table:table-row>'
    '<table:table-row table:number-rows-repeated="2">'
    '<table:table-cell table:number-columns-repeated="2" office:value-type="float" office:value="5"/>'
    '<table:table-cell office:value-type="date" office:date-value="2024-01-31T10:30:00"/>'
    '<table:table-cell office:value-type="time" office:time-value="PT10H30M00S"/>'
    "</table:table-row></table:table></office:spreadsheet></office:body></office:document-content>"
)
ATTRIBUTES = (b"0", b"-1", b"", b"A0", b"B9000", b"XFD1048576", b"xfd1048576", b"2000000000", b"1e300", b"NaN", b"e")


def _read(reader, data, *arguments, **options):
    with NamedTemporaryFile() as file:
        file.write(data)
        file.flush()
        return reader(Path(file.name), *arguments, **options)


def _rows(random):
    return [[f"P{line}", *random.choices(CELLS, k=3)] for line in range(random.randint(1, 6))]


def delimited(random):
    rows, stream = _rows(random), io.StringIO()
    quoting, ending = random.choice((csv.QUOTE_MINIMAL, csv.QUOTE_ALL)), random.choice(("\n", "\r\n"))
    csv.writer(stream, delimiter=random.choice(",;\t|"), quoting=quoting, lineterminator=ending).writerows(
        [HEADER, *rows]
    )
    text, encoding = stream.getvalue(), random.choice(ENCODINGS)
    table = _read(read_table, text.encode(encoding), known=HEADER)
    # A cell of several lines may be refused, if those look like rows.
    assert table.cells.to_numpy().tolist() == rows or (table.faults and "two\n" in text), (text, encoding)
    data = mutated(random, text).encode(encoding, "replace")
    if random.random() < 0.01:
        # The same slip on every line, as when a program strips the quotes at both ends.
        last = text.splitlines()[-1]
        data += ((random.choice((last[1:-1], mutated(random, last)[:99])) + "\n") * 10_000).encode(encoding, "replace")
    data = random.choice((data, data, mutated(random, data)))
    with suppress(TableError):
        _read(read_table, data, known=random.choice((HEADER, ())), encoding=random.choice((*CODECS, *[None] * 30)))


def _xlsx(random, rows):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        book.set_properties({"created": datetime(2024, 1, 1)})
        sheet = book.add_worksheet()
        for line, row in enumerate([HEADER, *rows, ["Q", 1.5, datetime(2024, 1, 31, 10, 30), True]]):
            sheet.write_row(line, 0, row)
        sheet.write(len(rows) + 2, 0, "R")
        sheet.write_formula(len(rows) + 2, 3, "=A1", None, random.choice(("", 3)))
        sheet.write(len(rows) + 2, 1, 1.25, book.add_format({"num_format": "[h]:mm"}))
        sheet.write_formula(len(rows) + 2, 2, "=1/0", None, "#DIV/0!")
        sheet.merge_range(len(rows) + 3, 0, len(rows) + 4, 0, "M")
    return stream.getvalue()


def _respelt(random, xml):
    """As other programs write the same."""
    prefixed = re.sub(rb"<(/?)(?=[a-zA-Z]+[ />])", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")
    reordered = re.sub(rb'<c( r="\w+")([^>/]*)', rb"<c\2\1", xml)
    return random.choice((xml.replace(b'"', b"'"), prefixed, reordered, re.sub(rb'<c r="\w+"', b"<c", xml)))


def _zipped(parts):
    with ZipFile(stream := io.BytesIO(), "w", ZIP_DEFLATED) as book:
        for name, xml in parts.items():
            book.writestr(name, xml)
    return stream.getvalue()


def _damaged_xml(random, xml):
    if random.random() < 0.2:
        return mutated(random, xml)
    for _ in range(random.randint(1, 3)):
        found = random.choice(list(re.finditer(rb'(?<==")[^"]*|(?<=<v>)[^<]*|^', xml)))
        xml = xml[: found.start()] + random.choice(ATTRIBUTES) + xml[found.end() :]
    return random.choice((xml, xml, _respelt(random, xml)))


def workbooks(random):
    rows = _rows(random)
    data = _xlsx(random, rows)
    cells = _read(read_table, data, known=HEADER).cells.to_numpy().tolist()
    assert cells[: len(rows)] == rows
    with ZipFile(io.BytesIO(data)) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    respelt = _zipped(parts | {SHEET: _respelt(random, parts[SHEET])})
    assert _read(read_table, respelt, known=HEADER).cells.to_numpy().tolist()[-2] == cells[-2]
    if random.random() < 0.3:
        kind = b"application/vnd.oasis.opendocument.spreadsheet"
        parts = {"mimetype": kind, "META-INF/manifest.xml": b"<manifest:manifest/>", "content.xml": ODS.encode()}
    for _ in range(5):
        chosen = random.choice([*parts, *[name for name in parts if re.search("sheet1|content|Strings", name)] * 8])
        damaged = _zipped(parts | {chosen: _damaged_xml(random, parts[chosen])})
        with suppress(TableError):
            _read(read_table, mutated(random, data) if random.random() < 0.3 else damaged, known=HEADER)


def old_workbooks(random):
    data = bytearray(XLS)
    # Most of the file is padding.
    for place in random.sample([place for place in range(8, len(XLS)) if any(XLS[place - 2 : place + 1])], 3):
        data[place] = random.choice((0, 1, 127, 255, random.randrange(256)))
    with suppress(TableError):
        _read(read_table, data, known=HEADER)


def plain_tables(random):
    method = METHODS[random.choice(list(PLAIN_TABLES))]
    text = random.choice(PLAIN_TABLES[method.name])
    lines = text.splitlines(keepends=True)
    text = random.choice((text, text, lines[0] + "".join(random.choices(lines[1:], k=random.randint(0, 4)))))
    words = re.findall(r"\w+", "".join(sum(PLAIN_TABLES.values(), ())))
    swapped = re.sub(
        r"\w+", lambda word: random.choice([*words, *[""] * 9]) if random.random() < 0.1 else word[0], text
    )
    columns = [random.sample(words, 2) for _ in range(random.choice((0, 0, 0, 1)))]
    with suppress(TableError, AnalysisError):
        table = _read(
            read_life_table, random.choice((swapped, mutated(random, text))).encode(), method, columns=columns
        )
        method.read(table.rows, Wording())


TARGETS = (delimited, workbooks, old_workbooks, plain_tables)
