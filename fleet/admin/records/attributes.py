"""A form field for each attribute, in place of the JSON column that holds them."""

from collections import Counter
from typing import Any

from django import forms
from django.http import HttpRequest
from django.utils.html import format_html
from django.utils.text import capfirst
from unfold import widgets

from fleet.admin.forms import LinesField
from fleet.admin.number_fields import NumberField
from fleet.admin.records.editing import RecordAdmin, RecordForm
from fleet.records.attributes import choices_fault, definitions_for
from fleet.records.models import Attribute, Component
from fleet.tabular.reading import column_key

_PREFIX = "attribute_"


def _field(attribute: Attribute, value: Any) -> forms.Field:
    label = capfirst(attribute.name.replace("_", " ")) + (f" ({attribute.unit})" if attribute.unit else "")
    shared: dict[str, Any] = {"label": label, "required": False, "initial": value}
    if attribute.kind == Attribute.Kind.NUMBER:
        return NumberField(**shared)
    if attribute.kind == Attribute.Kind.CHOICE:
        choices = [(choice, choice) for choice in ("", *attribute.choices)]
        return forms.ChoiceField(choices=choices, widget=widgets.UnfoldAdminSelectWidget, **shared)
    return forms.CharField(widget=widgets.UnfoldAdminTextInputWidget, **shared)


class _DescribedForm(RecordForm):
    definitions: dict[str, Attribute]

    def clean(self) -> dict[str, Any] | None:
        kind, values = self.cleaned_data.get("type"), dict(self.instance.attributes)
        for name, attribute in self.definitions.items():
            if kind is None or attribute.type_id == kind.pk:
                values[attribute.name] = self.cleaned_data.get(name)
            elif self.cleaned_data.get(name) not in (None, ""):
                self.add_error(name, f"This describes a {attribute.type}, not a {kind}. Leave it empty.")
        self.instance.attributes = {name: value for name, value in values.items() if value not in (None, "")}
        return super().clean()


class DescribedAdmin(RecordAdmin):
    def _definitions(self, request: HttpRequest, obj: Any) -> dict[str, Attribute]:
        """By the names of their fields. A new component has no type yet, so it is offered those of every type."""
        if obj and not self.has_change_permission(request, obj):
            return {}
        if obj or self.model is not Component:
            return {_PREFIX + each.name: each for each in definitions_for(obj or self.model())}
        every = Attribute.objects.filter(type__isnull=False).select_related("type").order_by("type__name", "pk")
        uses = Counter(each.name for each in every)
        return {_PREFIX + each.name + f"__{each.type_id}" * (uses[each.name] > 1): each for each in every}

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return [*self.fields, *self._definitions(request, obj)]

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        definitions, fields = self._definitions(request, obj), {}
        for name, attribute in definitions.items():
            field = fields[name] = _field(attribute, obj.attributes.get(attribute.name) if obj else None)
            if attribute.type_id and not obj:
                field.help_text = format_html("Of a {}.", attribute.type)
                field.widget.attrs["data-of-type"] = attribute.type_id
        form = type("DescribedForm", (_DescribedForm,), {**fields, "definitions": definitions})
        return super().get_form(request, obj, change, **{**kwargs, "form": form})


class AttributeForm(RecordForm):
    choices = LinesField(required=False, widget=widgets.UnfoldAdminTextareaWidget, help_text="One a line.")

    class Meta:
        help_texts = {"name": "Such as Maker. It is kept in lower case, with underscores between its words."}

    def clean_name(self) -> str:
        if not (name := column_key(self.cleaned_data["name"])):
            raise forms.ValidationError("A name needs a letter or a digit.")
        return name

    def clean(self) -> dict[str, Any] | None:
        if fault := choices_fault(self.cleaned_data.get("kind", ""), self.cleaned_data.get("choices", [])):
            self.add_error("choices", f"{capfirst(fault)}. Give its choices, one a line.")
        return super().clean()
