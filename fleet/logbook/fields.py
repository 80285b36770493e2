"""Fields for thumbs: big choices, numbers as they are typed, and times on the site's clock."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import Any

import pandas as pd
from django import forms
from django.core.exceptions import ValidationError
from django.utils import timezone

from fleet.logbook.wording import SEVERITIES
from fleet.recording.screens.holding import HoldableForm
from fleet.records.models import ComponentType
from fleet.records.models.fields import LARGEST_QUANTITY, NAME_LENGTH
from fleet.tabular.errors import TableError
from fleet.tabular.moments import FIRST_YEAR, LAST_YEAR
from fleet.tabular.numbers import parse_numbers

NOT_SURE = "unknown"
_CLOCK = "%Y-%m-%dT%H:%M"


def buttons(label: str, choices: Iterable[tuple[Any, str]], missing: str, **options: Any) -> forms.ChoiceField:
    messages = {"required": missing, "invalid_choice": missing}
    return forms.ChoiceField(
        label=label, choices=list(choices), widget=forms.RadioSelect, error_messages=messages, **options
    )


def modes_of(component_type: ComponentType) -> dict[str, str]:
    modes = sorted(component_type.modes.all(), key=lambda mode: mode.name.casefold())
    return {str(mode.pk): mode.name for mode in modes}


def name_field(label: str, help_text: str = "", **options: Any) -> forms.CharField:
    """A phone must not "correct" a serial or a position."""
    widget = forms.TextInput({"autocapitalize": "none", "autocorrect": "off", "spellcheck": "false"})
    options = {"required": False, "max_length": NAME_LENGTH} | options
    return forms.CharField(label=label, help_text=help_text, widget=widget, **options)


def note_field(label: str = "Note", **options: Any) -> forms.CharField:
    options = {"required": False, "max_length": 10_000} | options
    return forms.CharField(label=label, widget=forms.Textarea({"rows": 2}), **options)


def severity_field(**options: Any) -> forms.ChoiceField:
    choices = [*SEVERITIES.items(), ("", "Not sure")]
    return buttons("Severity: how bad was it?", choices, "Choose how bad it was.", required=False, **options)


def second_hand_field() -> forms.BooleanField:
    return forms.BooleanField(label="The part fitted is second-hand, with no records here", required=False)


class NumberField(forms.CharField):
    """Takes either decimal mark, as phones offer one or the other, and refuses what could be read two ways."""

    def __init__(self, *, required: bool = False, **options: Any) -> None:
        super().__init__(widget=forms.TextInput({"inputmode": "decimal"}), required=required, **options)

    def to_python(self, value: Any) -> Any:
        if not (text := super().to_python(value)):
            return None
        try:
            number = float(parse_numbers(pd.Series([text]))[0].iloc[0])
        except TableError:
            whole = re.sub("[.,]", "", text)
            raise ValidationError(f"{text} can be read two ways. Type {whole}, or {text}0 for decimals.") from None
        if not 0 <= number < LARGEST_QUANTITY:
            raise ValidationError("Type a number of 0 or more, such as 1250 or 1250.5.")
        return number

    def prepare_value(self, value: Any) -> Any:
        if value is None or isinstance(value, str):
            return value
        text = repr(float(value)).removesuffix(".0")
        return f"{text}0" if re.fullmatch(r"\d{1,3}\.\d{3}", text) else text

    def has_changed(self, initial: Any, data: Any) -> bool:
        return (self.prepare_value(initial) or "") != (data or "")


class MomentField(forms.DateTimeField):
    """Gives the time as typed. `PhoneForm` puts it in the current zone."""

    def __init__(self, label: str, help_text: str = "", *, required: bool = False) -> None:
        wrong = "Give both the date and the time."
        super().__init__(
            label=label,
            help_text=help_text,
            required=required,
            widget=forms.DateTimeInput({"type": "datetime-local"}, _CLOCK),
            error_messages={"invalid": wrong, "required": wrong},
        )

    def to_python(self, value: Any) -> datetime | None:
        if not value or not value.strip():
            return None
        try:
            clock = datetime.fromisoformat(value.strip())
        except ValueError:
            raise ValidationError(self.error_messages["invalid"]) from None
        if clock.tzinfo or ":" not in value:
            raise ValidationError(self.error_messages["invalid"])
        if not FIRST_YEAR <= clock.year <= LAST_YEAR:
            raise ValidationError("Check the year.")
        return clock

    def has_changed(self, initial: Any, data: Any) -> bool:
        return (self.prepare_value(initial).strftime(_CLOCK) if initial else "") != (data or "")


class PhoneForm(HoldableForm):
    """Build, validate and render it with the site's zone as the current one."""

    use_required_attribute = False
    # Fields that are seldom needed, and are folded away while they are empty.
    folded: tuple[str, ...] = ()

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.name_the_zone(self.fields.values())

    @staticmethod
    def name_the_zone(fields: Iterable[forms.Field]) -> None:
        for field in fields:
            if isinstance(field, MomentField):
                field.help_text = f"{field.help_text} {timezone.get_current_timezone_name()} time.".strip()

    def clean(self) -> dict[str, Any]:
        super().clean()
        for name, field in list(self.fields.items()):
            if isinstance(field, MomentField) and (clock := self.cleaned_data.get(name)):
                try:
                    self.cleaned_data[name] = self._moment(name, clock)
                except ValidationError as error:
                    self.add_error(name, error)
        return self.cleaned_data

    def _moment(self, name: str, clock: datetime) -> datetime:
        # The field shows no seconds, so a time that was left alone must be kept as it is stored.
        if (stored := self.initial.get(name)) and not self.fields[name].has_changed(stored, self[name].data):
            return stored
        first, second = (clock.replace(tzinfo=timezone.get_current_timezone(), fold=fold) for fold in (0, 1))
        if first.timestamp() > second.timestamp():
            raise ValidationError(f"The clocks went forward past {clock:%H:%M} that day. Give a time before or after.")
        if first.timestamp() == second.timestamp():
            return first.astimezone(UTC)
        question = f"{name}_clock"
        choices = [("first", f"Before the change ({first:%Z})"), ("second", f"After the change ({second:%Z})")]
        self.fields[question] = buttons(f"Which {clock:%H:%M}?", choices, "", required=False)
        names = list(self.fields)
        self.order_fields([*names[: names.index(name) + 1], question])
        if (answer := self.data.get(question)) not in ("first", "second"):
            raise ValidationError(f"The clocks went back, so {clock:%H:%M} came twice that day. Choose which.")
        return (first if answer == "first" else second).astimezone(UTC)

    def sections(self) -> Iterator[dict[str, Any]]:
        """The visible fields in groups. One with a `summary` is folded away unless `open`."""
        shown = self.visible_fields()
        more = [each for each in shown if each.name.removesuffix("_clock") in self.folded]
        yield {"fields": [each for each in shown if each not in more]}
        if more:
            yield fold("More details", more)


def fold(summary: str, fields: list[forms.BoundField]) -> dict[str, Any]:
    return {"summary": summary, "fields": fields, "open": any(each.value() or each.errors for each in fields)}
