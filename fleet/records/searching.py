"""Lookups that find a name however its case and punctuation are typed, alike on both databases.

SQLite's LIKE ignores the case of ASCII letters only. Its GLOB can be given both cases of any letter, and unlike a
function in Python it costs little in a table of a million rows.
"""

import re
import unicodedata
from itertools import pairwise, product
from typing import Any

from django.db.models import Lookup
from django.db.models.lookups import IExact

_SEPARATORS = " -_./"
_PIECE = re.compile(rf"\d+|[^\d{re.escape(_SEPARATORS)}]+")
_MOST_GAPS_RESPELT = 3
# In a pattern, the wildcards for any text and for one character. Other items are text.
_ANY, _ONE = 0, 1

Pattern = list[str | int]


class Resembles(Lookup):
    """Contains the text, where LB 1, lb-1 and LB1 are alike. 1-2 and 12 are not."""

    lookup_name = "resembles"
    prepare_rhs = False

    def as_sqlite(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        """Digits have no case, so the quicker INSTR can rule most rows out."""
        sql, values = self.as_sql(compiler, connection)
        if not (digits := max(re.findall("[0-9]+", self.rhs), key=len, default="")):
            return sql, values
        column, parameters = self.process_lhs(compiler, connection)
        return f"(INSTR({column}, %s) AND {sql})", (*parameters, digits, *values)

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        column, parameters = self.process_lhs(compiler, connection)
        text = unicodedata.normalize("NFC", self.rhs)
        if len(pieces := _PIECE.findall(text)) < 2:
            sql, pattern = _matches(column, [_ANY, text, _ANY], connection)
            return sql, (*parameters, pattern)
        # This first test spares most rows the dearer second.
        in_order: Pattern = [_ANY, pieces[0]]
        for before, piece in pairwise(pieces):
            in_order += [_ONE, _ANY, piece] if before.isdigit() and piece.isdigit() else [_ANY, piece]
        bare = column
        for separator in _SEPARATORS:
            bare = f"REPLACE({bare}, '{separator}', '')"
        first, rough = _matches(column, [*in_order, _ANY], connection)
        second, exact = _matches(bare, [_ANY, *pieces, _ANY], connection)
        return f"({first} AND {second})", (*parameters, rough, *parameters, exact)


class AnyCase(IExact):
    """Django's `iexact`, for letters beyond ASCII too."""

    def as_sqlite(self, compiler: Any, connection: Any) -> Any:
        if not isinstance(self.rhs, str) or self.rhs.isascii():
            return self.as_sql(compiler, connection)
        column, parameters = self.process_lhs(compiler, connection)
        sql, pattern = _matches(column, [self.rhs], connection)
        return sql, (*parameters, pattern)


def spellings(text: str) -> list[str]:
    """The usual ways to write a name, to look up in an index that can ignore neither case nor punctuation."""
    ways = [text := unicodedata.normalize("NFC", text)]
    if 1 < len(pieces := _PIECE.findall(text)) <= _MOST_GAPS_RESPELT + 1:
        joints = [("-", " ", *[""] * (not (one + other).isdigit())) for one, other in pairwise(pieces)]
        ways += ["".join(map(str.__add__, pieces, (*chosen, ""))) for chosen in product(*joints)]
    return list(dict.fromkeys(each for way in ways for each in (way, way.upper(), way.lower(), way.capitalize())))


def _matches(column: str, pattern: Pattern, connection: Any) -> tuple[str, str]:
    """The condition, and its one parameter."""
    if connection.vendor == "sqlite" and not all(str(item).isascii() for item in pattern):
        items = ("*?"[item] if isinstance(item, int) else "".join(map(_in_any_case, item)) for item in pattern)
        return f"{column} GLOB %s", "".join(items)
    like = "".join(
        "%_"[item] if isinstance(item, int) else connection.ops.prep_for_like_query(item) for item in pattern
    )
    if connection.vendor == "sqlite":
        return f"{column} LIKE %s ESCAPE '\\'", like
    if not like.isascii():
        return f"UPPER({column}) LIKE UPPER(%s)", like
    # PostgreSQL takes several times as long to change the case of every alphabet as to compare.
    has_letters = like.upper() != like.lower()
    return f'UPPER({column} COLLATE "C") LIKE %s' if has_letters else f"{column} LIKE %s", like.upper()


def _in_any_case(character: str) -> str:
    cases = sorted({case for case in (character, character.lower(), character.upper()) if len(case) == 1})
    return f"[{''.join(cases)}]" if len(cases) > 1 or character in "*?[" else character
