"""A heading as a set of words, whatever their order, form or abbreviation."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


def _by_spelling(*families: str) -> dict[str, str]:
    """Each family lists the word that stands for it, then its other spellings."""
    return {word: family.split()[0] for family in families for word in family.split()}


_UNITS = _by_spelling(
    *("seconds second secs sec", "minutes minute mins min", "hours hour hrs hr h hh fh stunden std heures horas"),
    *("days day d tage jours dias", "weeks week wks wk", "months month mths mth mos mo", "years year yrs yr"),
    *("km kms kilometres kilometre kilometers kilometer", "miles mile mi", "cycles cycle cyc cycs fc zyklen"),
    *("kilocycles kcycles", "megacycles", "revolutions revolution revs", "landings", "actuations"),
)
_FORMS = _by_spelling(
    *("number no nos nr num nbr numb", "quantity qty qtys quant", "frequency freq", "count cnt ct"),
    *("fail failed failure failing", "suspend suspended suspension susp", "censor censoring cens"),
    *(
        "survive survived survivor surviving",
        "inspect inspected inspection insp",
        "truncate truncated truncation",
    ),
    *("install installed installation inst instl", "remove removed removal rem rmv rmvd", "entry entered enter"),
    *("operating operation op oper", "run running", "start started starting", "end ended ending", "stop stopped"),
    *("date dt", "description desc descr", "equipment equip eqpt eqp", "serial ser", "position pos posn"),
    *("component comp cmpnt", "machine mach", "vehicle veh", "reference ref", "reading rdg", "reason rsn"),
    *("id ident identifier", "indicator ind", "cumulative cum cumul", "limit lim", "lower lwr", "upper upr"),
    *("observation obs", "duration dur", "status stat statuses", "previous prev", "code cd", "average avg"),
)
_FILLERS = frozenset({"of", "the", "at", "when", "is", "was", "has"})
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}")
_JOINT = re.compile(r"(?<=[A-Za-z][a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")


class Words(NamedTuple):
    """`Entry ages (hrs, approx.)` has `every` word, is `bare` without its unit, and at its `core` is entry and age."""

    every: frozenset[str]
    bare: frozenset[str]
    core: frozenset[str]
    unit: str


def column_key(text: str) -> str:
    """' Last Good ' becomes 'last_good'. Letters of any script are kept, with their marks."""
    folded = unicodedata.normalize("NFKC", text.casefold())
    kept = (c if c.isalnum() or unicodedata.category(c).startswith("M") else " " for c in folded)
    return "_".join("".join(kept).split())


@lru_cache(maxsize=4096)
def words_of(heading: str) -> Words:
    heading = unicodedata.normalize("NFKC", heading[:200])
    every, outside = _split(heading), _split(_BRACKETS.sub(" ", heading))
    # In "Min age (hours)" the unit is the last.
    unit = next((_UNITS[word] for word in reversed(every) if word in _UNITS), "")
    bare = _without(every, unit)
    return Words(frozenset(_UNITS.get(w, w) for w in every), bare, _without(outside, unit) if outside else bare, unit)


def _split(text: str) -> list[str]:
    text = re.sub(r"\b(h+|\[h+\]):mm(:ss)?", "hours", text.replace("(s)", "s"), flags=re.IGNORECASE)
    text = _JOINT.sub(" ", text).replace("#", " number ").replace("%", " percent ")
    words = [word for word in column_key(text).split("_") if word and word not in _FILLERS]
    # "in" is a filler only before a unit: "Date in" is not "Date".
    kept = [word for word, then in zip(words, [*words[1:], ""], strict=False) if not (word == "in" and then in _UNITS)]
    return [word if word in _UNITS else _stem(word) for word in kept]


def _stem(word: str) -> str:
    if word not in _FORMS and len(word) > 2 and not word.endswith(("ss", "us", "is")):
        word = word[:-3] + "y" if word.endswith("ies") else word.removesuffix("s")
    return _FORMS.get(word, word)


def _without(words: list[str], unit: str) -> frozenset[str]:
    return frozenset(word for word in words if _UNITS.get(word) != unit)
