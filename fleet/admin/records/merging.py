"""The page on which two components, or two assets, are made one."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern

from analytics.wording import counted, listing
from fleet.admin.addresses import address
from fleet.admin.forms import SectionedForm, text_field
from fleet.admin.records.editing import RecordAdmin
from fleet.recording.merging import Plan, merge
from fleet.records.models import Component


def _named(record: Any, name: str) -> Any:
    """Another of the record's kind."""
    others = type(record).objects.exclude(pk=record.pk)
    if "\0" in name:
        return None
    if isinstance(record, Component):
        return others.filter(type=record.type, serial=name).first()
    return others.filter(tag=name).first() or others.filter(tag__iexact=name).first()


def _consequences(kept: Any, gone: Any) -> str:
    plan = Plan(*(type(each).objects.get(pk=each.pk) for each in (kept, gone)))
    twice = f"; {counted(len(plan.dropped), 'record')} that both have will count once" if plan.dropped else ""
    lost = f"; dropped: {listing(plan.overruled)}" if plan.overruled else ""
    return f"{kept}: it takes over the records of {gone}{twice}{lost}"


class MergingAdmin(RecordAdmin):
    def get_urls(self) -> list[URLPattern]:
        return [self.route("<int:pk>/merge/", self.merge_page, "merge"), *super().get_urls()]

    def may_merge(self, request: Any) -> bool:
        return self.has_change_permission(request) and self.has_delete_permission(request)

    def merge_page(self, request: Any, pk: int) -> HttpResponse:
        record, name = self.viewable(request, pk), request.GET.get("other", "").strip()
        if not self.may_merge(request):
            raise PermissionDenied
        other, what = _named(record, name), "serial" if isinstance(record, Component) else "tag"
        context = {"original": record, "name": name, "what": what, "other": other}
        try:
            if other:
                context["form"] = form = self._form(request, record, other)
                if form.is_valid():
                    kept, gone = (record, other) if form.cleaned_data["kept"] == str(pk) else (other, record)
                    merge(kept, gone, request.user, form.cleaned_data["reason"])
                    messages.success(request, f"{gone} is now part of {kept}. Files may go on using either {what}.")
                    return redirect(address(kept, "overview"))
            elif name:
                kind = record.type if what == "serial" else "asset"
                raise ValidationError(f"No other {kind} has the {what} {name}.")
        except ValidationError as error:
            context["refusal"] = " ".join(error.messages)
        return self.page(request, "merge", f"Merge {record} with another", **context)

    @staticmethod
    def _form(request: Any, one: Any, other: Any) -> SectionedForm:
        choices = [(kept.pk, _consequences(kept, gone)) for kept, gone in ((one, other), (other, one))]
        fields = {
            "kept": forms.ChoiceField(
                label="Which name stays?", choices=choices, widget=forms.RadioSelect({"class": "fl-list"})
            ),
            "reason": text_field(300, label="How do you know that they are one?"),
        }
        fields["reason"].required = True
        return SectionedForm(request.POST if request.method == "POST" else None, {f"{one} and {other}": fields})
