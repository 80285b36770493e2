"""How a message names a choice about reading a file: by its flag on the command line, or by its field in a form."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IN_A_FORM = ContextVar("in_a_form", default=False)
_FIELDS = {
    "date-order": "the order of dates",
    "decimal": "the decimal mark",
    "encoding": "the field Encoding",
    "sheet": "the field Sheet",
    "map": "a choice under Columns",
    "ignore": "a choice under Columns",
    "value": "a choice under Words",
    "set": "a value under 'Where the file does not say'",
}


def control(flag: str, *values: str) -> str:
    """`values` are what might follow the flag."""
    if _IN_A_FORM.get():
        return _FIELDS[flag]
    return " or ".join(f"--{flag} {value}" for value in values) or f"--{flag}"


@contextmanager
def in_a_form() -> Iterator[None]:
    token = _IN_A_FORM.set(True)
    try:
        yield
    finally:
        _IN_A_FORM.reset(token)
