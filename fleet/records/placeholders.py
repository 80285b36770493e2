"""What stands in a serial or a reference without telling one part, or one work order, from another."""

import re
import unicodedata

_SERIAL = r"(?:serial|ser|sn)(?:number|num|no|nr)?"
# Matched once case, accents, spaces and punctuation are gone, so that "N/A", "n.a." and "#N/A" are all "na".
_PLACEHOLDER = re.compile(
    rf"""|0+|xxx+|na|nd|nk|nan|nat|nil|none|null|blank|empty|tb[acd]|nsn|sn|unk|unkn|various|dummy|notag|noplate|nolabel
    |(?:{_SERIAL})?(?:unknown|missing|illegible|unreadable|unavailable|unspecified|undefined|unassigned|pending|na)
    |(?:{_SERIAL})?not(?:applicable|available|assigned|found|given|known|legible|provided|readable|recorded|set|visible)
    |(?:no|without|unknown|missing)(?:{_SERIAL}|number|data|ref|reference|wo|workorder)|(?:not|non|un)seriali[sz]ed
    |tobe(?:advised|confirmed|determined)
    |ka|keine?|ohne|unbekannt|inconnue?|sans|neant|desconocido|sinnumero|sinserie|sconosciuto|desconhecido|onbekend""",
    re.VERBOSE,
)
_COUNTING_DIGIT = re.compile("[1-9]")
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
# A bare 12E345 is a likely serial, and no spreadsheet writes a number so.
_EXPONENT = re.compile(r"\d(?:[.,]\d+[eE]\+?|[eE]\+)\d{1,3}")
_SPREADSHEET_ERRORS = frozenset({"#REF!", "#VALUE!", "#NAME?", "#NUM!", "#DIV/0!", "#NULL!", "#NV", "#WERT!"})


def is_placeholder(text: str) -> bool:
    """Whether the text says that there is no serial or reference, as N/A, none, TBD, 0 and ? do. False for ""."""
    if not text or _COUNTING_DIGIT.search(text):
        return False
    bare = _NOT_ALPHANUMERIC.sub("", unicodedata.normalize("NFKD", text).casefold())
    return bool(_PLACEHOLDER.fullmatch(bare)) or text in _SPREADSHEET_ERRORS


def is_rounded(text: str) -> bool:
    """Whether a spreadsheet has written a long number with an exponent, as 1.23457E+15, and so lost its last digits."""
    return bool(_EXPONENT.fullmatch(text))


def may_be_rounded(text: str) -> bool:
    """Whether a long number is one that a spreadsheet could have left. One true serial in ten of 16 digits is too.

    A number cell keeps 15 digits, or what fits a float; one that was saved with an exponent and opened again keeps 6.
    """
    if not (12 <= len(text) <= 30 and text.isascii() and text.isdigit() and text[0] != "0"):
        return False
    kept = len(text.rstrip("0"))
    return kept <= 6 or kept <= 15 < len(text) or 2**53 < int(text) == int(float(text))
