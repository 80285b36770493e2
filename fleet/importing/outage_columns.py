"""Which columns give the start, the end and the duration of an outage.

They mean that only in a file that has outages. In any other, a column `end` is an attribute or a line of the note.
"""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from fleet.importing import headings, words
from fleet.importing.options import ImportOptions
from fleet.importing.outage_ends import HOURS_IN, clock_time
from fleet.tabular.contents import holds_dates
from fleet.tabular.heading_words import words_of

DURATIONS = ("duration", *(f"duration_{unit}" for unit in HOURS_IN))
FIELDS = ("end", *DURATIONS)
_OF_A_START = frozenset({"start", "begin", "began", "from", "down", "fail", "occurred"})
_OF_AN_END = frozenset({"end", "finish", "finished", "until", "to", "up", "restored", "repaired", "resolved"})
_OF_A_DURATION = ("duration", "downtime", "repairtime", "timetorepair")
_SAMPLE = 200


class Found(NamedTuple):
    """By field, the keys of its columns: a date and its time of day are two."""

    columns: dict[str, list[str]]
    undecided: list[str]


def has_outages(cells: pd.DataFrame, defaults: Mapping[str, str], options: ImportOptions) -> bool:
    meanings = {word: each.ours for (field, word), each in words.translations(options).items() if field == "event"}
    said = {
        text for key in cells.columns if "event" in headings.VOCABULARY.suggests(key) for text in cells[key].unique()
    }
    events = {defaults.get("event", ""), *(meanings.get(text.casefold(), text) for text in said)}
    return any(words.our_word("event", text).partition(":")[0] == "outage" for text in events)


def recognise(cells: pd.DataFrame, free: Mapping[str, str], given: set[str]) -> Found:
    """Nothing is guessed but of the columns that are `free`, with their headings, nor for a field that is `given`."""
    kinds: dict[str, list[str]] = {}
    for key, heading in free.items():
        if key not in FIELDS and not headings.VOCABULARY.lists(key) and (kind := _kind(key, heading, cells[key])):
            kinds.setdefault(kind, []).append(key)
    is_dated = any(headings.VOCABULARY.lists(key) and "date" in headings.VOCABULARY.suggests(key) for key in given)
    wanted = {
        "date": [] if is_dated else ["start", "start time"],
        "time": ["start time"] if is_dated and "time" not in given else [],
        "end": [] if "end" in given else ["end", "end time"],
        "duration": ["duration"] if given.isdisjoint(DURATIONS) else [],
    }
    found = Found({}, [])
    for field, names in wanted.items():
        groups = [kinds[name] for name in names if name in kinds]
        if any(len(keys) > 1 for keys in groups):
            found.undecided.append(field)
        elif groups:
            found.columns[field] = [keys[0] for keys in groups]
    return found


def _kind(key: str, heading: str, texts: pd.Series) -> str:
    said, sample = words_of(heading), texts[texts != ""].iloc[:_SAMPLE]
    has_clock_times = 2 * sum(clock_time(text) is not None for text in sample) > len(sample)
    has_dates = not said.unit and holds_dates(sample)
    lasts = any(word in key.replace("_", "") for word in _OF_A_DURATION) and said.every.isdisjoint({"start", "end"})
    if lasts or (said.unit in HOURS_IN and said.bare in ({"down"}, {"outage"}, {"repair"})):
        is_of_dates = has_dates and sample.str.contains("[-/]|\\..*\\.").any()
        return "" if is_of_dates or said.every & {"cost", "code", "reason", "type", "unit"} else "duration"
    side = "end" if said.every & _OF_AN_END else "start" if said.every & _OF_A_START else ""
    if side and has_clock_times:
        return f"{side} time"
    # An export in which every outage is still open has an empty column of ends.
    return side if has_dates and (len(sample) or "end" in said.every) else ""


def with_unit(heading: str) -> str:
    """The field of a column of durations, named for the unit that its heading gives."""
    unit = words_of(heading).unit or "minutes" * ("mm:ss" in heading.casefold())
    return f"duration_{unit}" if unit in HOURS_IN else "duration"
