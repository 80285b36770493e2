"""From what was typed for a method's option to its value, or to a refusal in the form's own words."""

import operator
import re
from typing import Any

from django.forms import ValidationError

from analytics import AnalysisError
from analytics.options import Option
from analytics.results import plain
from analytics.wording import number
from fleet.admin.number_fields import read_number, read_numbers
from fleet.analyses.figures import as_text
from fleet.tabular.errors import quote

_BOUNDS = {
    "minimum": (operator.ge, "at least"),
    "exclusiveMinimum": (operator.gt, "above"),
    "maximum": (operator.le, "at most"),
    "exclusiveMaximum": (operator.lt, "below"),
}
_BEFORE_A_PAIR = re.compile(r"[,;](?=[^,;=]*=)")
_MARKED_NUMBER = re.compile(r"[-+]?[\d.]+(,[\d.]+)+")


def read_option(option: Option, typed: Any) -> Any:
    schema = _without_null(option.adapter.json_schema())
    value: Any
    if option.kind in ("number", "integer"):
        value = _within(schema, read_number(typed, is_share=_is_share(schema)))
    elif option.kind == "numbers":
        each = schema["items"]
        value = [_within(each, item) for item in read_numbers(typed, is_share=_is_share(each))]
        if option.most and len(value) > option.most:
            raise ValidationError(f"Give at most {option.most:,} numbers.")
    else:
        value = _attribute_values(typed) if option.kind == "mapping" else typed
    try:
        return plain(option.clean(value))
    except AnalysisError:
        most = f" It takes up to {option.most:,}." if option.most else ""
        raise ValidationError(f"This is too long, or is not what the field takes.{most}") from None


def _without_null(schema: dict[str, Any]) -> dict[str, Any]:
    return schema["anyOf"][0] if "anyOf" in schema else schema


def _is_share(schema: dict[str, Any]) -> bool:
    return bool(schema.get("maximum", schema.get("exclusiveMaximum", 2)) <= 1)


def _within(schema: dict[str, Any], value: float) -> float:
    shown = number(value, 12)
    for name, (holds, words) in _BOUNDS.items():
        if name in schema and not holds(value, schema[name]):
            hint = f" For a percentage, write {shown}%." if _is_share(schema) and 1 <= value < 100 else ""
            raise ValidationError(f"It must be {words} {number(schema[name], 12)}, but is {shown}.{hint}")
    if schema["type"] != "integer":
        return value
    if not value.is_integer():
        raise ValidationError(f"It must be a whole number, but is {shown}.")
    return int(value)


def read_pairs(typed: str, example: str, *, may_be_unnamed: bool = False) -> dict[str, str]:
    """Only a comma before the next name separates, so that load=3,930 is one pair."""
    pairs = {}
    for item in _BEFORE_A_PAIR.split(typed.strip(",; ")):
        name, _, text = (part.strip() for part in item.partition("="))
        if name in pairs:
            raise ValidationError(f"{quote(name)} is given twice.")
        if not (text and (name or may_be_unnamed)):
            raise ValidationError(f"{quote(item.strip())} is not understood. Write it like {example}.")
        pairs[name] = text
    return pairs


def _attribute_values(typed: str) -> dict[str, str]:
    pairs = read_pairs(typed, "maker=Acme, load=80").items()
    return {name: as_text(read_number(text)) if _MARKED_NUMBER.fullmatch(text) else text for name, text in pairs}
