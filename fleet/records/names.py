"""How names are normalised and compared."""

import re
import unicodedata
from functools import lru_cache

# Punctuation and spaces, unless between two digits, and leading zeros.
_NOISE = re.compile(r"(?<![\d\W_])[\W_]+|[\W_]+(?![\d\W_])|^[\W_]*0*(?=\d)")


def scale_name(text: str) -> str:
    """Meters have one spelling, so that "Hours" and "hours" are the same meter."""
    return " ".join(text.casefold().replace("_", " ").split())


def caseless(name: str) -> str:
    """Names with the same result are one name: Ålesund is ålesund, whether its å is one character or two."""
    return unicodedata.normalize("NFC", name).casefold()


@lru_cache(maxsize=4096)
def skeleton(name: str) -> str:
    """The name without case, punctuation or leading zeros. Two names with one skeleton are easily confused."""
    return _NOISE.sub("", unicodedata.normalize("NFKC", name).casefold())
