"""Values of options, as pages show them."""

from collections.abc import Mapping
from typing import Any


def as_text(value: Any) -> str:
    """A value as people type it, and as `Option.clean` reads it."""
    if isinstance(value, Mapping):
        return ", ".join(f"{name}={as_text(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(as_text, value))
    return "" if value is None else repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
