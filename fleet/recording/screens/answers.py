"""A field's value as a browser sends it, and in words."""

from dataclasses import dataclass, field
from typing import Any, Self

from django import forms
from django.apps import apps
from django.core.exceptions import ValidationError
from django.forms.widgets import ChoiceWidget
from django.http import QueryDict
from django.utils.datastructures import MultiValueDict
from django.utils.text import capfirst

# The texts that are sent under each of a widget's names. A date with a time has two names.
Sent = list[list[str]]


@dataclass
class Answer:
    """What a field holds, with all that it takes to read and word it once the form can no longer be built."""

    label: str
    names: list[str]
    value: Sent
    # A browser sends nothing for a tick box that is empty.
    is_tick: bool = False
    is_tick_list: bool = False
    # Choices are worded by their labels, or by their records if they are those of a model.
    labels: dict[str, str] = field(default_factory=dict)
    model: str = ""

    @classmethod
    def initial(cls, bound: forms.BoundField, owner: str = "") -> Self:
        """What the field shows before anybody types in it."""
        widget, value = _widget(bound.field), bound.field.prepare_value(bound.initial)
        if isinstance(widget, forms.MultiWidget):
            parts: Any = value if isinstance(value, list | tuple) else widget.decompress(value)
            names = [bound.html_name + suffix for suffix in widget.widgets_names]  # type: ignore[attr-defined]
            sent = [_as_sent(*pair) for pair in zip(widget.widgets, parts, strict=True)]
        else:
            names, sent = [bound.html_name], [_as_sent(widget, value)]
        label = f"{owner}: {bound.label}" if owner else str(bound.label)
        is_list = getattr(widget, "allow_multiple_selected", False)
        answer = cls(capfirst(label), names, sent, isinstance(widget, forms.CheckboxInput), is_list)
        if isinstance(bound.field, forms.ModelChoiceField) and bound.field.queryset is not None:
            answer.model = bound.field.queryset.model._meta.label
        elif isinstance(widget, ChoiceWidget):
            answer.labels = {str(code): str(text) for code, text in widget.choices if str(code) != str(text)}
        return answer

    def read(self, data: QueryDict) -> Sent:
        """A field that is left out is left alone."""
        if not (self.is_tick or self.is_tick_list or any(name in data for name in self.names)):
            return self.value
        if self.is_tick:
            return [["on"] if forms.CheckboxInput().value_from_datadict(data, MultiValueDict(), self.names[0]) else []]
        return [data.getlist(name) for name in self.names]

    def write(self, data: QueryDict, value: Sent) -> None:
        for name, texts in zip(self.names, value, strict=False):
            data.pop(name, None)
            if texts:
                data.setlist(name, texts)

    def words(self, value: Sent) -> str:
        if self.is_tick:
            return "Yes" if value[0] else "No"
        return " ".join(", ".join(map(self._word, texts)) for texts in tidy(value)).strip()

    def _word(self, text: str) -> str:
        if not self.model:
            return self.labels.get(text, text)
        is_id = text.isascii() and text.isdigit() and len(text) < 19
        record = apps.get_model(self.model)._default_manager.filter(pk=text).first() if is_id else None
        return str(record or "(no longer on record)")


def is_asked(bound: forms.BoundField) -> bool:
    """Whether it is a field that a user fills in, and whose value may be kept and shown."""
    is_secret = isinstance(_widget(bound.field), forms.PasswordInput | forms.FileInput)
    return not (bound.is_hidden or bound.field.disabled or is_secret)


def tidy(value: Sent) -> Sent:
    """Without the differences that a browser makes by itself."""
    return [sorted(filter(None, ("\n".join(text.strip().splitlines()) for text in texts))) for texts in value]


def mean_the_same(asked: forms.Field, one: Sent, other: Sent) -> bool:
    """5 is 5.00, and 08:30 is 08:30:00."""
    one, other = tidy(one), tidy(other)
    if one == other or len(one) != len(other) or isinstance(_widget(asked), ChoiceWidget | forms.CheckboxInput):
        return one == other
    parts = asked.fields if isinstance(asked, forms.MultiValueField) else [asked] * len(one)
    try:
        return all(
            part.to_python("".join(first)) == part.to_python("".join(second))
            for part, first, second in zip(parts, one, other, strict=True)
        )
    except ValidationError:
        return False


def _widget(asked: forms.Field) -> forms.Widget:
    """The admin wraps some in links to add and change the related record."""
    widget: forms.Widget = getattr(asked.widget, "widget", None) or asked.widget
    return widget


def _as_sent(widget: Any, value: Any) -> list[str]:
    if isinstance(widget, forms.CheckboxInput):
        return ["on"] if widget.check_test(value) else []
    shown = widget.format_value(value)
    return [str(each) for each in shown] if isinstance(shown, list) else [str(shown or "")]
