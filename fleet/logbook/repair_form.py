"""The form for a repair or an overhaul, in place or in the shop."""

from decimal import Decimal
from typing import Any

from django import forms

from fleet.logbook import state
from fleet.logbook.entry_forms import PartForm, children_of
from fleet.logbook.fields import (
    NumberField,
    buttons,
)
from fleet.logbook.wording import EFFECTS
from fleet.recording.entries import Entry
from fleet.records.assemblies import Assemblies
from fleet.records.event_log import part_name
from fleet.records.models import Asset, Component, Repair


class RepairForm(PartForm):
    takes_photos = True
    cost = NumberField(label="Cost")

    def __init__(self, part: Component, asset: Asset | None, **options: Any) -> None:
        """`asset` carries the part, unless that is in the shop."""
        super().__init__(part, **options)
        self.asset = asset
        effect = buttons("What was done?", EFFECTS.items(), "Choose what was done.")
        questions: dict[str, forms.Field] = {"effect": effect}
        self.children = {str(each.component_id): each for each in children_of(part)}
        if self.children:
            questions["renewed"] = forms.MultipleChoiceField(
                label="If overhauled: which of its parts are as good as new too?",
                help_text="The others keep their ages. Record a swapped part on its own page.",
                choices=[
                    (pk, f"{part_name(each.component)} ({each.place_in_words})") for pk, each in self.children.items()
                ],
                widget=forms.CheckboxSelectMultiple,
                required=False,
                error_messages={"invalid_choice": "A part that you ticked has been taken off meanwhile. Tick again."},
            )
        if asset and part.installations.filter(removed_at=None, parent__isnull=False).exists():
            self.presumed[part] = asset
        self.arrange(questions, [asset])

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        renewed = [self.children[pk].component for pk in data.get("renewed", ())]
        if renewed and data.get("effect") == Repair.Effect.MINIMAL:
            self.add_error("renewed", "You ticked parts as renewed. Choose Overhauled, or untick them.")
        elif renewed and (time := data.get("time")):
            above = Assemblies.above(renewed)
            for child in renewed:
                paths = (above.path(child, time, before=before) for before in (True, False))
                if not any(each.parent == self.part for path in paths for each in path):
                    self.add_error("renewed", f"The {part_name(child)} was not on it at that time. Untick it.")
        return data

    def doubts(self) -> list[str]:
        """The page that led here may itself have been out of date."""
        gone = self.asset and state.asset_carrying(self.part) != self.asset
        return super().doubts() or ([f"{self.standing} {self.whose}"] if gone else [])

    def events(self) -> list[Entry]:
        data = self.cleaned_data
        cost = None if data["cost"] is None else Decimal(repr(data["cost"]))
        renewed = [self.children[pk].component for pk in data.get("renewed", ())]
        return [self._repair(self.part, cost=cost, note=data["note"]), *map(self._repair, renewed)]

    def _repair(self, part: Component, **values: Any) -> Entry:
        return self.entry(
            "repair", effect=self.cleaned_data["effect"], type=part.type.name, serial=part.serial, **values
        )
