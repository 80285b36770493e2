"""The forms that fit a part, and that say it failed, came off or moved."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from django import forms

from fleet.logbook import state
from fleet.logbook.entry_forms import EntryForm, PartForm, children_of, place_of
from fleet.logbook.fields import (
    NOT_SURE,
    MomentField,
    buttons,
    modes_of,
    name_field,
    second_hand_field,
    severity_field,
)
from fleet.logbook.wording import FAILED_ELSEWHERE, REASONS
from fleet.recording.correcting import give_severity
from fleet.recording.entries import Entry, unless_placeholder
from fleet.records.event_log import carrier_name, part_name
from fleet.records.failures import unrepaired_failures
from fleet.records.models import Asset, Component, ComponentType, Installation, Reason
from fleet.records.models.events import moment_text

_MOST_BUTTONS = 8
_MOST_NAMED = 10
_BROUGHT_FAILED = "failed_elsewhere"


def _going_along(part: Component) -> str:
    names = [part_name(each.component) for each in children_of(part)]
    more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    return f"Its parts go wherever it goes: {', '.join(names[:_MOST_NAMED])}{more}." if names else ""


def _new_part_fields() -> dict[str, forms.Field]:
    return {
        "serial": name_field("Serial of the part fitted", "Leave empty if it has none."),
        "used": second_hand_field(),
    }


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
        place = place_of(installation.carrier, installation.position)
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
        there = place_of(self.target, data["position"])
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
