"""A form field for each attribute, in place of the JSON column that holds them."""

from typing import Any

from django import forms
from django.http import HttpRequest
from django.utils.text import capfirst
from unfold import widgets

from fleet.admin.forms import LinesField
from fleet.admin.records.editing import RecordAdmin, RecordForm
from fleet.records.attributes import definitions_for
from fleet.records.models import Attribute

_PREFIX = "attribute_"


def _field(attribute: Attribute, value: Any) -> forms.Field:
    label = capfirst(attribute.name.replace("_", " ")) + (f" ({attribute.unit})" if attribute.unit else "")
    shared: dict[str, Any] = {"label": label, "required": False, "initial": value}
    if attribute.kind == Attribute.Kind.NUMBER:
        return forms.FloatField(widget=widgets.UnfoldAdminDecimalFieldWidget, **shared)
    if attribute.kind == Attribute.Kind.CHOICE:
        choices = [(choice, choice) for choice in ("", *attribute.choices)]
        return forms.ChoiceField(choices=choices, widget=widgets.UnfoldAdminSelectWidget, **shared)
    return forms.CharField(widget=widgets.UnfoldAdminTextInputWidget, **shared)


class _DescribedForm(RecordForm):
    def clean(self) -> dict[str, Any] | None:
        values = {
            name.removeprefix(_PREFIX): value for name, value in self.cleaned_data.items() if name.startswith(_PREFIX)
        }
        merged = {**self.instance.attributes, **values}
        self.instance.attributes = {name: value for name, value in merged.items() if value not in (None, "")}
        return super().clean()


class DescribedAdmin(RecordAdmin):
    def _attribute_fields(self, request: HttpRequest, obj: Any) -> dict[str, forms.Field]:
        if obj and not self.has_change_permission(request, obj):
            return {}
        record = obj or self.model()
        return {_PREFIX + each.name: _field(each, record.attributes.get(each.name)) for each in definitions_for(record)}

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return [*self.fields, *self._attribute_fields(request, obj)]

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        form = type("DescribedForm", (_DescribedForm,), self._attribute_fields(request, obj))
        return super().get_form(request, obj, change, **{**kwargs, "form": form})


class AttributeForm(RecordForm):
    choices = LinesField(required=False, widget=widgets.UnfoldAdminTextareaWidget, help_text="One a line.")
