"""Showing a form as it was sent, without saving it."""

from django import forms
from django.http import QueryDict

_HELD = "_held"


def held(data: QueryDict) -> QueryDict:
    """The same data, on which no `HoldableForm` is valid."""
    data = data.copy()
    data[_HELD] = "yes"
    return data


def is_held(data: QueryDict) -> bool:
    return _HELD in data


class HoldableForm(forms.BaseForm):
    """A base for every form that writes. Whoever holds its data tells the user why."""

    def is_valid(self) -> bool:
        return super().is_valid() and _HELD not in self.data
