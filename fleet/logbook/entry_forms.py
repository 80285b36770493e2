"""The forms that record new events. Each turns what was typed into entries.

A form that is sent again must give the same entries, so none of them may depend on what is installed now.
"""

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from django import forms
from django.utils import timezone

from fleet.logbook import state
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
from fleet.logbook.wording import EFFECTS, FAILED_ELSEWHERE, REASONS
from fleet.recording.correcting import give_severity
from fleet.recording.entries import Entry, unless_placeholder
from fleet.recording.screens.zones import zone_of
from fleet.records.assemblies import Assemblies, flattened
from fleet.records.carried import fitted_to
from fleet.records.event_log import carrier_name, part_name
from fleet.records.failures import unrepaired_failures
from fleet.records.models import DAYS, Asset, Component, ComponentType, Installation, Reason, Repair
from fleet.records.models.events import moment_text

_MOST_BUTTONS = 8
_MOST_NAMED = 10
_BROUGHT_FAILED = "failed_elsewhere"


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
        return self.entry("install", **_place(carrier, position), ages=ages, **part, **values)

    def occupied(self, carrier: Asset | Component, position: str) -> str:
        holder = state.installations().filter(**fitted_to(carrier), position__iexact=position, removed_at=None).first()
        if not position or holder is None:
            return ""
        since = f", fitted at {moment_text(holder.time)}" if holder.time_known else ""
        return f"Position {holder.place_in_words} already holds {part_name(holder.component)}{since}."


def _place(carrier: Asset | Component, position: str) -> dict[str, str]:
    if isinstance(carrier, Asset):
        return {"asset": carrier.tag, "position": position}
    return {"parent": carrier.serial, "parent_type": carrier.type.name, "position": position}


def _children(part: Component) -> list[Installation]:
    """At any depth, each parent ahead of its own."""
    now = timezone.now()
    return [each for _, each in flattened(Assemblies.below([part], now).tree(part, now))]


def _going_along(part: Component) -> str:
    names = [part_name(each.component) for each in _children(part)]
    more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    return f"Its parts go wherever it goes: {', '.join(names[:_MOST_NAMED])}{more}." if names else ""


def _field_name(meter: state.Meter) -> str:
    return f"meter_{meter.asset.pk}_{hashlib.sha256(meter.name.encode()).hexdigest()[:8]}"


def _reading_field(meter: state.Meter) -> NumberField:
    last = f"Last: {meter.last.value:.12g} at {moment_text(meter.last.time)}." if meter.last else "Not read before."
    return NumberField(label=f"{meter.asset} meter, {meter.name}", help_text=last)


def _new_part_fields() -> dict[str, forms.Field]:
    return {
        "serial": name_field("Serial of the part fitted", "Leave empty if it has none."),
        "used": second_hand_field(),
    }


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


class InstallationForm(PartForm):
    """About the part that the technician saw, in the place where it was."""

    def __init__(self, installation: Installation, **options: Any) -> None:
        super().__init__(installation.component, **options)
        self.installation = installation
        self.arrange(self.questions(), self.assets())

    def questions(self) -> dict[str, forms.Field]:
        raise NotImplementedError

    def assets(self) -> list[Asset | None]:
        return [self.asset_of(self.installation.carrier)]

    @property
    def remark(self) -> str:
        return _going_along(self.part)

    def of_part(self, event: str, **values: Any) -> Entry:
        installation, part = self.installation, self.installation.component
        place = _place(installation.carrier, installation.position)
        return self.entry(event, type=part.type.name, serial=part.serial, **place, **values)

    def successor(self) -> Entry:
        return self.fitting(
            self.installation.carrier, self.installation.position, self.installation.component.type.name
        )

    def clean_serial(self) -> str:
        if (serial := unless_placeholder(self.cleaned_data["serial"])) == self.part.serial:
            raise forms.ValidationError("That is the part that came off. Give the serial of the one that went on.")
        return serial

    def conflict(self) -> str:
        installation, time = state.installations().filter(pk=self.installation.pk).first(), self.cleaned_data["time"]
        if installation and time and installation.time_known and time < installation.time:
            fitted = moment_text(installation.time)
            return f"The {part_name(installation.component)} was not fitted until {fitted}. Check the time."
        if installation is None or installation.removed_at is None:
            return ""
        gone = (
            f"The {part_name(installation.component)} was already taken off, at {moment_text(installation.removed_at)}."
        )
        now = self.occupied(installation.carrier, installation.position)
        return f"{gone} {now} Somebody may have recorded this job before you."


