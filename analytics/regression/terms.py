"""The closed grammar of covariates. Text is matched against it, and never evaluated.

    term  = part (":" part)*
    part  = value ("^" number)?
    value = column | log(column) | sqrt(column) | inverse(column) | arrhenius(column) | boxcox(column, number)

Text that is exactly the name of a column is that column, whatever signs it holds.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analytics.columns import Floats
from analytics.errors import AnalysisError
from analytics.wording import level_name, listing

ZERO_CELSIUS = 273.15
# The reciprocal of Boltzmann's constant as Meeker and Escobar round it, so that a coefficient is in electronvolts.
KELVIN_PER_ELECTRONVOLT = 11605.0

# Each is NaN or infinite outside its domain.
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "log": np.log,
    "sqrt": np.sqrt,
    "inverse": np.reciprocal,
    "arrhenius": lambda celsius: KELVIN_PER_ELECTRONVOLT / np.maximum(celsius + ZERO_CELSIUS, 0),
}
_NUMBER = r"[-+]?(?:[0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+)"
_POWER = re.compile(rf"(.+)\^\s*({_NUMBER})", re.DOTALL)
_CALL = re.compile(rf"({'|'.join(_FUNCTIONS)})\s*\((.+)\)", re.DOTALL)
_BOXCOX = re.compile(rf"boxcox\s*\((.+),\s*({_NUMBER})\s*\)", re.DOTALL)
_FORMS = "name, a:b, x^2, log(x), sqrt(x), inverse(x), arrhenius(x) or boxcox(x,power)"
_LONGEST_TERM = 300


@dataclass(frozen=True)
class Part:
    """A column, through a function if one is named, raised to a power."""

    column: str
    function: str = ""
    boxcox_power: float = 0.0
    power: float = 1.0

    @property
    def is_plain(self) -> bool:
        return not self.function and self.power == 1

    @property
    def name(self) -> str:
        inner = f"{self.column},{level_name(self.boxcox_power)}" if self.function == "boxcox" else self.column
        value = f"{self.function}({inner})" if self.function else inner
        return value if self.power == 1 else f"{value}^{level_name(self.power)}"

    def of(self, values: Floats) -> Floats:
        """The part at these values of its column: not finite where it is undefined."""
        with np.errstate(all="ignore"):
            if self.function == "boxcox":
                # Every command loads this module, and most never need SciPy.
                from scipy.special import boxcox

                values = np.where(values >= 0, boxcox(values, self.boxcox_power), np.nan)
            elif self.function:
                values = _FUNCTIONS[self.function](values)
            return values if self.power == 1 else np.where(np.isfinite(values), values**self.power, np.nan)


@dataclass(frozen=True)
class Term:
    """The product of its parts. Two terms with the same parts in another order are equal as `key`s."""

    parts: tuple[Part, ...]

    @property
    def name(self) -> str:
        return ":".join(part.name for part in self.parts)

    @property
    def key(self) -> tuple[str, ...]:
        return tuple(sorted(part.name for part in self.parts))


def parse_terms(texts: Sequence[str], columns: Collection[str]) -> tuple[Term, ...]:
    """The terms in the order given, each once."""
    terms: dict[tuple[str, ...], Term] = {}
    for text in texts:
        term = _term(text, columns)
        terms.setdefault(term.key, term)
    return tuple(terms.values())


def _term(text: str, columns: Collection[str]) -> Term:
    if text in columns:
        return Term((Part(text),))
    if len(text) > _LONGEST_TERM:
        raise AnalysisError("invalid_option", f"A covariate may be at most {_LONGEST_TERM} characters long.")
    pieces = text.split(":")
    parts = []
    while pieces:
        # The longest run of pieces that makes sense, since a column's name may hold a colon.
        for end in range(len(pieces), 0, -1):
            if part := _part(":".join(pieces[:end]).strip(), columns):
                break
        else:
            raise AnalysisError(
                "invalid_option",
                f"Cannot read the covariate {text!r}: {pieces[0].strip()!r} is not a column, or a function of one. "
                f"Write {_FORMS}. The table has: {listing(columns, most=30)}.",
            )
        parts.append(part)
        pieces = pieces[end:]
    return Term(tuple(parts))


def _part(text: str, columns: Collection[str]) -> Part | None:
    if value := _value(text, columns):
        return value
    if (match := _POWER.fullmatch(text)) and (value := _value(match[1].strip(), columns)):
        return replace(value, power=float(match[2]))
    return None


def _value(text: str, columns: Collection[str]) -> Part | None:
    if text in columns:
        return Part(text)
    if (match := _CALL.fullmatch(text)) and match[2].strip() in columns:
        return Part(match[2].strip(), match[1])
    if (match := _BOXCOX.fullmatch(text)) and match[1].strip() in columns:
        return Part(match[1].strip(), "boxcox", float(match[2]))
    return None
