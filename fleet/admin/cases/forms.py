"""The forms of a case. They only read what was typed: `fleet.cases.casework` has the rules."""

from collections.abc import Callable
from datetime import date
from typing import Any

from django import forms
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q
from unfold import widgets

from fleet.admin.analyses.condition_fields import chosen_conditions, condition_fields, conditions_field
from fleet.admin.forms import SectionedForm, choice_field, text_field
from fleet.cases import casework, scope
from fleet.cases.models import Action, Case, Cause
from fleet.lifetimes.selection import attributes_of
from fleet.records.models.fields import NAME_LENGTH
from fleet.tabular.limits import MEGABYTE


class CaseworkForm(SectionedForm):
    instance: Any

    def saved(self, write: Callable[[], Any]) -> Any:
        """What `write` returns, if the form is valid and that takes it. Otherwise the form says why not."""
        if not self.is_valid():
            return None
        try:
            with transaction.atomic():
                return write()
        except forms.ValidationError as refusal:
            for name, errors in getattr(refusal, "error_dict", {"": [refusal]}).items():
                self.add_error(name if name in self.fields else None, errors)
            return None

    def answers(self) -> dict[str, Any]:
        """For a stored record only those that differ from it, so that a program's change just now is not undone."""
        return {name: value for name, value in self.cleaned_data.items() if self._is_answered(name)}

    def _is_answered(self, name: str) -> bool:
        return not self.instance.pk or name in self.changed_data


class CaseForm(CaseworkForm):
    def __init__(self, case: Case, data: Any) -> None:
        self.instance = case
        self.conditions = condition_fields(scope.conditions(case), attributes_of(case.type))
        modes = case.type.modes.order_by("name")
        hint = "Leave empty to name it after its scope."
        sections = {
            "Problem": {
                "title": text_field(NAME_LENGTH, label="Title", initial=case.title, help_text=hint),
                "owner": _owner_field(case),
                "description": _prose_field("What is wrong", case.description),
                "status": choice_field(Case.Status.choices, label="Status", initial=case.status),
            },
            f"Scope: which failures of {case.type}": {
                "mode": _record_field(modes, label="Failure mode", empty_label="All", initial=case.mode_id),
                **self.conditions,
            },
            "Cause": {
                "cause_category": choice_field(
                    [("", "Not known yet"), *Cause.choices],
                    label="Category (ISO 14224)",
                    required=False,
                    initial=case.cause_category,
                ),
                "root_cause": _prose_field("Root cause", case.root_cause),
            },
            "How the fix is judged": {
                "treated": conditions_field(
                    "Fix applied only to",
                    scope.treated(case),
                    "For a trial on part of the scope: one condition a line, such as site=North.",
                ),
                "compared": _tick_field(
                    "Compare with the units that did not get the fix",
                    case.compared,
                    "They show what would have happened anyway. Untick if the fix also went to units that "
                    "this form leaves out.",
                ),
            },
        }
        super().__init__(data, sections)

    def answers(self) -> dict[str, Any]:
        given = {name: value for name, value in super().answers().items() if name not in self.conditions}
        is_rescoped = any(map(self._is_answered, self.conditions))
        return given | ({"where": chosen_conditions(self.cleaned_data)} if is_rescoped else {})


class ActionForm(CaseworkForm):
    def __init__(self, action: Action, data: Any) -> None:
        self.instance = action
        title = text_field(NAME_LENGTH, label="What is to be done", initial=action.title)
        title.required = True
        plan = {"title": title, "owner": _owner_field(action), "due_on": _day_field("Due", action.due_on)}
        result = {
            "done_on": _day_field("Done", action.done_on),
            "effective_on": _day_field(
                "In effect from",
                action.effective_on,
                "Only for a fix, which should lower the failures. From this day on, they are checked.",
            ),
            "new_part": _tick_field(
                "The fix is a change of part",
                action.new_part,
                "Only parts fitted from that day on have it. They are compared with those fitted before.",
            ),
        }
        super().__init__(data, {"Plan": plan, "Once it is done": result})


class NoteForm(CaseworkForm):
    def __init__(self, data: Any, files: Any) -> None:
        file = forms.FileField(
            label="File",
            required=False,
            max_length=NAME_LENGTH,
            widget=widgets.UnfoldAdminFileFieldWidget,
            help_text=f"Of any kind, up to {casework.LARGEST_FILE // MEGABYTE} MB.",
        )
        super().__init__(data, {"Add a note or a file": {"text": _prose_field("Note", ""), "file": file}}, files)

    def clean(self) -> None:
        if not (self.errors or any(self.cleaned_data.values())):
            raise forms.ValidationError("Write a note, or choose a file.")

    def add_to(self, case: Case, user: User) -> Case:
        if file := self.cleaned_data["file"]:
            casework.attach(case, user, file.name, file.read(casework.LARGEST_FILE + 1))
        if text := self.cleaned_data["text"]:
            casework.add_note(case, user, text)
        return case


class _ProseField(forms.CharField):
    def to_python(self, value: Any) -> Any:
        """A browser sends other line ends than it was given, which is no change."""
        return (super().to_python(value) or "").replace("\r\n", "\n")


def _prose_field(label: str, initial: str) -> forms.Field:
    widget = widgets.UnfoldAdminTextareaWidget(attrs={"rows": 3})
    return _ProseField(label=label, initial=initial, required=False, max_length=casework.LONGEST_TEXT, widget=widget)


def _record_field(records: Any, **arguments: Any) -> forms.Field:
    return forms.ModelChoiceField(records, required=False, widget=widgets.UnfoldAdminSelectWidget, **arguments)


def _owner_field(record: Case | Action) -> forms.Field:
    users = User.objects.filter(Q(is_active=True) | Q(pk=record.owner_id)).order_by("username")
    hint = "Gets mail about overdue actions, if the account has an e-mail address."
    return _record_field(users, label="Owner", empty_label="Nobody", initial=record.owner_id, help_text=hint)


def _day_field(label: str, initial: date | None, help_text: str = "") -> forms.Field:
    return forms.DateField(
        label=label,
        initial=initial.isoformat() if initial else "",
        help_text=help_text,
        required=False,
        input_formats=["%Y-%m-%d"],
        error_messages={"invalid": "Give a day, such as 2024-04-10."},
        widget=widgets.UnfoldAdminTextInputWidget(attrs={"type": "date"}),
    )


def _tick_field(label: str, initial: bool, help_text: str) -> forms.Field:
    widget = widgets.UnfoldBooleanWidget
    return forms.BooleanField(label=label, initial=initial, help_text=help_text, required=False, widget=widget)
