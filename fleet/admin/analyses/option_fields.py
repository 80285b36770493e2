"""Form fields for a method's options, made from the registry."""

from collections.abc import Mapping, Sequence
from typing import Any

from django import forms
from unfold import widgets

from analytics.code_words import code_words
from analytics.options import COLUMNS, TERMS, Option
from fleet.admin.forms import text_field
from fleet.analyses.figures import as_text

_PREFIX = "option_"
_MORE = "_more"
_LONG = ("structure", "paths")
_GONE = "%(value)s is no longer there. Choose again."


class KeptChoiceField(forms.ChoiceField):
    """A saved choice that is no longer offered stays chosen, and is refused: it must not turn into the first one."""

    default_error_messages = {"invalid_choice": _GONE}

    def __init__(self, choices: Sequence[tuple[str, str]], *, initial: Any, **arguments: Any) -> None:
        self.offered = {value for value, _ in choices}
        gone = _marked_as_gone([initial] if initial else [], self.offered)
        widget = widgets.UnfoldAdminSelectWidget
        super().__init__(choices=[*choices, *gone], initial=initial, widget=widget, **arguments)

    def valid_value(self, value: str) -> bool:
        return value in self.offered


class _KeptTicksField(forms.MultipleChoiceField):
    default_error_messages = {"invalid_choice": _GONE}

    def __init__(self, columns: Sequence[str], *, initial: list[str], **arguments: Any) -> None:
        self.offered = set(columns)
        choices = [*((column, column) for column in columns), *_marked_as_gone(initial, self.offered)]
        widget = forms.CheckboxSelectMultiple(attrs={"class": "fl-ticks"})
        super().__init__(choices=choices, initial=initial, widget=widget, required=False, **arguments)

    def valid_value(self, value: str) -> bool:
        return value in self.offered

    def clean(self, value: Any) -> list[str]:
        """Those that were saved keep their order, which is that of the result's rows."""
        ticked = super().clean(value)
        return list(dict.fromkeys([*(each for each in self.initial if each in ticked), *ticked]))


def _marked_as_gone(chosen: list[str], offered: set[str]) -> list[tuple[str, str]]:
    return [(each, f"{each} (no longer there)") for each in chosen if each not in offered]


def fields_for(option: Option, value: Any, columns: Sequence[str]) -> dict[str, forms.Field]:
    """`columns` are those of the table that an option may name."""
    name = _PREFIX + option.name
    shared: dict[str, Any] = {"label": option.label, "help_text": option.help}
    if option.kind == "flag":
        return {name: forms.BooleanField(widget=widgets.UnfoldBooleanWidget, required=False, initial=value, **shared)}
    if option.kind == "choice" or (option.kind == "text" and option.refers_to == COLUMNS):
        choices = [(each, code_words(each) if option.choices else each) for each in option.choices or columns]
        blank = [("", "Automatic" if option.is_automatic else "None")] if option.default is None else []
        return {name: KeptChoiceField([*blank, *choices], required=False, initial=value, **shared)}
    if option.kind == "names" and option.refers_to:
        return _ticks(name, option, list(value or ()), columns, shared)
    if option.name in _LONG:
        area = widgets.UnfoldAdminTextareaWidget(attrs={"rows": 3})
        return {name: forms.CharField(widget=area, required=False, initial=value, **shared)}
    if option.kind == "names":
        shared["help_text"] += " Separate them with commas."
    if option.kind == "numbers":
        shared["help_text"] += " Separate them with a comma and a space."
    return {name: text_field(initial=as_text(value), **shared)}


def _ticks(name: str, option: Option, value: list[str], columns: Sequence[str], shared: Any) -> dict[str, forms.Field]:
    ticked = [item for item in value if item in columns or option.refers_to != TERMS]
    fields: dict[str, forms.Field] = {name: _KeptTicksField(columns, initial=ticked, **shared)}
    if option.refers_to == TERMS:
        fields[name + _MORE] = text_field(
            label=f"{option.label}: further terms",
            help_text="Interactions and transforms, separated by commas, such as: log(load), maker:load",
            initial=as_text([item for item in value if item not in ticked]),
        )
    return fields


def field_name(option: Option) -> str:
    return _PREFIX + option.name


def value_of(option: Option, cleaned: Mapping[str, Any]) -> Any:
    """What was entered for an option, or None if it was left empty."""
    value = cleaned.get(field_name(option))
    if more := cleaned.get(field_name(option) + _MORE):
        return ",".join([*(value or ()), more])
    return None if value in ("", []) else value
