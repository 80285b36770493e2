"""Numbers and names as they appear in verdicts, warnings and chart labels."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

# Hours are missing on purpose: they are mostly running hours, of which a day may hold any number.
DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_DIGITS = re.compile(r"([0-9]{1,18})")


def number(value: float | None, digits: int = 4) -> str:
    """Round to significant digits, with thousands marks: 2596.13 reads 2,596."""
    if value is None or math.isnan(value):
        return "not estimable"
    if math.isinf(value):
        return "infinite" if value > 0 else "minus infinity"
    if value == 0:
        return "0"
    rounded = float(f"{value:.{digits}g}")
    if not 1e-4 <= abs(rounded) < 1e9:
        return f"{rounded:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(rounded))))
    text = f"{rounded:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def percent(share: float, digits: int = 3) -> str:
    """A share as a percentage; one that is just short of the whole never reads 100%."""
    while share < 1 and digits < 12 and number(100 * share, digits) == "100":
        digits += 1
    return f"{number(100 * share, digits)}%"


def chance(share: float) -> str:
    """Two digits, and never certainty."""
    return "over 99%" if share > 0.99 else percent(share, 2)


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {number(p, 2)}"


def counted(count: float, noun: str, plural: str = "") -> str:
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"


def listing(items: Iterable[object], total: int | None = None, most: int = 8) -> str:
    """The first few items, and how many more there are. Give `total` to spare counting a long iterable."""
    if total is None:
        items = list(items)
        total = len(items)
    shown = ", ".join(str(item) for item in islice(items, most))
    return shown if total <= most else f"{shown} and {total - most:,} more"


def level_name(value: object) -> str:
    """A group or factor level as text, the same for 2, 2.0 and "2"."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def natural_key(name: str) -> tuple[int, float, list[str | int], str]:
    """Sort numbers by value, and text so that c2 precedes c10."""
    if _NUMBER.fullmatch(name):
        return 0, float(name), [], name
    parts = _DIGITS.split(name.casefold())
    parts[1::2] = map(int, parts[1::2])
    return 1, 0.0, parts, name


@dataclass(frozen=True)
class Wording:
    """What the rows are ("pump") and what their ages are measured in ("hours"); either may be unknown."""

    subject: str = ""
    age_unit: str = ""

    @property
    def days_in_age_unit(self) -> float | None:
        """None unless ages are in calendar time."""
        return DAYS_IN.get(self.age_unit.strip().casefold().removesuffix("s"))

    def age(self, value: float | None) -> str:
        known = value is not None and math.isfinite(value)
        return f"{number(value)} {self.age_unit}".rstrip() if known else number(value)

    def label(self, text: str = "Age") -> str:
        """Head an axis or column that holds ages."""
        return f"{text} ({self.age_unit})" if self.age_unit else text

    def rate_label(self, text: str) -> str:
        return f"{text} (1/{self.age_unit})" if self.age_unit else text

    @property
    def units(self) -> str:
        """The rows in the plural, without guessing at the grammar of a user's word."""
        return f"{self.subject} units" if self.subject else "units"
