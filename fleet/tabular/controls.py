"""How a message names a choice about reading a file: by its flag on the command line, or by its field in a form."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_FORM: ContextVar[Mapping[str, str] | None] = ContextVar("form", default=None)
_FIELDS = {
    "date-order": "the order of dates",
    "decimal": "the decimal mark",
    "encoding": "the field Encoding",
    "sheet": "the field Sheet",
    "map": "a choice under Columns",
    "ignore": "a choice under Columns",
    "value": "a choice under Words",
    "set": "a value under 'Where the file does not say'",
    "records-start": "the field 'Records start'",
    "earlier-parts": "the box 'Keep failures on earlier parts'",
}
# The form that analyses a file has fields to type in, so it can show what to type.
LIFE_TABLE_FORM = _FIELDS | {
    "map": "{} under Columns",
    "ignore": "{} under 'Columns to leave out'",
    "value": "{} under 'Status codes'",
}


def control(flag: str, *values: str) -> str:
    """`values` are what might follow the flag."""
    if (fields := _FORM.get()) is None:
        return " or ".join(f"--{flag} {value}" for value in values) or f"--{flag}"
    typed = (value.strip("'").partition(":")[2] if flag == "value" else value for value in values)
    return fields[flag].format(" or ".join(f"'{text}'" for text in typed))


@contextmanager
def in_a_form(fields: Mapping[str, str] = _FIELDS) -> Iterator[None]:
    token = _FORM.set(fields)
    try:
        yield
    finally:
        _FORM.reset(token)
