"""The ways in which one date and time is written. What depends on the whole column is left to `moments`."""

import re
import unicodedata
from datetime import date, timedelta
from typing import NamedTuple

# Two-digit years follow POSIX: 69 is 1969 and 68 is 2068.
CENTURY_PIVOT = 69
SERIAL_EPOCH = date(1899, 12, 30)
# What a spreadsheet shows for an empty date, or for its days 0 and 1.
SPREADSHEET_ZEROS = (SERIAL_EPOCH, date(1899, 12, 31), date(1900, 1, 1))
# 1927 to 2099. A smaller number is more likely a year or an age than a date.
SERIAL_DAYS = range(10_000, 73_051)

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # juin or juillet
}

_OFFSET = r"(?P<offset>z|utc|gmt|(?:utc|gmt)? ?[+-]\d\d?(?::?\d\d|:\d\d:[0-5]\d)?)"
_TIME = re.compile(
    r"(?:(?<=\d)[t:_]|,? (?:at |- )?)(?P<hour>\d\d?)"
    r"(?:(?P<mark>[:.h])(?P<minute>\d\d)(?:(?P=mark)(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,12}))?)?|(?= ?[ap]\.?m))"
    rf"(?: ?(?P<half>[ap])\.? ?m\.?)? ?{_OFFSET}?$"
)
_COMPACT = re.compile(
    r"(?P<date>\d{8})(?:[t _]?(?P<hour>\d\d)(?P<minute>\d\d)(?:(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,12}))?)?"
    rf" ?{_OFFSET}?)?"
)
_SERIAL = re.compile(r"(\d{5})(?:[.,](\d+))?")
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b\.?,? ?")
_CTIME = re.compile(r"^([a-z]+ \d\d?) (\d\d:\d\d:\d\d(?: utc| gmt)?) (\d{4})$")
_DB2 = re.compile(r"^(\d{4}-\d\d-\d\d)-(\d\d[.:]\d\d)")
# SAP keeps a timestamp as a number, and lists it with thousands marks: 20.240.115.083.000.
_GROUPED_TIMESTAMP = re.compile(r"\d\d([.,])\d{3}(?:\1\d{3}){3}(?:(?!\1)[.,]\d+)?")
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/. 年] ?(\d\d?) ?[-/. 月] ?(\d\d?)[.日]?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_NAMED = tuple(
    re.compile(pattern)
    for pattern in (
        r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?[-/. ]*(?:of |de )?(?P<month>[a-z]+)[-/., ]*(?:de )?(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]+)[-/. ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?P<year>\d{4}|\d\d)",
        r"(?P<year>\d{4})[-/. ]*(?P<month>[a-z]+)[-/. ]*(?P<day>\d\d?)",
    )
)
_NO_DATE = re.compile(
    r"(?:0|0{6}|0{8}|0{1,4}[-/. ]00?[-/. ]0{1,4}|00-(?:000|jan)-(?:00|0000|1900)|[-/. _]*[/._][-/. _]*"
    # The first days of DB2 and .NET, Windows, SQL Server and spreadsheets; then the last of all, and of Oracle.
    r"|(?:0001|1601|1753|1900)[-/.]?0?1[-/.]?0?[01]|0?[01][-/.](?:0?[01]|jan)[-/.](?:0001|1601|1753|1900)"
    r"|1899[-/.]?12[-/.]?3[01]|(?:3[01][-/.](?:12|dec)|12[-/.]3[01])[-/.]1899|9999[-/.]?99[-/.]?99|99[-/.]99[-/.]9999"
    r"|(?:9999|4712|2999)[-/.]?12[-/.]?3[01]|(?:3[01][-/.](?:12|dec)|12[-/.]3[01])[-/.](?:9999|4712|2999)|2958465)"
    r"(?:[-t ]\d\d?[:.]\d\d[\d:.]*(?: ?[ap]m)?(?:z| ?utc| ?[+-][\d:]+)?|(?<=\d{8})\d{6}(?:[.,]\d+)?)?"
    # A workbook's day 0 is read as a time of day.
    r"|00:00:00"
)


class Spelling(NamedTuple):
    """What one text says. Where the order of day and month is open, the two days differ or one is None."""

    day_first: date | None
    month_first: date | None
    time: timedelta = timedelta(0)
    offset: timedelta | None = None
    serial: bool = False
    short_year: bool = False
    # As in 24-01-15, which many systems write for 2024-01-15.
    may_be_year_first: bool = False


