"""The forms that correct, amend or void what is on record."""

import hashlib
from typing import Any

from django import forms

from fleet.logbook.event_log import ShownEvent
from fleet.logbook.fields import (
    NOT_SURE,
    MomentField,
    NumberField,
    PhoneForm,
    buttons,
    modes_of,
    name_field,
    note_field,
    second_hand_field,
    severity_field,
)
from fleet.logbook.wording import EFFECTS, REASONS, natural_order
from fleet.recording import reassigning, voiding
from fleet.recording.correcting import is_second_hand
from fleet.recording.entries import unless_placeholder
from fleet.recording.jobs import Job, shared_with
from fleet.records.event_log import LoggedEvent, carrier_name, part_name
from fleet.records.failures import FailureHistory
from fleet.records.models import Asset, Component, ComponentType, Installation, Reason
from fleet.records.models.fields import NAME_LENGTH
from fleet.records.positions import MOST_IN_TREE, resembling

NO_FAULT = "none"
_MOST_BUTTONS = 12


class _WithReason(PhoneForm, forms.Form):
    why = note_field(
        "Reason", required=True, help_text="Kept with your name.", error_messages={"required": "Give a reason."}
    )


class _JobForm(_WithReason):
    """Acts on a job as it stands, so nobody may send it over a change that they never saw."""

    seen = forms.CharField(widget=forms.HiddenInput, required=False)
    data: Any

    def __init__(self, job: Job, **options: Any) -> None:
        super().__init__(**options)
        self.job = job
        self.initial["seen"] = stamp = _stamp_of(job)
        self.is_stale = self.is_bound and self.data.get("seen") != stamp
        if self.is_stale:
            self.data = self.data.copy()
            self.data["seen"] = stamp

    def clean(self) -> dict[str, Any]:
        if self.is_stale:
            self.add_error(None, "Somebody changed this while you had it open. Check it as it is now, then try again.")
        return super().clean()


class VoidForm(_JobForm):
    def __init__(self, job: Job, **options: Any) -> None:
        super().__init__(job, **options)
        nothing = "Tick what is to be voided."
        self.fields["events"] = forms.MultipleChoiceField(
            label="What never happened?",
            choices=[(each.name, self._line(each)) for each in job.events],
            initial=[each.name for each in job.events],
            widget=forms.CheckboxSelectMultiple,
            error_messages={"required": nothing, "invalid_choice": nothing},
        )
        if question := voiding.question_about(self.chosen if self.is_bound else job.events):
            self.fields["removal_reason"] = buttons(question, voiding.REMOVAL_ANSWERS.items(), "Say why it came off.")
        self.order_fields(["events", "removal_reason"])
        if self.is_stale:
            self.data.setlist("events", [each.name for each in self.chosen])

    @property
    def chosen(self) -> list[LoggedEvent]:
        return [each for each in self.job.events if each.name in self["events"].data]

    def _line(self, event: LoggedEvent) -> str:
        shown, sharer = ShownEvent.of(event), self.job.sharer(event)
        return f"{shown.text}, {shown.when}" + (f". It stays on record: {shared_with(sharer)}" if sharer else "")


def _stamp_of(job: Job) -> str:
    values = [
        (ShownEvent.of(each).text, [getattr(each.record, field.attname) for field in each.record._meta.concrete_fields])
        for each in job.events
    ]
    return hashlib.sha256(repr(values).encode()).hexdigest()


class ReassignmentForm(_JobForm):
    def __init__(self, event: LoggedEvent, job: Job, carrier: Asset | Component, query: str, **options: Any) -> None:
        super().__init__(job, **options)
        found = list(resembling(reassigning.candidates(event, carrier), query).order_by("position")[: MOST_IN_TREE + 1])
        self.query, self.is_cut, asset = query, len(found) > MOST_IN_TREE, carrier_name(carrier)
        self.candidates = {str(each.pk): each for each in found[:MOST_IN_TREE]}
        names = {
            pk: f"{each.place_in_words if each.parent else each.position} {part_name(each.component)}".strip()
            for pk, each in self.candidates.items()
        }
        choices = sorted(names.items(), key=lambda pair: natural_order(pair[1]))
        self.fields["part"] = part = buttons(f"Which part of {asset} failed?", choices, "Choose the part that failed.")
        if len(choices) > _MOST_BUTTONS:
            part.widget, part.choices = forms.Select(), [("", "Choose"), *choices]
        if not choices:
            part.help_text = f"No other part is on record on {asset} at that time."
        if self.is_cut:
            part.help_text = "There are more. Search for its position or serial."
        self.order_fields(["part"])


def _mode_field(component_type: ComponentType, label: str = "How did it fail?") -> forms.ModelChoiceField:
    return forms.ModelChoiceField(
        component_type.modes.order_by("name"),
        label=label,
        widget=forms.RadioSelect,
        required=False,
        blank=True,
        empty_label="Other, or not sure",
    )