class FailureForm(InstallationForm):
    takes_photos = True
    last_good = MomentField("Last seen working", "Only if nobody knows when it failed.")
    end = MomentField("Working again at", "Only if it was down for a while, and is repaired or swapped by now.")

    def arrange(self, first: dict[str, forms.Field], assets: Sequence[Asset | None]) -> None:
        super().arrange(first, assets)
        names = [name for name in self.fields if name != "end"]
        self.order_fields([*names[: names.index("time") + 1], "end"])

    @property
    def remark(self) -> str:
        return (along := super().remark) and f"{along} If one of those failed, log the failure for that part."

    def questions(self) -> dict[str, forms.Field]:
        self.modes = modes_of(self.installation.component.type)
        how = buttons(
            "How did it fail?", [*self.modes.items(), (NOT_SURE, "Other, or not sure")], "Choose how it failed."
        )
        outcomes = [
            ("left", "Left as it is"),
            ("repaired", "Repaired"),
            ("swapped", "Swapped"),
            ("removed", "Taken off"),
        ]
        done = buttons("What was done?", outcomes, "Choose what was done.", required=False)
        new_part = _new_part_fields()
        new_part["serial"].label = "If swapped: serial of the part fitted"
        asked: dict[str, forms.Field] = {"mode": how} if self.modes else {}
        return asked | {"done": done, "severity": severity_field()} | new_part

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        # A serial says that the part was swapped, which saves a tap.
        swapped = data.get("serial") or data.get("used") or "serial" in self.errors
        if not data.get("done") and "done" not in self.errors:
            data["done"] = "swapped" if swapped else "repaired"
            if not (swapped or data.get("end") or "end" in self.errors):
                self.add_error("done", "Choose what was done.")
        elif swapped and data.get("done") != "swapped":
            self.add_error("done", "You described a part fitted. Choose Swapped, or clear that.")
        if data.get("end") and "time" not in self.errors:
            self._check_end(data)
        return data

    def _check_end(self, data: dict[str, Any]) -> None:
        if data.get("done") in ("left", "removed"):
            self.add_error("end", "Choose Repaired or Swapped, or clear this.")
        elif data["time"] is None:
            self.add_error("time", "Say when it failed, too.")
        elif data["end"] < data["time"]:
            self.add_error("end", "That is before it failed.")

    def events(self) -> list[Entry]:
        data = self.cleaned_data
        mode = self.modes.get(data.get("mode", ""), "")
        failure = self.of_part("failure", mode=mode, **{name: data[name] for name in ("severity", "last_good", "note")})
        removal, repair = self.of_part("remove", reason="failure"), self.of_part("repair", effect="minimal")
        then = {"left": [], "repaired": [repair], "swapped": [removal, self.successor()], "removed": [removal]}
        if data["end"] and data["done"] == "repaired":
            return [replace(failure, event="outage", end=data["end"])]
        return [failure, *(replace(each, time=data["end"] or each.time) for each in then[data["done"]])]


class RemovalForm(InstallationForm):
    takes_photos = True
    usual: tuple[str, ...] = (Reason.PREVENTIVE, Reason.TRANSFER, Reason.RETIRED)

    def questions(self) -> dict[str, forms.Field]:
        """A part that waits for repair comes off because of that failure, which is then not counted twice."""
        self.failure = unrepaired_failures().filter(installation=self.installation).first()
        choices = {str(each): REASONS[each] for each in self.usual}
        if self.failure:
            choices = {Reason.FAILURE.value: REASONS[Reason.FAILURE], **choices}
        elif brought := state.failure_brought_to(self.installation):
            self.failure, choices = brought, {_BROUGHT_FAILED: FAILED_ELSEWHERE, **choices}
        hint = "" if self.failure else "If it failed, cancel and log the failure."
        initial = next(iter(choices)) if self.failure or len(choices) == 1 else None
        reason = buttons("Why?", choices.items(), "Choose why.", initial=initial, help_text=hint)
        reason.error_messages["invalid_choice"] = (
            "Its failure was repaired or voided meanwhile. Choose why it came off."
        )
        return {"reason": reason, "severity": severity_field()} if self.failure else {"reason": reason}

    def events(self) -> list[Entry]:
        reason, note = self.cleaned_data["reason"], self.cleaned_data["note"]
        if reason == _BROUGHT_FAILED:
            reason, note = Reason.RETIRED.value, f"{FAILED_ELSEWHERE}.\n{note}"
        return [self.of_part("remove", reason=reason, note=note)]

    def amend(self) -> None:
        if self.failure and (severity := self.cleaned_data["severity"]):
            give_severity(self.failure, severity)

    def permissions_to_amend(self) -> list[str]:
        return ["change_failure"] if self.cleaned_data.get("severity") else []


