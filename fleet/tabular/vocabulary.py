"""Which column holds which field: by its heading, and where that is a guess, by its values too."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import pandas as pd

from fleet.tabular.heading_words import column_key, words_of

# As a phrase: a heading that names a unit and nothing else, such as "Hours".
A_UNIT = ""
# How closely a heading matches, closest first.
_OWN_NAME, _LISTED, _SAME_WORDS, _BUT_FOR_UNIT, _BUT_FOR_BRACKETS = range(5)


@dataclass(frozen=True)
class Field:
    """A column whose key is the field's own name, or one of `keys`, is that field whatever it holds.

    One that has only the words of those, or of one of `phrases`, is a guess. It stands if `fits` accepts the
    cells, and `admits` the heading as written: it can tell "No. of units" from "Unit no.".
    """

    keys: tuple[str, ...] = ()
    phrases: tuple[str, ...] = ()
    fits: Callable[[pd.Series], bool] | None = None
    admits: Callable[[str], bool] | None = None


class Match(NamedTuple):
    """The keys of the columns that suit a field equally well: those that are listed, in the order of the list."""

    columns: list[str]
    is_guess: bool


@dataclass(frozen=True)
class Vocabulary:
    """The fields of a kind of table. `heading in vocabulary` helps `read_table` to find the header."""

    fields: Mapping[str, Field]
    other_keys: frozenset[str] = frozenset()

    def __contains__(self, heading: object) -> bool:
        return isinstance(heading, str) and (column_key(heading) in self.other_keys or bool(self._ranks(heading)))

    def knowing(self, headings: Iterable[str]) -> Self:
        """With further headings that mark the header but name no field, such as those that the user mapped."""
        return replace(self, other_keys=self.other_keys | {column_key(heading) for heading in headings})

    def lists(self, key: str) -> bool:
        """Whether a column of this key has a meaning without any guess."""
        return key in self.other_keys or any(rank <= _LISTED for rank in self._ranks(key).values())

    def suggests(self, heading: str) -> list[str]:
        """The fields that a heading may name, likeliest first, whatever its column holds."""
        ranks = self._ranks(heading)
        return sorted(ranks, key=ranks.__getitem__)

    def accepts(self, name: str, heading: str, texts: pd.Series) -> bool:
        """Whether a column could be this field, by both its heading and its values."""
        fits = self.fields[name].fits
        return name in self._ranks(heading) and (not fits or fits(texts))

    def match(self, cells: pd.DataFrame, headers: Mapping[str, str], settled: Collection[str] = ()) -> dict[str, Match]:
        """The closest columns for each field that is not `settled`. A column serves only one field."""
        ranks = {key: self._ranks(headers.get(key, key)) for key in cells.columns}
        # A heading that is listed for one field is never guessed to be another.
        ranks = {key: {n: r for n, r in found.items() if r <= _LISTED} or found for key, found in ranks.items()}
        matches: dict[str, Match] = {}
        for rank in range(_BUT_FOR_BRACKETS + 1):
            for name, field in self.fields.items():
                if name in matches or name in settled:
                    continue
                keys = [key for key, found in ranks.items() if found.get(name) == rank]
                if rank == _LISTED:
                    keys.sort(key=field.keys.index)
                elif rank > _LISTED:
                    keys = [key for key in keys if key not in self.other_keys]
                    keys = [key for key in keys if not field.fits or field.fits(cells[key])]
                if keys:
                    matches[name] = Match(keys, rank > _LISTED)
                    ranks = {key: found for key, found in ranks.items() if key not in keys}
        return matches

    def _ranks(self, heading: str) -> dict[str, int]:
        key, words = column_key(heading), words_of(heading)
        forms: list[tuple[int, object]] = [(_LISTED, ("key", key)), (_SAME_WORDS, key.replace("_", ""))]
        if words.every:
            forms += [(_SAME_WORDS, words.every), (_BUT_FOR_UNIT, words.bare)]
        # "Date (removed)" is not "Date", where the words in brackets make a heading of their own.
        if words.every and not any(form in self._index for _, form in forms):
            forms.append((_BUT_FOR_BRACKETS, words.core))
        ranks = {key: _OWN_NAME} if key in self.fields else {}
        for rank, form in forms:
            for name in self._index.get(form, ()):
                if rank == _LISTED or not (admits := self.fields[name].admits) or admits(heading):
                    ranks.setdefault(name, rank)
        return ranks

    @cached_property
    def _index(self) -> dict[object, list[str]]:
        """The fields under each listed key, each set of words, and each phrase written as one word."""
        index: dict[object, list[str]] = {}
        for name, field in self.fields.items():
            phrases = (name, *field.keys, *field.phrases)
            squeezed = (column_key(phrase).replace("_", "") for phrase in phrases if phrase)
            for form in {*(("key", key) for key in field.keys), *(words_of(p).every for p in phrases), *squeezed}:
                index.setdefault(form, []).append(name)
        return index
