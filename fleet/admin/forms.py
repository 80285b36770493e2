"""The parts of forms that are not a record's own."""

from collections.abc import Mapping, Sequence
from typing import Any

from django import forms
from unfold import widgets

from fleet.recording.screens.holding import HoldableForm


class SectionedForm(HoldableForm, forms.Form):
    """A form whose fields are made for the occasion, under headings."""

    def __init__(self, data: Any, sections: Mapping[str, Mapping[str, forms.Field]], files: Any = None) -> None:
        super().__init__(data, files, label_suffix="")
        self.layout = sections
        for fields in sections.values():
            self.fields.update(fields)

    def sections(self) -> list[tuple[str, list[forms.BoundField]]]:
        return [(title, [self[name] for name in fields]) for title, fields in self.layout.items() if fields]


def choice_field(choices: Sequence[tuple[str, str]], **arguments: Any) -> forms.Field:
    return forms.ChoiceField(choices=choices, widget=widgets.UnfoldAdminSelectWidget, **arguments)


def text_field(max_length: int = 2000, **arguments: Any) -> forms.Field:
    return forms.CharField(
        widget=widgets.UnfoldAdminTextInputWidget, required=False, max_length=max_length, **arguments
    )


class LinesField(forms.CharField):
    """A list of texts, one a line."""

    def prepare_value(self, value: Any) -> Any:
        return "\n".join(value) if isinstance(value, list) else value

    def to_python(self, value: Any) -> Any:
        lines = (line.strip() for line in (super().to_python(value) or "").splitlines())
        return list(dict.fromkeys(line for line in lines if line))
