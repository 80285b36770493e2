"""The forms that correct, amend or void what is on record."""

import hashlib
from collections.abc import Iterable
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
)
from fleet.logbook.wording import EFFECTS, REASONS
from fleet.recording.forms import RuledForm
from fleet.records.failures import FailureHistory
from fleet.records.models import ComponentType, Failure, Installation, MeterReading, Reason, Repair
from fleet.records.models.fields import NAME_LENGTH
from fleet.tabular.cells import clean

NO_FAULT = "none"


def stamp_of(events: Iterable[ShownEvent]) -> str:
    """Changes whenever one of the events does."""
    values = [
        (each.text, [getattr(each.record, field.attname) for field in each.record._meta.concrete_fields])
        for each in events
    ]
    return hashlib.sha256(repr(values).encode()).hexdigest()


class _WithReason(PhoneForm, forms.Form):
    # The `stamp_of` what the user was shown, so that nobody overwrites a change that they never saw.
    seen = forms.CharField(widget=forms.HiddenInput, required=False)
    why = note_field(
        "Reason", required=True, help_text="Kept with your name.", error_messages={"required": "Give a reason."}
    )


class VoidForm(_WithReason):
    def __init__(self, events: list[ShownEvent], **options: Any) -> None:
        super().__init__(**options)
        nothing = "Tick what is to be voided."
        self.fields["events"] = forms.MultipleChoiceField(
            label="What never happened?",
            choices=[(each.name, f"{each.text}, {each.when}") for each in events],
            initial=[each.name for each in events],
            widget=forms.CheckboxSelectMultiple,
            error_messages={"required": nothing, "invalid_choice": nothing},
        )
        self.order_fields(["events"])


class WhenForm(_WithReason):
    """The part of a correction that holds for the whole job."""

    time = MomentField("When", required=True)
    field_order = ["time"]


def _mode_field(component_type: ComponentType) -> forms.ModelChoiceField:
    return forms.ModelChoiceField(
        component_type.modes.order_by("name"),
        label="How did it fail?",
        widget=forms.RadioSelect,
        required=False,
        blank=True,
        empty_label="Other, or not sure",
    )


class Correction(PhoneForm, RuledForm):
    folded = ("last_good", "cost", "reference", "note", "removal_reference", "removal_note")


class _WithRemarks(Correction):
    reference = name_field("Work order")
    note = note_field()


class FailureCorrection(_WithRemarks):
    last_good = MomentField("Last seen working", "Only if nobody knows when it failed.")

    class Meta:
        model = Failure
        fields = ["mode", "last_good", "reference", "note"]

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.fields["mode"] = _mode_field(self.instance.installation.component.type)


class RemovalCorrection(Correction):
    removal_reason = buttons("Why did it come off?", REASONS.items(), "Choose why it came off.")
    removal_reference = name_field("Work order")
    removal_note = note_field()

    class Meta:
        model = Installation
        fields = ["removal_reason", "removal_mode", "removal_reference", "removal_note"]

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.fields["removal_mode"] = _mode_field(self.instance.component.type)
        self.fields["removal_mode"].label = "If it had failed: how?"
        if (failure := FailureHistory.stored(self.instance).cause) and failure.mode_id:
            self.initial["removal_mode"] = failure.mode_id

    def clean_removal_reason(self) -> str:
        reason = self.cleaned_data["removal_reason"]
        if reason not in (Reason.FAILURE, Reason.NO_FAULT_FOUND) and FailureHistory.stored(self.instance).cause:
            raise forms.ValidationError("Its failure would still count. Void the failure first, if there was none.")
        return reason

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        if "removal_reason" in self.changed_data and data.get("removal_reason") != Reason.FAILURE:
            data["removal_mode"] = None
        return data


class InstallationCorrection(_WithRemarks):
    serial = name_field("Serial", max_length=4 * NAME_LENGTH)
    position = name_field("Position")
    field_order = ["serial"]

    class Meta:
        model = Installation
        fields = ["position", "reference", "note"]

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.initial["serial"] = self.instance.component.serial if self.instance.component.tracked else ""

    def clean_serial(self) -> str:
        if not (serial := clean(self.cleaned_data["serial"])) and self.initial["serial"]:
            raise forms.ValidationError("Give the serial. If the part has none, void this and record it again.")
        return serial


class RepairCorrection(_WithRemarks):
    effect = buttons("What was done?", EFFECTS.items(), "Choose what was done.")

    class Meta:
        model = Repair
        fields = ["effect", "cost", "reference", "note"]


class ReadingCorrection(_WithRemarks):
    value = NumberField(label="Reading", required=True, error_messages={"required": "Give the reading."})

    class Meta:
        model = MeterReading
        fields = ["value", "reset", "reference", "note"]
        labels = {"reset": "The meter was changed or reset, and starts from this"}
        help_texts = {"reset": ""}


CORRECTIONS: dict[str, type[Correction]] = {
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
        choices = [
            (NO_FAULT, "No fault"),
            *modes_of(installation.component.type).items(),
            (NOT_SURE, "Some other fault"),
        ]
        self.fields = {"found": buttons("What did the shop find?", choices, "Choose what was found."), **self.fields}
