"""Which field a column of an import holds, by its heading; and which columns hold dates that nothing explains."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import pandas as pd

from analytics.wording import listing
from fleet.records.models import Attribute, Failure, Installation, Repair
from fleet.tabular.contents import holds_dates, holds_numbers, holds_words
from fleet.tabular.controls import control
from fleet.tabular.heading_words import words_of
from fleet.tabular.spellings import is_no_date, read_spelling
from fleet.tabular.vocabulary import Field, Vocabulary

_KEYS = ("installation_key", "failure_key", "in_place_since", "parent_type")
_OF_REGISTERS = ("time_zone", "default_scale", "attribute", "choices", "tracked", "age_on_arrival")
VOCABULARY = Vocabulary(
    {
        "date": Field(("datetime", "date_time", "timestamp", "event_date", "time"), fits=holds_dates),
        "event": Field(("event_type",), ("event code",), holds_words),
        "asset": Field(
            ("asset_tag", "asset_id", "equipment", "equipment_id", "machine", "machine_id", "vehicle", "tag"),
            ("vehicle id", *(f"{thing} number" for thing in ("asset", "equipment", "machine", "vehicle", "tag"))),
        ),
        "position": Field(),
        "type": Field(("component_type", "part_type")),
        "serial": Field(("serial_number", "serial_no", "s_n", "sn"), ("part serial", "part serial number")),
        "parent": Field(phrases=("parent serial", "parent serial number", "parent component")),
        "site": Field(),
        "installed": Field(
            ("install_date", "installation_date", "date_installed"),
            ("installed on", "fitted", "fitted on", "date fitted", "date in"),
            holds_dates,
        ),
        "removed": Field(("removal_date", "date_removed"), ("removed on", "date out"), holds_dates),
        "reason": Field(("removal_reason",), ("reason for removal",), holds_words),
        "mode": Field(("failure_mode",)),
        "last_good": Field(phrases=("last good date", "last seen working"), fits=holds_dates),
        "cost": Field(fits=holds_numbers),
        "effect": Field(fits=holds_words),
        "severity": Field(fits=holds_words),
        "detection": Field(),
        "meter": Field(fits=holds_words),
        "reading": Field(("meter_reading",), fits=holds_numbers),
        "reference": Field(("work_order", "work_order_no", "work_order_number"), ("work order id", "wo", "wo number")),
        "note": Field(("notes", "comment", "comments", "remarks", "description")),
    },
    frozenset({*_KEYS, *_OF_REGISTERS}),
)

_OF_A_BREAKDOWN = re.compile(
    r"malfunc|breakdown|fail|(?<!de)fault|outage|downtime|defect|repair|incident|claim|störung|ausfall"
)
_OF_A_MOMENT = re.compile(r"dat[eu]|fecha|time|day|when|start|begin|end|report|occur|open|clos|creat|finish|complet")
_OF_AN_ASSET = re.compile(
    r"commission|purchas|bought|acqui|buil[dt]|construct|manufactur|mfg|warrant|in_?service|start_?up"
    r"|baujahr|inbetrieb|anschaff"
)
# These describe an asset only in a file that shows no sign of being a log.
_OF_A_SCHEDULE = re.compile(r"deliver|expir|(?:^|_)(?:last|next|due)(?:_|$)")
_SPREADSHEET_DAY = r"\d{5}(?:[.,]\d+)?"
_SAMPLE = 200


class Recognised(NamedTuple):
    """Fields by column key. A heading that is `listed` always means its field; one that is `guessed` has its words."""

    listed: dict[str, str]
    guessed: dict[str, str]
    warnings: list[str]


def recognise(cells: pd.DataFrame, free: Mapping[str, str], given: Collection[str] = ()) -> Recognised:
    """Nothing is guessed but of the columns that are `free`, with their headings, nor for a field that is `given`."""
    found = Recognised({}, {}, [])
    for field, (keys, is_guess) in VOCABULARY.match(cells, free).items():
        if not is_guess:
            found.listed[keys[0]] = field
            continue
        # "Hours at removal" is no date, nor "Machine hours" an asset.
        keys = [key for key in keys if key in free and (field == "reading" or not words_of(free[key]).unit)]
        if field in given or not keys:
            continue
        if len(keys) > 1:
            found.warnings.append(
                f"Any of {listing(free[key] for key in keys)} could be the {field.replace('_', ' ')}, so none is. "
                f"Choose one with {control('map', f'{field}=COLUMN')}."
            )
        elif not (field in ("position", "serial", "parent", "reference") and is_stored_as_itself(keys[0])):
            found.guessed[keys[0]] = field
    return found


def is_stored_as_itself(key: str) -> bool:
    """Whether an earlier import made attributes or notes of such a column. Read otherwise, its rows would seem new."""
    line = f"{key}: "
    return (
        Attribute.objects.filter(name=key).exists()
        or Installation.objects.filter(removal_note__contains=line).exists()
        or any(model.objects.filter(note__contains=line).exists() for model in (Failure, Repair))
    )


def dates_of_events(cells: pd.DataFrame, headers: Mapping[str, str]) -> list[str]:
    """The headings of the columns that seem to say when something happened, and not to describe an asset."""
    is_a_log = (
        any(map(_OF_A_BREAKDOWN.search, headers))
        or "reference" in cells
        or ("asset" in cells and not cells["asset"].is_unique)
    )
    found = []
    for key, heading in headers.items():
        of_a_breakdown, named_for_owner = _OF_A_BREAKDOWN.search(key), key.startswith(("asset_", "site_"))
        describes = named_for_owner or _OF_AN_ASSET.search(key) or (_OF_A_SCHEDULE.search(key) and not is_a_log)
        if (describes and not of_a_breakdown) or (named_for_owner and heading == key):
            continue
        texts = cells[key][cells[key] != ""].iloc[:_SAMPLE]
        texts = texts[[not is_no_date(text) for text in texts]]
        has_dates = any(map(read_spelling, texts)) and holds_dates(texts)
        # Five digits are a day to a spreadsheet, but as often a weight or a price.
        if has_dates and texts.str.fullmatch(_SPREADSHEET_DAY).any():
            has_dates = is_a_log or bool(_OF_A_MOMENT.search(key))
        said = words_of(heading).every
        if has_dates or "date" in said or (of_a_breakdown and said & {"start", "begin", "end"}):
            found.append(heading)
    return found
