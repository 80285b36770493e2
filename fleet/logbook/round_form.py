"""The form for a round of meter readings."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django import forms

from fleet.logbook.entry_forms import EntryForm
from fleet.logbook.fields import NumberField, fold, name_field
from fleet.recording.entries import Entry
from fleet.records.models import Asset


def turn_in(data: Mapping[str, Any]) -> int | None:
    """The page that the user asked for, with a button that also sends what was typed."""
    number = data.get("turn") or (data.get("turning", "") if data.get("confirm") else "")
    return int(number) if re.fullmatch("[1-9][0-9]{0,5}", number) else None


def has_readings(data: Mapping[str, Any]) -> bool:
    return any(name.startswith("meter_") and data[name].strip() for name in data)


class RoundForm(EntryForm):
    """The meters of several assets. That for a single asset can also name a new meter."""

    folded = ()

    def __init__(self, assets: Sequence[Asset], *, alone: bool, next_page: int | None = None, **options: Any) -> None:
        super().__init__(**options)
        self.alone = assets[0] if alone else None
        self.next_page, self.turn = next_page, turn_in(self.data)
        del self.fields["reference"], self.fields["note"]
        self.arrange({}, assets)
        self.fields["assets"] = forms.CharField(
            widget=forms.HiddenInput, required=False, initial=" ".join(str(asset.pk) for asset in assets)
        )
        for name, meter in self.meters.items():
            self.fields[f"{name}_reset"] = NumberField(
                label=f"{meter.asset}, {meter.name}: now starts from",
                help_text="Put the last reading before the change in the box above, if you have it.",
            )
        if alone:
            self.fields["meter"] = name_field("Name of the meter", "Such as hours, km or cycles.")
            self.fields["reading"] = NumberField(label="Its reading")

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        if self.alone and not self.errors and bool(data["meter"]) != (data["reading"] is not None):
            self.add_error("reading" if data["meter"] else "meter", "Give both the name of the meter and its reading.")
        if not self.errors and not self.entries():
            raise forms.ValidationError("Type at least one reading.")
        return data

    def events(self) -> list[Entry]:
        data, events = self.cleaned_data, list(self.readings("meter_reset", "_reset"))
        if self.alone and data["meter"]:
            events.append(Entry("reading", data["time"], self.alone.tag, meter=data["meter"], reading=data["reading"]))
        return events

    def sections(self) -> Iterator[dict[str, Any]]:
        for name in self.meters:
            yield {"fields": [self[name]]}
            yield fold("Meter changed or reset", [self[f"{name}_reset"]])
        if self.alone:
            new = [self["meter"], self["reading"]]
            yield fold("Another meter", new) if self.meters else {"fields": new}
        yield {"fields": [each for each in self if each.name.startswith("time")]}
