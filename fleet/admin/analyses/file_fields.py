"""The fields that say how to read an uploaded table. Each is named as its keyword of `read_life_table`."""

import re
from collections.abc import Mapping
from typing import Any

from django import forms
from unfold.widgets import UnfoldAdminTextInputWidget

from fleet.admin.analyses.option_values import read_pairs

_OF_A_FIELD = re.compile(r"([^\W\d]\w*):(.+)")


class _ListField(forms.CharField):
    """Items with commas between them."""

    widget = UnfoldAdminTextInputWidget

    def __init__(self, **arguments: Any) -> None:
        super().__init__(required=False, max_length=2000, **arguments)

    def prepare_value(self, value: Any) -> Any:
        return ", ".join(map(self.written, value)) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[Any]:
        return self.read(text) if (text := super().clean(self.prepare_value(value))) else []

    def written(self, item: Any) -> str:
        return str(item)

    def read(self, text: str) -> list[Any]:
        return [item.strip() for item in text.split(",") if item.strip()]


class _ColumnsField(_ListField):
    def written(self, item: Any) -> str:
        return "=".join(part.strip() for part in item)

    def read(self, text: str) -> list[Any]:
        return [list(pair) for pair in read_pairs(text, "time=Mileage, event=Broken").items()]


class _CodesField(_ListField):
    """A code is one of the status, unless another field's name and a colon stand before it."""

    def written(self, item: Any) -> str:
        return "{}:{}={}".format(*item).removeprefix("event:")

    def read(self, text: str) -> list[Any]:
        return [
            [*(named.groups() if (named := _OF_A_FIELD.fullmatch(theirs)) else ("event", theirs)), ours]
            for theirs, ours in read_pairs(text, "1=suspended, 2=failed", may_be_unnamed=True).items()
        ]


def column_fields(reading: Mapping[str, Any]) -> dict[str, forms.Field]:
    fields: dict[str, forms.Field] = {
        "columns": _ColumnsField(
            label="Columns", help_text="Only if the headings are not understood, such as: time=Mileage, event=Broken"
        ),
        "values": _CodesField(
            label="Status codes",
            help_text="What the file's own codes mean, such as: 1=suspended, 2=failed. For empty cells: =suspended",
        ),
        "ignore": _ListField(label="Columns to leave out", help_text="Their headings, separated by commas."),
        "attributes": _ListField(
            label="Attributes",
            help_text="Headings of columns that describe the units, but look like a count or an age.",
        ),
    }
    for name, field in fields.items():
        field.initial = reading.get(name, [])
    return fields
