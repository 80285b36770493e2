"""Our words for events, reasons and the like, and turning a file's words into them."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from fleet.importing.options import ImportOptions
from fleet.recording.rows import VOCABULARY
from fleet.tabular.controls import control
from fleet.tabular.errors import TableError
from fleet.tabular.reading import column_key

# As the event of a row: pass over it.
SKIP = "skip"
# One job code may say both what was done and why, as replace:failure does. These are the fields of the second half.
QUALIFIED_BY = {"replace": "reason", "remove": "reason", "repair": "effect", "outage": "effect"}

_SYNONYMS = {
    "event": {"installed": "install", "installation": "install", "removed": "remove", "removal": "remove"}
    | {"replaced": "replace", "replacement": "replace", "failed": "failure", "repaired": "repair"},
    "reason": {"failed": "failure", "preventative": "preventive", "nff": "no_fault_found", "transferred": "transfer"},
}


class Translation(NamedTuple):
    field: str
    theirs: str
    ours: str


def our_word(field: str, text: str) -> str:
    """The text in our spelling, or as it is if it is none of our words."""
    if field == "event" and ":" in text:
        event, qualifier = (half.strip() for half in text.split(":", 1))
        other = QUALIFIED_BY.get(event := our_word(field, event))
        return f"{event}:{word}" if other and (word := our_word(other, qualifier)) in VOCABULARY[other] else text
    word = _SYNONYMS.get(field, {}).get(column_key(text), column_key(text))
    return word if word in (*VOCABULARY[field], SKIP) else text


def translations(options: ImportOptions) -> dict[tuple[str, str], Translation]:
    """By field, and by their word in lower case. Of two for one word, the later holds."""
    given = (Translation(column_key(field), theirs.strip(), ours.strip()) for field, theirs, ours in options.values)
    return {(each.field, each.theirs.casefold()): each for each in given}


def translate(cells: pd.DataFrame, options: ImportOptions) -> None:
    words: dict[str, dict[str, str]] = {}
    for (field, word), each in translations(options).items():
        if field not in cells.columns:
            raise TableError(f"The file has no {field!r}, whose words {control('value')} translates.")
        words.setdefault(field, {})[word] = each.ours
    for name, translation in words.items():
        cells[name] = cells[name].str.casefold().map(translation).fillna(cells[name]).astype("str")


def respell(cells: pd.DataFrame, field: str) -> None:
    """Settle the spelling of our words. The second half of an event fills its field where the row leaves that empty."""
    ours = {text: our_word(field, text) for text in cells[field].unique()}
    for text, word in ours.items() if field == "event" else ():
        event, _, qualifier = word.partition(":")
        if (other := QUALIFIED_BY.get(event)) and qualifier in VOCABULARY[other]:
            cells.loc[(cells[field] == text) & (cells[other] == ""), other] = qualifier
            ours[text] = event
    cells[field] = cells[field].map(ours).astype("str")


def with_whole_meanings(options: ImportOptions) -> ImportOptions:
    """Options that read one column as both event and reason, restated so that each word has one meaning."""
    for other in dict.fromkeys(QUALIFIED_BY.values()):
        sources = [
            [column_key(column) for field, column in options.columns if column_key(field) == name]
            for name in ("event", other)
        ]
        if not sources[0] or sources[0] != sources[1]:
            continue
        given = translations(options)
        values = [each for (field, _), each in given.items() if field not in ("event", other)]
        spellings = {word: each.theirs for (field, word), each in given.items() if field in ("event", other)}
        for word, theirs in spellings.items():
            event, qualifier = (
                our_word(field, given[field, word].ours if (field, word) in given else theirs)
                for field in ("event", other)
            )
            is_whole = QUALIFIED_BY.get(event) == other and qualifier in VOCABULARY[other]
            values.append(Translation("event", theirs, f"{event}:{qualifier}" if is_whole else event))
        columns = tuple(pair for pair in options.columns if column_key(pair[0]) != other)
        options = replace(options, columns=columns, values=tuple(values))
    return options
