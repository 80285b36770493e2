"""Columns of dates and of numbers."""

import math
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pandas as pd

from fleet.tabular.errors import TableError
from fleet.tabular.moments import parse_moments
from fleet.tabular.numbers import parse_numbers
from tests.fuzz.mutation import mutated

ZONES = ("UTC", "Europe/Amsterdam", "Europe/Dublin", "America/St_Johns", "Australia/Lord_Howe", "Pacific/Apia")
DAYS = {
    None: ("%Y-%m-%d", "%Y/%-m/%-d", "%Y. %m. %d.", "%d %b %Y", "%-d-%b-%Y", "%d%b%Y", "%a, %d %B %Y", "%B %-d, %Y"),
    "dmy": ("%d/%m/%Y", "%-d.%-m.%Y", "%d-%m-%Y", "%d %m %Y", "%d.%m.%y", "%d-%m-%y"),
    "mdy": ("%m/%d/%Y", "%-m/%-d/%Y", "%m-%d-%Y", "%-m/%-d/%y"),
}
CLOCKS = ("", " %H:%M", " %-H:%M:%S", " %H:%M:%S.%f", " %-I:%M %p", ", %I:%M:%S%p", " %H.%M", " %Hh%M", " at %-I %p")


def _moment(random, day, clock, zone):
    first, years = (1969, 99) if "%y" in day else (1901, 298)
    moment = datetime(first, 1, 1) + timedelta(days=random.uniform(0, 365 * years))
    for name, codes in (("microsecond", "f"), ("second", "S"), ("minute", "M"), ("hour", "HI")):
        if not any(code in clock for code in codes):
            moment = moment.replace(**{name: 0})
    if clock and random.random() < 0.3:
        moment = moment.replace(tzinfo=timezone(timedelta(minutes=15 * random.randint(-48, 56))))
        return moment.strftime(day + clock + random.choice(("%z", " %z", " %Z"))), moment
    return moment.strftime(day + clock), moment.replace(tzinfo=ZoneInfo(zone))


def dates(random):
    order, zone = random.choice(list(DAYS)), random.choice(ZONES)
    day, clock = random.choice(DAYS[order]), random.choice(CLOCKS)
    texts, expected = zip(*(_moment(random, day, clock, zone) for _ in range(random.choice((1, 3, 40)))), strict=True)
    stated = random.choice((order, None))
    try:
        found = parse_moments(pd.Series(texts, dtype="str"), zone, stated)[0]
    except TableError:
        assert order != stated, texts
    else:
        for text, one, moment in zip(texts, found, expected, strict=True):
            assert one == moment.astimezone(UTC), (text, zone, one)
    damaged = pd.Series([mutated(random, text) for text in (*texts, "45000.5", "20240131T1030Z")], dtype="str")
    with suppress(TableError):
        zone = mutated(random, zone) if random.random() < 0.2 else zone
        found, faults, _ = parse_moments(damaged, zone, random.choice(("dmy", "mdy", None)))
        assert set(faults) == set(damaged.index[found.isna() & (damaged != "")]), damaged.tolist()
        assert found.dropna().dt.year.between(1799, 2200).all()


def numbers(random):
    mark, thousands = random.choice(((".", ","), (".", "'"), (".", " "), (",", "."), (",", "\u202f")))
    forms = random.sample((".0f", ".1f", ".3f", ",.0f", ",.3f", "+.2f", ".3E", ".6g"), 2)
    values = [random.uniform(-1, 9) * 10 ** random.randint(-3, 8) for _ in range(random.choice((1, 3, 40)))]
    plain = [format(value, random.choice(forms)) for value in values]
    texts = [text.translate({ord("."): mark, ord(","): thousands}) for text in plain]
    stated = random.choice((mark, None))
    try:
        found = parse_numbers(pd.Series(texts, dtype="str"), "", stated)[0]
    except TableError:
        # A number with an exponent has no thousands, so it shows its mark.
        assert not stated, texts
        assert not any("E" in text for text in texts), texts
    else:
        assert found.tolist() == [float(text.replace(",", "")) for text in plain], texts
    damaged = pd.Series([mutated(random, text) for text in texts], dtype="str")
    with suppress(TableError):
        found, faults = parse_numbers(damaged, random.choice(("", ".")), stated)
        assert set(faults) == set(damaged.index[found.isna() & (damaged != "")]), damaged.tolist()
        assert all(map(math.isfinite, found.dropna()))


TARGETS = (dates, numbers)
