"""Reading the cells that only registers have, other than numbers. Each reader raises ValueError with the cause."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import cache
from typing import Any
from zoneinfo import available_timezones

from fleet.records.models import Attribute
from fleet.records.models.fields import NAME_LENGTH
from fleet.records.names import scale_name
from fleet.tabular.cells import CONTROLS
from fleet.tabular.reading import column_key

_TRACKED = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False, "": None}
_zones = cache(available_timezones)


def _short(text: str, longest: int = NAME_LENGTH) -> str:
    if len(text) > longest:
        raise ValueError(f"is longer than {longest} characters")
    return text


def _time_zone(text: str) -> str:
    if text and text not in _zones():
        raise ValueError("is not a time zone name such as Europe/Oslo")
    return text


def _kind(text: str) -> str:
    if text.casefold() not in Attribute.Kind.values:
        raise ValueError(f"is not one of {', '.join(Attribute.Kind.values)}")
    return text.casefold()


def _choices(text: str) -> tuple[str, ...]:
    try:
        choices = json.loads(text or "[]")
    except (ValueError, RecursionError):
        choices = None
    if not (isinstance(choices, list) and all(isinstance(choice, str) for choice in choices)):
        raise ValueError('is not a list such as ["Acme", "Borg"]')
    # JSON can spell characters that no database stores.
    return tuple(CONTROLS.sub(" ", choice).encode(errors="replace").decode() for choice in choices)


def _tracked(text: str) -> bool | None:
    if text.casefold() not in _TRACKED:
        raise ValueError("is neither yes nor no")
    return _TRACKED[text.casefold()]


def _day(text: str) -> date:
    """A workbook gives a date with its midnight."""
    with suppress(ValueError):
        if found := re.fullmatch(r"(\d{4}-\d\d-\d\d)([ T]00:00(:00)?)?", text):
            return date.fromisoformat(found[1])
    raise ValueError("is not a date such as 2024-03-31")


READERS: dict[str, Callable[[str], Any]] = {
    "time_zone": _time_zone,
    "default_scale": lambda text: _short(scale_name(text)),
    "scale": lambda text: _short(scale_name(text)),
    "size": lambda text: _short(column_key(text)),
    "attribute": _short,
    "kind": _kind,
    "unit": lambda text: _short(text, 40),
    "choices": _choices,
    "tracked": _tracked,
    "gap_first_day": _day,
    "gap_last_day": _day,
}
