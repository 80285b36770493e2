"""Looking inside a zipped workbook: for its size before it is loaded, and for cells that the loader leaves empty."""

import io
import posixpath
import re
import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from lzma import LZMAError
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import BadZipFile, ZipFile

from fleet.tabular import binary_sheets
from fleet.tabular.extent import Extent, check_extents
from fleet.tabular.limits import check_unpacked_bytes

# What the standard library raises for an archive that is cut short, encrypted or otherwise unreadable.
DAMAGE = (
    *(BadZipFile, zlib.error, LZMAError, EOFError, OSError, RuntimeError, LookupError, ValueError, OverflowError),
    *(ElementTree.ParseError, expat.ExpatError, struct.error),
)
UNCALCULATED = "#UNCALCULATED"

_CHUNK_BYTES = 4_000_000
# The patterns below are quick, but know only cells that are written as Excel writes them.
_UNUSUAL_CELL = re.compile(rb'<(?:[^\s<>/:]+:c[\s>]|c(?=[\s>])(?! r="[A-Z]{1,3}[1-9]\d{0,6}"(?: [a-z]+="\w*")* ?/?>))')
_ADDRESS = re.compile(r"([A-Z]{0,7})([1-9][0-9]{0,9})")
_FILLED_COLUMN = re.compile(rb' r="([A-Z]{1,7})\d+"[^>/]*>(?!</c>)')
_FILLED_ROW = re.compile(rb' r="[A-Z]{1,7}(\d{1,10})"[^>/]*>(?!</c>)')
_SHARED = re.compile(rb' t="s"[^>/]*>\s*<v\b[^>/]*>\s*(\d+)')
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[\s/>]")
_FORMULA = rb"<f\b[^>]*(?:/>|>[^<]*</f>)"
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]* t="e"[^>/]*>(?:' + _FORMULA + rb")?<v>(#[^<]*)</v>")
_NO_RESULT = re.compile(rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>/]*>' + _FORMULA + rb"(?:<v ?/>|<v></v>)?</c>")
_Scanned = tuple[Extent, dict[tuple[int, int], str]]


class Archive:
    """An xlsx, xlsb or ods file. Only the first two have their sheets in parts of their own."""

    def __init__(self, data: bytes) -> None:
        self._zip = ZipFile(io.BytesIO(data))
        check_unpacked_bytes(sum(part.file_size for part in self._zip.infolist()))
        # Unpacking stops at the stated size, so a part that understates it fails its checksum here.
        if damaged := self._zip.testzip():
            raise BadZipFile(f"{damaged} is corrupt")
        # The loader, too, finds a part whatever its case and slashes.
        self._names = {_plain(name): name for name in self._zip.namelist()}
        self._ods = _OdsScan()
        if "content.xml" in self._names:
            # The loader reads every sheet of an ods file as it opens it.
            with self._open("content.xml") as stream:
                self._ods.scan(stream)
            check_extents(self._ods.extents)
        self._workbook = self._workbook_part()
        self._parts = self._sheet_parts() if self._workbook else {}

    def inspect(self, sheet: str) -> dict[tuple[int, int], str]:
        """Refuse a sheet that would take too much memory, and return its errors, such as #DIV/0!, by row and column."""
        if not self._workbook:
            if not self._ods.extents:
                raise BadZipFile("its sheets are not where they belong")
            return self._ods.errors.get(sheet, {})
        errors: dict[tuple[int, int], str] = {}
        if self._workbook.endswith(".bin"):
            extent = binary_sheets.xlsb_extent(sheet, self._read(self._parts[sheet]), self._text_lengths)
        else:
            extent, errors = self._scan_quickly(sheet) or self._scan(sheet)
        check_extents([extent])
        return errors

    def _scan_quickly(self, sheet: str) -> _Scanned | None:
        """None if the sheet has a cell that is not written as Excel writes it."""
        extent, errors = Extent(sheet), {}
        for xml in self._chunks(sheet):
            if _UNUSUAL_CELL.search(xml):
                return None
            if columns := _FILLED_COLUMN.findall(xml):
                last_row = max(map(int, set(_FILLED_ROW.findall(xml))), default=0)
                extent.add(last_row, max(map(_column_number, set(columns))), len(columns))
            for index, count in Counter(_SHARED.findall(xml)).items():
                extent.text += count * self._text_lengths[int(index)]
            if b't="e"' in xml:
                for column, row, text in _ERROR.findall(xml):
                    errors[int(row), _column_number(column)] = text.decode(errors="replace")
            if b"<f" in xml:
                for column, row in _NO_RESULT.findall(xml):
                    errors[int(row), _column_number(column)] = UNCALCULATED
        return extent, errors

    def _scan(self, sheet: str) -> _Scanned:
        with self._open(self._parts[sheet]) as stream:
            return _XlsxScan(sheet, self._text_lengths).scan(stream)

    def _open(self, part: str) -> IO[bytes]:
        return self._zip.open(self._names[part])

    def _read(self, part: str) -> bytes:
        return self._zip.read(self._names[part])

    def _links(self, part: str) -> list[tuple[str, str, str]]:
        """The id, kind and part of each link from a part, or from the whole file if none is named."""
        folder, name = posixpath.split(part)
        if (links := posixpath.join(folder, "_rels", f"{name}.rels")) not in self._names:
            return []
        return [
            (link.get("Id", ""), link.get("Type", ""), _plain(posixpath.join(f"/{folder}", link.get("Target", ""))))
            for link in ElementTree.fromstring(self._read(links))
        ]

    def _workbook_part(self) -> str:
        linked = [part for _, kind, part in self._links("") if kind.endswith("/officeDocument")]
        return next((part for part in (*linked, "xl/workbook.xml", "xl/workbook.bin") if part in self._names), "")

    def _sheet_parts(self) -> dict[str, str]:
        targets = {link: part for link, _, part in self._links(self._workbook)}
        if self._workbook.endswith(".bin"):
            links = binary_sheets.xlsb_sheets(self._read(self._workbook))
            return {name: targets[link] for name, link in links.items() if link}
        return {
            sheet.get("name", ""): targets[link]
            for sheet in ElementTree.fromstring(self._read(self._workbook)).iterfind(".//{*}sheet")
            for attribute, link in sheet.items()
            if attribute.endswith("}id")
        }

    @cached_property
    def _text_lengths(self) -> list[int]:
        """Of the texts that cells share. In xlsx each is taken with its markup."""
        suffix = posixpath.splitext(self._workbook)[1]
        usual = posixpath.join(posixpath.dirname(self._workbook), f"sharedstrings{suffix}")
        linked = [part for _, kind, part in self._links(self._workbook) if kind.endswith("/sharedStrings")]
        if not (part := next((part for part in (usual, *linked) if part in self._names), "")):
            return []
        shared = self._read(part)
        if suffix == ".bin":
            return binary_sheets.xlsb_text_lengths(shared)
        starts = [*(found.start() for found in _SHARED_TEXT.finditer(shared)), len(shared)]
        return [end - start for start, end in pairwise(starts)]

    def _chunks(self, sheet: str) -> Iterator[bytes]:
        """The sheet's XML, cut between rows."""
        with self._open(self._parts[sheet]) as stream:
            rest = b""
            while chunk := stream.read(_CHUNK_BYTES):
                xml, found, tail = (rest + chunk).rpartition(b"row>")
                yield xml if found else tail
                rest = tail if found else tail[-1000:]
            yield rest


def _plain(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/").lower()


class _XlsxScan:
    """Follows the position of each filled cell of a sheet, however its XML is spelt. A cell need not name its place."""

    def __init__(self, sheet: str, text_lengths: list[int]) -> None:
        self._errors: dict[tuple[int, int], str] = {}
        self._extent, self._text_lengths = Extent(sheet), text_lengths
        self._row = self._column = 0
        self._kind = self._tag = ""

    def scan(self, stream: IO[bytes]) -> _Scanned:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.CharacterDataHandler = self._element, self._text
        parser.ParseFile(stream)
        return self._extent, self._errors

    def _element(self, tag: str, attributes: dict[str, str]) -> None:
        self._tag = tag = tag.rpartition(":")[2]
        if tag == "row":
            self._row, self._column = _place(attributes["r"])[0] if "r" in attributes else self._row + 1, 0
        elif tag == "c":
            self._row, self._column = _place(attributes["r"]) if "r" in attributes else (self._row, self._column + 1)
            self._kind = attributes.get("t", "")
        elif tag in ("v", "is", "f"):
            if not (self._row and self._column):
                raise BadZipFile("a value stands outside any cell")
            self._extent.add(self._row, self._column, tag != "f")
            if tag == "f" and self._kind not in ("str", "inlineStr"):
                self._errors[self._row, self._column] = UNCALCULATED

    def _text(self, text: str) -> None:
        if self._tag == "v" and text.strip():
            self._errors.pop((self._row, self._column), None)
            if self._kind == "e":
                self._errors[self._row, self._column] = text.strip()
            elif self._kind == "s":
                self._extent.text += self._text_lengths[int(text)]


def _place(address: str) -> tuple[int, int]:
    if not (parts := _ADDRESS.fullmatch(address.upper())):
        raise BadZipFile("a cell's address is not one")
    return int(parts[2]), _column_number(parts[1].encode())


class _OdsScan:
    """Follows the position of each filled cell of an ods file, in which one tag may stand for a million."""

    def __init__(self) -> None:
        self.errors: dict[str, dict[tuple[int, int], str]] = {}
        self.extents: list[Extent] = []
        self._row = self._column = 0
        self._row_copies = self._cell_copies = self._characters = 0

    def scan(self, stream: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._element
        parser.CharacterDataHandler = lambda text: self._add_text(len(text.strip()))
        parser.ParseFile(stream)

    def _add_text(self, length: int) -> None:
        self._characters += length * self._cell_copies
        check_unpacked_bytes(self._characters)

    def _element(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            copies = _count(attributes, "table:number-columns-repeated")
            self._column += copies
            self._cell_copies = copies * self._row_copies
            if any(name.startswith("office:") for name in attributes):
                # A value that is repeated is still one value.
                self.extents[-1].add(self._row, self._column)
            if attributes.get("calcext:value-type") == "error":
                self.errors.setdefault(self.extents[-1].sheet, {})[self._row, self._column] = "#ERROR"
        elif tag == "table:table-row":
            self._row_copies = _count(attributes, "table:number-rows-repeated")
            self._row += self._row_copies
            self._column = 0
        elif tag == "text:s":
            self._add_text(_count(attributes, "text:c"))
        elif tag == "table:table":
            self.extents.append(Extent(attributes.get("table:name", "")))
            self._row = 0


def _count(attributes: dict[str, str], name: str) -> int:
    text = attributes.get(name, "1")
    if not re.fullmatch(r"[0-9]{1,18}", text):
        raise BadZipFile(f"{name} is not a number")
    return int(text)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
