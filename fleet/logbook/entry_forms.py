"""What the forms that record new events share. Each turns what was typed into entries.

A form that is sent again must give the same entries, so none of them may depend on what is installed now.
"""

import hashlib
import re
from collections.abc import Iterator, Sequence
from typing import Any

from django import forms
from django.utils import timezone

from fleet.logbook import state
from fleet.logbook.fields import (
    MomentField,
    NumberField,
    PhoneForm,
    name_field,
    note_field,
)
from fleet.recording.entries import Entry
from fleet.recording.screens.zones import zone_of
from fleet.records.assemblies import Assemblies, flattened
from fleet.records.carried import fitted_to
from fleet.records.event_log import part_name
from fleet.records.models import DAYS, Asset, Component, Installation
from fleet.records.models.events import moment_text


class EntryForm(PhoneForm, forms.Form):
    key = forms.RegexField(r"^[0-9a-f]{32}\Z", widget=forms.HiddenInput)
    time = MomentField("When", "Empty means now.")
    reference = name_field("Work order")
    note = note_field()
    folded: tuple[str, ...] = ("severity", "used", "last_good", "cost", "reference", "note")

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # By part: the asset whose meters and clock the form has for it.
        self.presumed: dict[Component, Asset | None] = {}

    def asset_of(self, carrier: Asset | Component, name: str = "carried_by") -> Asset | None:
        """The one that had it when the form was opened: what was typed for its meters must not go to another."""
        if isinstance(carrier, Asset):
            return carrier
        asset = state.asset_carrying(carrier)
        self.fields[name] = forms.CharField(widget=forms.HiddenInput, required=False, initial=asset.pk if asset else 0)
        if re.fullmatch("[0-9]{1,18}", sent := self.data.get(name, "")):
            asset = Asset.objects.filter(pk=sent).first()
        self.presumed[carrier] = asset
        return asset

    def arrange(self, first: dict[str, forms.Field], assets: Sequence[Asset | None]) -> None:
        """Put the form's own questions first, then the meters of these assets."""
        self.meters = {_field_name(meter): meter for meter in state.meters_of([*filter(None, dict.fromkeys(assets))])}
        readings = {name: _reading_field(meter) for name, meter in self.meters.items()}
        self.fields = first | readings | self.fields

    def entries(self) -> list[Entry]:
        return [*self.events(), *self.readings("reading")]

    def events(self) -> list[Entry]:
        """All but the meter readings."""
        return []

    def doubts(self) -> list[str]:
        """What the user should know of before this is recorded, and that only the form can tell."""
        return [doubt for part, asset in self.presumed.items() for doubt in self._elsewhere(part, asset)]

    def _elsewhere(self, part: Component, asset: Asset | None) -> Iterator[str]:
        time = self.cleaned_data["time"]
        then = [state.asset_carrying(part, time, before=before) for before in (True, False)]
        if asset in then:
            return
        where = f"At that time the {part_name(part)} was on {then[0] or 'the shelf'}"
        if asset and any(each.asset == asset.tag for each in self.readings("reading")):
            yield f"{where}, but the reading would be recorded for {asset}."
        if time and then[0] and str(zone_of(then[0])) != timezone.get_current_timezone_name():
            yield f"{where}, where {moment_text(time)} was {time.astimezone(zone_of(then[0])):%H:%M %Z}."

    def amend(self) -> None:
        """Once the entries are recorded: what the form says of earlier events."""

    def permissions_to_amend(self) -> list[str]:
        return []

    def conflict(self) -> str:
        """After a refusal: what somebody else did first, if that explains it."""
        return ""

    def readings(self, event: str, ending: str = "") -> Iterator[Entry]:
        for name, meter in self.meters.items():
            if (value := self.cleaned_data[name + ending]) is not None:
                yield Entry(event, self.cleaned_data["time"], meter.asset.tag, meter=meter.name, reading=value)

    def entry(self, event: str, **values: Any) -> Entry:
        return Entry(event, self.cleaned_data["time"], reference=self.cleaned_data["reference"], **values)

    def fitting(self, carrier: Asset | Component, position: str, component_type: str, **values: Any) -> Entry:
        part = {"type": component_type, "serial": self.cleaned_data["serial"]}
        ages = {DAYS: None} if self.cleaned_data["used"] else {}
        return self.entry("install", **place_of(carrier, position), ages=ages, **part, **values)

    def occupied(self, carrier: Asset | Component, position: str) -> str:
        holder = state.installations().filter(**fitted_to(carrier), position__iexact=position, removed_at=None).first()
        if not position or holder is None:
            return ""
        since = f", fitted at {moment_text(holder.time)}" if holder.time_known else ""
        return f"Position {holder.place_in_words} already holds {part_name(holder.component)}{since}."


def place_of(carrier: Asset | Component, position: str) -> dict[str, str]:
    if isinstance(carrier, Asset):
        return {"asset": carrier.tag, "position": position}
    return {"parent": carrier.serial, "parent_type": carrier.type.name, "position": position}


def children_of(part: Component) -> list[Installation]:
    """At any depth, each parent ahead of its own."""
    now = timezone.now()
    return [each for _, each in flattened(Assemblies.below([part], now).tree(part, now))]


def _field_name(meter: state.Meter) -> str:
    return f"meter_{meter.asset.pk}_{hashlib.sha256(meter.name.encode()).hexdigest()[:8]}"


def _reading_field(meter: state.Meter) -> NumberField:
    last = f"Last: {meter.last.value:.12g} at {moment_text(meter.last.time)}." if meter.last else "Not read before."
    return NumberField(label=f"{meter.asset} meter, {meter.name}", help_text=last)


class PartForm(EntryForm):
    """About one part, which somebody else may swap, move or mend while the form is open."""

    seen = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, part: Component, **options: Any) -> None:
        super().__init__(**options)
        self.part, self.standing = part, state.standing(part)
        self.initial["seen"] = hashlib.sha256(self.standing.encode()).hexdigest()

    def doubts(self) -> list[str]:
        if self.cleaned_data["seen"] in ("", self.initial["seen"]):
            return super().doubts()
        return [f"Something was recorded while this form was open. {self.standing} {self.whose}", *super().doubts()]

    @property
    def whose(self) -> str:
        return f"This would be recorded for {part_name(self.part)}."