class ReplacementForm(RemovalForm):
    usual = (Reason.PREVENTIVE,)

    def questions(self) -> dict[str, forms.Field]:
        return super().questions() | _new_part_fields()

    def events(self) -> list[Entry]:
        return [*super().events(), self.successor()]


def _position_field(label: str, carrier: Asset | Component, initial: str = "") -> forms.CharField:
    empty = state.empty_positions(carrier, _MOST_NAMED + 1)
    hint = f"Empty now: {', '.join(empty[:_MOST_NAMED])}{' and more' * (len(empty) > _MOST_NAMED)}." if empty else ""
    return name_field(label, hint, initial=initial)


class TransferForm(InstallationForm):
    def __init__(self, installation: Installation, target: Asset | Component, **options: Any) -> None:
        self.target = target
        super().__init__(installation, **options)

    def questions(self) -> dict[str, forms.Field]:
        empty = state.empty_positions(self.target, 2, component__type=self.part.type)
        same = "" if self.target == self.installation.carrier else self.installation.position
        likely = empty[0] if len(empty) == 1 else same
        return {"position": _position_field(f"Position on {carrier_name(self.target)}", self.target, likely)}

    def assets(self) -> list[Asset | None]:
        return [*super().assets(), self.asset_of(self.target, "target_carried_by")]

    def clean_position(self) -> str:
        position = self.cleaned_data["position"]
        if (self.target, position.casefold()) == (self.installation.carrier, self.installation.position.casefold()):
            raise forms.ValidationError("That is where it is. Give the position that it went to.")
        return position

    def events(self) -> list[Entry]:
        part, data = self.installation.component, self.cleaned_data
        there = _place(self.target, data["position"])
        return [
            self.of_part("remove", reason="transfer", note=data["note"]),
            self.entry("install", type=part.type.name, serial=part.serial, **there),
        ]

    def conflict(self) -> str:
        return super().conflict() or self.occupied(self.target, self.cleaned_data["position"])


class FittingForm(EntryForm):
    def __init__(self, carrier: Asset | Component, **options: Any) -> None:
        super().__init__(**options)
        self.carrier = carrier
        self.types = {str(each.pk): each.name for each in ComponentType.objects.order_by("name")}
        kind = buttons("What kind of part?", self.types.items(), "Choose the kind of part.")
        if len(self.types) > _MOST_BUTTONS:
            kind.widget, kind.choices = forms.Select(), [("", "Choose"), *self.types.items()]
        questions = {"position": _position_field("Position", carrier), "type": kind, **_new_part_fields()}
        self.arrange(questions, [self.asset_of(carrier)])

    def clean_serial(self) -> str:
        """A serial that the link gave is that of a part on record, whatever it looks like."""
        typed = self.cleaned_data["serial"]
        return typed if typed == self.initial.get("serial") else unless_placeholder(typed)

    def events(self) -> list[Entry]:
        data = self.cleaned_data
        return [self.fitting(self.carrier, data["position"], self.types[data["type"]], note=data["note"])]

    def conflict(self) -> str:
        return self.occupied(self.carrier, self.cleaned_data["position"])


class RepairForm(PartForm):
    takes_photos = True
    cost = NumberField(label="Cost")

    def __init__(self, part: Component, asset: Asset | None, **options: Any) -> None:
        """`asset` carries the part, unless that is in the shop."""
        super().__init__(part, **options)
        self.asset = asset
        effect = buttons("What was done?", EFFECTS.items(), "Choose what was done.")
        questions: dict[str, forms.Field] = {"effect": effect}
        self.children = {str(each.component_id): each for each in _children(part)}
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
