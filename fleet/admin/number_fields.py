"""Numbers typed into a form as the results print them: with a decimal point and thousands marks."""

import math
import re
from decimal import Decimal
from itertools import pairwise
from typing import Any

import pandas as pd
from django import forms
from django.db import models
from unfold.widgets import UnfoldAdminTextInputWidget

from fleet.tabular.errors import quote
from fleet.tabular.numbers import parse_numbers

_PLAIN = re.compile(r"[0-9]{1,30}(\.[0-9]+)?")
_SEPARATOR = re.compile(r"\s*;\s*|,\s+|\s+,\s*")
_GROUPED = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_ONLY_GROUPED = re.compile(r"\d,|.*,0")
_MAY_BE_GROUPED = re.compile(r"(^|,)[1-9]\d{0,2},\d{3}(?!\d)")
_MAY_BE_DECIMAL = re.compile(r"(\d+|[1-9]\d{0,2}(\.\d{3})+),\d{1,3}")


def read_number(text: str, *, is_share: bool = False) -> float:
    """A comma that cannot be a thousands mark is a decimal one. A share may be given in per cent."""
    if _PLAIN.fullmatch(text):
        return float(text)
    bare = text.strip().removesuffix("%" if is_share else "").strip()
    value = float(parse_numbers(pd.Series([bare], dtype="str"), ".")[0].iloc[0])
    if math.isnan(value):
        example = "0.95 or 95%" if is_share else "2,400 or 2.5, with no unit"
        raise forms.ValidationError(f"{quote(text)} is not a number. Write it like {example}.")
    return float(Decimal(repr(value)) / 100) if bare != text.strip() else value


def read_numbers(text: str, *, is_share: bool = False) -> list[float]:
    """A semicolon, or a comma with a space, separates numbers. A bare comma that could mean two things is refused."""
    items = [item for item in _SEPARATOR.split(text.strip().strip(",")) if item]
    return [read_number(each, is_share=is_share) for item in items for each in _numbers_in(item, len(items) > 1)]


def _numbers_in(item: str, is_one_of_several: bool) -> list[str]:
    pieces = re.split(r"[,\s]+", item.removesuffix(" %"))
    if len(pieces) == 1 or (_GROUPED.fullmatch(item) and (is_one_of_several or _ONLY_GROUPED.match(item))):
        return [item]
    listed = ",".join(pieces)
    if not (_MAY_BE_GROUPED.search(listed) or _MAY_BE_DECIMAL.fullmatch(item)):
        values = [read_number(piece, is_share=piece.endswith("%")) for piece in pieces]
        if all(first < second for first, second in pairwise(values)):
            return pieces
    joined = "".join(pieces) if _GROUPED.fullmatch(listed) else ".".join(pieces)
    one = f", or {joined} for one" if re.fullmatch(r"\d+(\.\d*)?", joined) else ""
    raise forms.ValidationError(
        f"{quote(item)} can be read in more than one way. Write {'; '.join(pieces)} for {len(pieces)} numbers{one}."
    )


class _Typed(forms.Field):
    """In a text box: a browser's number box drops the comma of 2,5 without a word, and sends 25."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**{**arguments, "widget": UnfoldAdminTextInputWidget(attrs={"inputmode": "decimal"})})

    def prepare_value(self, value: Any) -> Any:
        if isinstance(value, Decimal):
            return f"{value.normalize():f}"
        return repr(value).removesuffix(".0") if isinstance(value, float) else value

    def to_python(self, value: Any) -> Any:
        if isinstance(value, str) and value.strip() and not _PLAIN.fullmatch(value):
            value = self.prepare_value(read_number(value))
        return super().to_python(value.strip() if isinstance(value, str) else value)


class NumberField(_Typed, forms.FloatField):
    pass


class WholeNumberField(_Typed, forms.IntegerField):
    pass


class MoneyField(_Typed, forms.DecimalField):
    pass


# For a ModelAdmin's `formfield_overrides`.
OVERRIDES: dict[Any, Any] = {
    models.FloatField: {"form_class": NumberField},
    models.DecimalField: {"form_class": MoneyField},
}
