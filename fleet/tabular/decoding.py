"""From bytes to text: what the file marks, else UTF-8, else a guess that is reported."""

import codecs
import re

from charset_normalizer import from_bytes

from fleet.tabular.controls import control
from fleet.tabular.errors import TableError, quote

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_LATIN = ["cp1250", "cp1254", "cp1257", "cp850", "mac_roman"]
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
# Python counts these among encodings, but they are for host names: they cannot name a line, and one takes for ever.
_NOT_FOR_FILES = ("idna", "punycode")
_SAMPLE_BYTES = 65_536
_SAMPLE_WORDS = 2_000


def decode(data: bytes, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text of a file, and a warning if its encoding is a guess. A byte-order mark outranks `encoding`."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if stated := marked or encoding or _wide_encoding(data[:_SAMPLE_BYTES]):
        return _decode_as(data, stated), []
    try:
        return data.decode("utf-8"), []
    except UnicodeDecodeError as error:
        first = error.start
    words = _unusual_words(data)
    if _partly_utf8(words):
        raise TableError(
            f"The file is partly UTF-8, but line {_line_of(data, first, 'latin-1')} is not. "
            f"Retype that line and save the file as UTF-8, or name its encoding with {control('encoding')}."
        )
    guess = _guess(words)
    text = data.decode(guess, errors="replace")
    sample = words[0].decode(guess, errors="replace").strip()
    return text, [
        f"The file is not UTF-8. Its encoding was guessed as {guess}, so that line {_line_of(data, first, 'latin-1')} "
        f"has {quote(sample)}. If that is wrong, name the encoding with {control('encoding')}."
    ]


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        if codecs.lookup(encoding).name in _NOT_FOR_FILES:
            raise LookupError(encoding)
        text = data.decode(encoding)
        text.encode()  # escape codecs can yield lone surrogates, which no database stores
    except UnicodeDecodeError as error:
        raise TableError(
            f"Line {_line_of(data, error.start, encoding)} is not valid {encoding}. "
            f"Save the file as UTF-8, or name its encoding with {control('encoding')}."
        ) from None
    except (LookupError, ValueError):
        raise TableError(
            f"{quote(encoding)} is not a text encoding. Give {control('encoding')} a name such as utf-8 or cp1252."
        ) from None
    return text


def _line_of(data: bytes, position: int, encoding: str) -> int:
    before = data[:position].decode(encoding, errors="ignore")
    return before.count("\n") + before.count("\r") - before.count("\r\n") + 1


def _wide_encoding(sample: bytes) -> str | None:
    """UTF-16 with no mark shows in its digits and separators, which put a zero in every other byte."""
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _unusual_words(data: bytes) -> list[bytes]:
    """Distinct cells with bytes beyond ASCII: the rest of a table says nothing about its encoding."""
    cells: dict[bytes, None] = {}
    for line in data.splitlines():
        if not line.isascii():
            cells.update((cell, None) for cell in re.split(rb'[,;\t"]', line) if not cell.isascii())
            if len(cells) > _SAMPLE_WORDS:
                break
    return list(cells)


def _partly_utf8(words: list[bytes]) -> bool:
    """Text in a code page is seldom valid UTF-8 by chance, so mostly valid text is UTF-8 with stray bytes."""
    text = b" ".join(words).decode(errors="replace")
    invalid = text.count("\ufffd")
    return sum(not character.isascii() for character in text) >= 2 * invalid


def _guess(words: list[bytes]) -> str:
    """Western European, by far the commonest, unless the text reads badly in it."""
    sample = b"\n".join(word for word in words if len(word) < _SAMPLE_BYTES)
    beyond_ascii = len(re.findall(rb"[\x80-\xff]", sample))
    # Accents come singly or in pairs; other scripts fill whole words.
    if sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample))) > beyond_ascii / 2:
        candidates = _OTHER_SCRIPTS
    elif re.search(rb"[\x81\x8d\x8f\x90\x9d]|[A-Za-z][\x82-\x84\x86-\x89\x9f\xa3\xa5\xb3\xb9\xbe\xbf][a-z]", sample):
        # Bytes that cp1252 lacks, or its symbols in the middle of a word.
        candidates = _OTHER_LATIN
    else:
        return "cp1252"
    best = from_bytes(sample, cp_isolation=candidates, threshold=0.5).best()
    return best.encoding if best else "cp1252"
