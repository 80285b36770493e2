"""The fields of a form that choose units by ATTRIBUTE=VALUE."""

from collections import Counter
from typing import Any

from django import forms
from unfold import widgets

from fleet.admin.forms import LinesField, choice_field
from fleet.admin.number_fields import read_number
from fleet.analyses.figures import as_text
from fleet.records.models import Attribute
from fleet.tabular.reading import column_key

_ONLY = "only_"


def condition_fields(conditions: list[str], attributes: tuple[Attribute, ...]) -> dict[str, forms.Field]:
    """A list for each attribute that has choices, and `where` for all else."""
    times_named = Counter(condition.partition("=")[0] for condition in conditions)
    fields = {}
    for attribute in attributes:
        if attribute.kind == Attribute.Kind.CHOICE:
            choices = {f"{attribute.column}={choice}": choice for choice in attribute.choices}
            chosen = next((each for each in conditions if each in choices and times_named[attribute.column] == 1), "")
            conditions = [each for each in conditions if each != chosen]
            fields[_ONLY + attribute.column] = choice_field(
                [("", "All"), *choices.items()], label=f"Only {attribute.column}", required=False, initial=chosen
            )
    hint = "One a line, such as position=left. Name an attribute twice to accept either value."
    return fields | {"where": conditions_field("Other conditions", conditions, hint)}


def conditions_field(label: str, initial: list[str], help_text: str) -> forms.Field:
    widget = widgets.UnfoldAdminTextareaWidget(attrs={"rows": 2})
    return _ConditionsField(label=label, required=False, initial=initial, widget=widget, help_text=help_text)


def chosen_conditions(cleaned: dict[str, Any]) -> list[str]:
    chosen = [value for name, value in cleaned.items() if name.startswith(_ONLY) and value]
    return [*chosen, *cleaned.get("where", ())]


class _ConditionsField(LinesField):
    def clean(self, value: Any) -> list[str]:
        return [_with_plain_number(condition) for condition in super().clean(value)]


def _with_plain_number(condition: str) -> str:
    written, _, text = (part.strip() for part in condition.partition("="))
    column = column_key(written)
    kinds = {attribute.kind for attribute in Attribute.objects.all() if attribute.column == column}
    return f"{column}={as_text(read_number(text))}" if text and kinds == {Attribute.Kind.NUMBER} else condition
