"""A method's options, read from its signature, so that Python, the command line and forms share one definition."""

import inspect
import re
import reprlib
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from analytics.errors import AnalysisError

Kind = Literal["flag", "integer", "number", "choice", "text", "numbers", "names", "mapping"]

# Marks, for `Annotated`: the value names columns of the table, or holds terms built from them.
COLUMNS = "columns"
TERMS = "terms"
# With no value, the method chooses one.
AUTOMATIC = "automatic"

# As many rows as any ranking may have.
EVERY_UNIT = 10_000_000

Age = Annotated[float, Field(ge=0)]
Cost = Annotated[float, Field(ge=0, le=1e100)] | None
Share = Annotated[float, Field(gt=0, lt=1)]
# Near 0 the two limits merge, and the searches for them break down.
Confidence = Annotated[
    float, Field(ge=0.01, lt=1, title="Confidence", description="Two-sided confidence level, such as 0.95.")
]
At = Annotated[
    tuple[Age, ...], Field(max_length=1000, title="Ages", description="Ages at which to report the estimate.")
]
By = Annotated[str | None, COLUMNS, Field(title="Group by", description="An attribute: one estimate for each value.")]

_SCALAR_KINDS: dict[Any, Kind] = {bool: "flag", int: "integer", float: "number", str: "text"}
_BRIEF = reprlib.Repr()
_BRIEF.maxlevel, _BRIEF.maxstring, _BRIEF.maxother = 2, 80, 80


@dataclass(frozen=True)
class Option:
    name: str
    label: str
    help: str
    kind: Kind
    choices: tuple[str, ...]
    required: bool
    default: Any
    refers_to: str
    adapter: TypeAdapter[Any]
    is_automatic: bool = False

    @property
    def most(self) -> int | None:
        """The most items that a list may have, or the greatest value of a count."""
        schema = self.adapter.json_schema()
        most: int | None = schema.get("anyOf", [schema])[0].get("maximum" if self.kind == "integer" else "maxItems")
        return most

    def clean(self, value: Any) -> Any:
        """Check a value, given as Python holds it or as people type it ("365,730", "cage=1,node=2")."""
        try:
            cleaned = self.adapter.validate_python(self._shaped(value))
        except ValidationError as error:
            cause = re.sub("^(Input|Tuple|String)", "it", error.errors()[0]["msg"]).replace(" after validation", "")
            raise AnalysisError("invalid_option", f"Option {self.name} cannot be {_brief(value)}: {cause}.") from None
        if _holds_nul(cleaned):
            raise AnalysisError("invalid_option", f"Option {self.name} cannot hold the character NUL.")
        return cleaned

    def _shaped(self, value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic | pd.Series | pd.Index):
            value = value.tolist()
        if self.kind not in ("numbers", "names", "mapping"):
            return value
        if value is None and not self.required:
            return self.default
        if not isinstance(value, str):
            return [value] if isinstance(value, int | float) else value
        items = [item.strip() for item in _split(value) if item.strip()]
        if self.kind != "mapping":
            return items
        if not all("=" in item for item in items):
            raise AnalysisError("invalid_option", f"Option {self.name} takes NAME=VALUE pairs, not {_brief(value)}.")
        return {name.strip(): text.strip() for name, _, text in (item.partition("=") for item in items)}


def _split(text: str) -> list[str]:
    """At each comma that is not inside brackets."""
    items: list[list[str]] = [[]]
    for stretch in re.findall(r"[^()]*[()]?", text):
        first, *others = [stretch] if stretch.endswith(")") else stretch.split(",")
        items[-1].append(first)
        items += ([other] for other in others)
    return ["".join(item) for item in items]


def _brief(value: Any) -> str:
    try:
        return _BRIEF.repr(value)
    except ValueError:
        # Python refuses to write out an integer of thousands of digits.
        return "so large"


def _holds_nul(value: Any) -> bool:
    if isinstance(value, dict):
        value = (*value, *value.values())
    return any(isinstance(item, str) and "\0" in item for item in (value if isinstance(value, tuple) else [value]))


def options_of(function: Callable[..., Any]) -> dict[str, Option]:
    """Describe the keyword-only parameters; each is `Annotated` with a `Field` that has a title and description."""
    hints = typing.get_type_hints(function, include_extras=True)
    return {
        name: _option(parameter, hints[name])
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }


def _option(parameter: inspect.Parameter, hint: Any) -> Option:
    described = [item for item in hint.__metadata__ if isinstance(item, FieldInfo) and item.title][-1]
    base = _bare(hint)
    required = parameter.default is parameter.empty
    return Option(
        name=parameter.name,
        label=described.title or "",
        help=described.description or "",
        kind=_kind(base),
        choices=typing.get_args(base) if typing.get_origin(base) is Literal else (),
        required=required,
        default=None if required else parameter.default,
        refers_to=next((mark for mark in (COLUMNS, TERMS) if mark in hint.__metadata__), ""),
        adapter=TypeAdapter(hint, config=ConfigDict(allow_inf_nan=False)),
        is_automatic=AUTOMATIC in hint.__metadata__ or _kind(base) == "choice",
    )


def _bare(hint: Any) -> Any:
    """The type without its annotations and its `| None`."""
    if typing.get_origin(hint) in (Annotated, typing.Union, types.UnionType):
        return _bare(typing.get_args(hint)[0])
    return hint


def _kind(base: Any) -> Kind:
    origin = typing.get_origin(base)
    if origin is Literal:
        return "choice"
    if origin is tuple:
        return "numbers" if _bare(typing.get_args(base)[0]) in (int, float) else "names"
    return "mapping" if origin in (dict, Mapping) else _SCALAR_KINDS[base]