class CorrectionForm(_WithReason):
    """Fields are named as `correcting.correct` takes them."""

    time = MomentField("When", required=True)
    folded = ("severity", "last_good", "cost", "reference", "note", "removal_reference", "removal_note")

    def __init__(self, event: LoggedEvent, *, alone: bool, **options: Any) -> None:
        super().__init__(**options)
        self.instance, start = event.record, "removal_" * (event.kind == "removal")
        own = self.questions() | {f"{start}reference": name_field("Work order"), f"{start}note": note_field()}
        self.fields = own | {name: self.fields[name] for name in ("time", "why")}
        self.name_the_zone(own.values())
        self.initial = {name: self.instance.serializable_value(name) for name in own if hasattr(self.instance, name)}
        self.initial |= {"time": event.time, **self.stored_elsewhere()}
        if not alone:
            self.fields["time"].help_text = f"{self.fields['time'].help_text} The rest of the job moves with it."

    def questions(self) -> dict[str, forms.Field]:
        raise NotImplementedError

    def stored_elsewhere(self) -> dict[str, Any]:
        """What fields show that the event's own record does not hold."""
        return {}

    def changes(self) -> dict[str, Any]:
        return {name: self.cleaned_data[name] for name in self.changed_data if name in self.initial}


class FailureCorrection(CorrectionForm):
    def questions(self) -> dict[str, forms.Field]:
        return {
            "mode": _mode_field(self.instance.installation.component.type),
            "severity": severity_field(),
            "last_good": MomentField("Last seen working", "Only if nobody knows when it failed."),
        }


class RemovalCorrection(CorrectionForm):
    def questions(self) -> dict[str, forms.Field]:
        return {
            "removal_reason": buttons("Why did it come off?", REASONS.items(), "Choose why it came off."),
            "removal_mode": _mode_field(self.instance.component.type, "If it had failed: how?"),
        }

    def stored_elsewhere(self) -> dict[str, Any]:
        return {"removal_mode": _mode_of_removal(self.instance)}

    def changes(self) -> dict[str, Any]:
        changes = super().changes()
        no_failure = changes.get("removal_reason", Reason.FAILURE) != Reason.FAILURE
        return changes | {"removal_mode": None} if no_failure else changes


def _mode_of_removal(installation: Installation) -> int | None:
    failure = FailureHistory.stored(installation).cause
    return (failure.mode_id if failure else None) or installation.removal_mode_id


class InstallationCorrection(CorrectionForm):
    def questions(self) -> dict[str, forms.Field]:
        self.second_hand = is_second_hand(self.instance)
        asked = {"serial": name_field("Serial", max_length=4 * NAME_LENGTH), "position": name_field("Position")}
        return {**asked} if self.second_hand is None else {**asked, "second_hand": second_hand_field()}

    def stored_elsewhere(self) -> dict[str, Any]:
        part = self.instance.component
        return {"serial": part.serial if part.tracked else "", "second_hand": self.second_hand}

    def clean_serial(self) -> str:
        if (typed := self.cleaned_data["serial"]) == self.initial["serial"]:
            return typed
        if not (serial := unless_placeholder(typed)) and self.initial["serial"]:
            raise forms.ValidationError("Give the serial. If the part has none, void this and record it again.")
        return serial

    def changes(self) -> dict[str, Any]:
        return {name: value for name, value in super().changes().items() if value != self.initial[name]}


class RepairCorrection(CorrectionForm):
    def questions(self) -> dict[str, forms.Field]:
        effect = buttons("What was done?", EFFECTS.items(), "Choose what was done.")
        return {
            "effect": effect,
            "cost": forms.DecimalField(label="Cost", required=False, max_digits=18, decimal_places=4),
        }


class ReadingCorrection(CorrectionForm):
    def questions(self) -> dict[str, forms.Field]:
        return {
            "value": NumberField(label="Reading", required=True, error_messages={"required": "Give the reading."}),
            "reset": forms.BooleanField(label="The meter was changed or reset, and starts from this", required=False),
        }


CORRECTIONS: dict[str, type[CorrectionForm]] = {
    "meterreading": ReadingCorrection,
    "failure": FailureCorrection,
    "removal": RemovalCorrection,
    "repair": RepairCorrection,
    "installation": InstallationCorrection,
}


class FindingForm(PhoneForm, forms.Form):
    note = note_field()

    def __init__(self, installation: Installation, **options: Any) -> None:
        super().__init__(**options)
        self.instance, faulty = installation, installation.removal_reason == Reason.FAILURE
        modes = modes_of(installation.component.type)
        choices = [(NO_FAULT, "No fault"), *modes.items(), (NOT_SURE, "Some other fault")]
        self.fields = {"found": buttons("What did the shop find?", choices, "Choose what was found."), **self.fields}
        self.initial["found"] = str(_mode_of_removal(installation) or NOT_SURE) if faulty else NO_FAULT
