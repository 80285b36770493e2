"""The extent of the sheets in Excel's binary formats, from their records: [MS-XLS] and [MS-XLSB], both section 2.4."""

import io
import struct
from collections.abc import Iterator, Sequence

from olefile import STGTY_STREAM, OleFileIO

from fleet.tabular.extent import Extent, check_extents

_BOF, _EOF, _FILE_PASS, _BOUND_SHEET, _SST, _CONTINUE = 0x809, 0x0A, 0x2F, 0x85, 0xFC, 0x3C
_DIMENSIONS, _LABEL_SST, _MUL_RK = 0x200, 0xFD, 0xBD
# Formula, RString, Number, Label, BoolErr and RK: like LabelSst and MulRk, each begins with its row and column.
_CELLS = frozenset({0x06, 0xD6, 0x203, 0x204, 0x205, 0x27E, _LABEL_SST, _MUL_RK})
_XLS_ROWS, _XLS_COLUMNS, _BIFF8 = 65_536, 256, b"\x00\x06"
_BRT_ROW, _BRT_SST_ITEM, _BRT_SHEET = 0, 19, 156
# A short cell names no column: it follows the one before. Each form has a blank, and a reference to a shared text.
_BRT_CELLS, _BRT_SHORT_CELLS, _BRT_BLANKS, _BRT_SHARED = range(1, 12), range(12, 19), (1, 12), (7, 18)


def check_xls(data: bytes) -> None:
    """The loader reads every sheet of an xls file as it opens it."""
    with OleFileIO(io.BytesIO(data)) as file:
        name = next(filter(file.exists, ("Workbook", "Book")), None)
        if name is None:
            # The loader can tell an encrypted xlsx file from one that is no workbook.
            return
        if file.get_type(name) != STGTY_STREAM or file.get_size(name) > len(data):
            raise ValueError("its directory is corrupt")
        stream = file.openstream(name).read()
    lengths: list[int] = []
    places, is_biff8, records = [], True, list(_xls_records(stream, 0))
    for index, (kind, body) in enumerate(records):
        if kind == _FILE_PASS and body[:2] != bytes(2):
            return
        if kind == _BOF:
            is_biff8 = body[:2] == _BIFF8
        elif kind == _BOUND_SHEET:
            places.append((int.from_bytes(body[:4], "little"), _xls_sheet_name(body[6:], is_biff8)))
        elif kind == _SST:
            lengths = _xls_text_lengths(records[index:])
    if len(dict(places)) < len(places):
        raise ValueError("two sheets have one place")
    check_extents([_xls_extent(name, _xls_records(stream, place), lengths) for place, name in places])


def _xls_records(stream: bytes, place: int) -> Iterator[tuple[int, bytes]]:
    while place + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, place)
        if kind == _EOF:
            return
        yield kind, stream[place + 4 : (place := place + 4 + size)]


def _xls_sheet_name(text: bytes, is_biff8: bool) -> str:
    letters = text[2:] if is_biff8 else text[1:]
    return letters.decode("utf-16-le" if is_biff8 and text[1] & 1 else "latin-1", "replace")[: text[0]]


def _xls_text_lengths(records: Sequence[tuple[int, bytes]]) -> list[int]:
    """Of the shared texts. One that runs on into the next record says there again how wide its letters are."""
    bodies, lengths = [records[0][1][8:]], []
    for kind, body in records[1:]:
        if kind != _CONTINUE:
            break
        bodies.append(body)
    letters = other_bytes = 0
    for body in bodies:
        place, width = (1, 1 + (body[0] & 1)) if letters else (0, 1)
        while place < len(body):
            if not (letters or other_bytes):
                letters, flags = struct.unpack_from("<HB", body, place)
                lengths.append(letters)
                place, width = place + 3, 1 + (flags & 1)
                # Runs of formatting, and phonetic data, follow the letters.
                for flag, size, bytes_each in ((8, 2, 4), (4, 4, 1)):
                    if flags & flag:
                        other_bytes += bytes_each * int.from_bytes(body[place : place + size], "little")
                        place += size
            here = min(letters, max(len(body) - place, 0) // width)
            letters, place = letters - here, place + here * width
            if letters:
                break
            here = min(other_bytes, max(len(body) - place, 0))
            other_bytes, place = other_bytes - here, place + here
    return lengths


def _xls_extent(name: str, records: Iterator[tuple[int, bytes]], lengths: Sequence[int]) -> Extent:
    extent = Extent(name)
    for kind, body in records:
        if kind in _CELLS:
            row, column = struct.unpack_from("<HH", body)
            count = (len(body) - 6) // 6 if kind == _MUL_RK else 1
            extent.add(row + 1, column + count, count)
            if kind == _LABEL_SST and (index := int.from_bytes(body[6:10], "little")) < len(lengths):
                extent.text += lengths[index]
        elif kind == _DIMENSIONS and len(body) >= 10:
            # The loader reserves room for what the sheet says that it spans.
            top, bottom, left, right = struct.unpack_from("<IIHH" if len(body) >= 14 else "<HHHH", body)
            if bottom and right and not (top < bottom <= _XLS_ROWS + 1 and left < right <= _XLS_COLUMNS + 1):
                raise ValueError("a sheet's dimensions are impossible")
    return extent


def xlsb_sheets(workbook: bytes) -> dict[str, str]:
    """For each sheet's name, the id of the link to its part."""
    sheets = {}
    for kind, body in _xlsb_records(workbook):
        if kind == _BRT_SHEET:
            link, end = _xlsb_text(body, 8)
            sheets[_xlsb_text(body, end)[0]] = link
    return sheets


def xlsb_text_lengths(shared: bytes) -> list[int]:
    return [len(body) // 2 for kind, body in _xlsb_records(shared) if kind == _BRT_SST_ITEM]


def xlsb_extent(name: str, sheet: bytes, lengths: Sequence[int]) -> Extent:
    extent, row, column = Extent(name), 0, 0
    for kind, body in _xlsb_records(sheet):
        if kind == _BRT_ROW:
            row, column = int.from_bytes(body[:4], "little") + 1, 0
        elif (is_short := kind in _BRT_SHORT_CELLS) or kind in _BRT_CELLS:
            column = 1 + (column if is_short else int.from_bytes(body[:4], "little"))
            if kind not in _BRT_BLANKS:
                extent.add(max(row, 1), column)
            if kind in _BRT_SHARED:
                extent.text += lengths[int.from_bytes(body[4:8] if is_short else body[8:12], "little")]
    return extent


def _xlsb_records(part: bytes) -> Iterator[tuple[int, bytes]]:
    place = 0
    while place < len(part):
        kind, place = _xlsb_number(part, place, 2)
        size, place = _xlsb_number(part, place, 4)
        yield kind, part[place : (place := place + size)]


def _xlsb_number(part: bytes, place: int, most_bytes: int) -> tuple[int, int]:
    """Seven bits to a byte, whose eighth says whether another follows. Also where it ends."""
    number = 0
    for index in range(most_bytes):
        number |= (part[place + index] & 0x7F) << 7 * index
        if part[place + index] < 0x80:
            break
    return number, place + index + 1


def _xlsb_text(body: bytes, place: int) -> tuple[str, int]:
    """Also where it ends. A length of -1 stands for none."""
    end = place + 4 + 2 * max(int.from_bytes(body[place : place + 4], "little", signed=True), 0)
    return body[place + 4 : end].decode("utf-16-le", "replace"), end