def read_spelling(text: str) -> Spelling | None:
    """None if the text is not a date, in any order."""
    text = _WEEKDAY.sub("", _simplify(text))
    if serial := _SERIAL.fullmatch(text):
        return _from_serial(int(serial[1]), float(f"0.{serial[2] or 0}"))
    text = _DB2.sub(r"\1 \2", _CTIME.sub(r"\1 \3 \2", text))
    if grouped := _GROUPED_TIMESTAMP.fullmatch(text):
        text = text.replace(grouped[1], "")
    if clock := _COMPACT.fullmatch(text):
        spelling = _read_date(clock["date"])
    else:
        clock = _TIME.search(text)
        spelling = _read_date(text[: clock.start()] if clock else text)
    if spelling is None or not (spelling.day_first or spelling.month_first):
        return None
    if clock is None or clock["hour"] is None:
        return spelling
    try:
        return spelling._replace(time=_read_time(clock.groupdict()), offset=read_offset(clock["offset"]))
    except ValueError:
        return None


def is_no_date(text: str) -> bool:
    """Whether a cell is how a database writes "none" or "not yet": zeros, or the first or last day of its calendar."""
    return bool(_NO_DATE.fullmatch(_simplify(text)) or spreadsheet_zero(text))


def spreadsheet_zero(text: str) -> date | None:
    """The day, if it is one of `SPREADSHEET_ZEROS`, however it is spelt."""
    spelling = read_spelling(text) if "1899" in text or "1900" in text else None
    return next((day for day in spelling[:2] if day in SPREADSHEET_ZEROS), None) if spelling else None


def read_offset(text: str | None) -> timedelta | None:
    """The offset from UTC in 'Z', '+01:00', '-0500' or 'utc+2'. Raises ValueError for one that no place has.

    That of a local mean time, before there were zones, has seconds.
    """
    if not text:
        return None
    signed = re.search(r"([+-])(\d\d?):?(\d\d)?(?::([0-5]\d))?$", text)
    if signed is None:
        return timedelta(0)
    hours, minutes = int(signed[2]), int(signed[3] or 0)
    if hours > 14 or minutes > 59:
        raise ValueError(text)
    return timedelta(hours=hours, minutes=minutes, seconds=int(signed[4] or 0)) * (-1 if signed[1] == "-" else 1)


def _simplify(text: str) -> str:
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
        text = re.sub("[\u2010-\u2013\u2212]", "-", text)
    return " ".join(text.lower().split())


def _from_serial(days: int, fraction: float) -> Spelling | None:
    if days not in SERIAL_DAYS:
        return None
    day = SERIAL_EPOCH + timedelta(days)
    # Spreadsheets print too few digits for anything finer than a second.
    return Spelling(day, day, timedelta(seconds=round(fraction * 86_400)), serial=True)


def _read_date(text: str) -> Spelling | None:
    if parts := _YEAR_LAST.fullmatch(text):
        first, mark, second, year = parts.groups()
        short = len(year) == 2
        return Spelling(
            _day(year, second, first),
            _day(year, first, second),
            short_year=short,
            may_be_year_first=short and mark == "-" and len(first) == 2 and bool(_day(first, second, year)),
        )
    if parts := _YEAR_FIRST.fullmatch(text) or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        day = _day(*parts.groups())
        return Spelling(day, day)
    for pattern in _NAMED:
        if (parts := pattern.fullmatch(text)) and parts["month"] in _MONTHS:
            day = _day(parts["year"], _MONTHS[parts["month"]], parts["day"])
            return Spelling(day, day, short_year=len(parts["year"]) == 2)
    return None


def _day(year: str, month: str | int, day: str) -> date | None:
    century = 0 if len(year) == 4 else 1900 if int(year) >= CENTURY_PIVOT else 2000
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None


def _read_time(parts: dict[str, str]) -> timedelta:
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    if half := parts.get("half"):
        if hour > 12:
            raise ValueError(hour)
        hour = hour % 12 + (12 if half == "p" else 0)
    microseconds = int((parts["fraction"] or "").ljust(6, "0")[:6])
    time = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=microseconds)
    # 24:00 is the end of the day, as in ISO 8601.
    if minute > 59 or second > 59 or time > timedelta(days=1):
        raise ValueError(time)
    return time
