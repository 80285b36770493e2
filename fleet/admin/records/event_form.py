"""The form of an event: its times on the site's clock, and the modes of its part's type."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils import timezone
from unfold.widgets import UnfoldAdminSplitDateTimeWidget

from fleet.admin.records.editing import RecordForm
from fleet.recording.screens.zones import zone_of_event
from fleet.records.models import Event, FailureMode, Installation, Repair
from fleet.records.models.events import moment_text
from fleet.tabular.moments import FIRST_YEAR, LAST_YEAR

_UNDATED = (
    "The date is not known, and this time only stands in for it. A time that you enter counts as known. "
    "If yours is a guess too, untick the box below after saving."
)


def sketch(model: Any, values: Any) -> Any:
    """An unsaved event that has only what a form's values say of its part, its place and its day."""
    event = model(time=timezone.now())
    for link in model._meta.concrete_fields:
        pk = str(values.get(link.name, ""))
        is_chosen = link.name in ("asset", "parent", "component", "installation") and re.fullmatch("[0-9]{1,18}", pk)
        if is_chosen and (owner := link.related_model.objects.filter(pk=pk).first()):
            setattr(event, link.name, owner)
    with suppress(ValueError):
        event.time = datetime.fromisoformat(f"{values.get('time_0')}T23:59").replace(tzinfo=UTC)
    return event


def is_placed(event: Event) -> bool:
    links = ("component",) if isinstance(event, Repair) else ("installation", "asset", "parent")
    return any(getattr(event, link, None) for link in links)


def modes_of(event: Event) -> QuerySet[FailureMode] | None:
    """None while its part is not chosen."""
    part = getattr(getattr(event, "installation", event), "component", None)
    return FailureMode.objects.filter(type=part.type_id).order_by("name") if part else None


def clock_text(zone: object) -> str:
    return f"Times are in {zone}."


class MomentField(forms.SplitDateTimeField):
    """The boxes show neither fractions of a second, nor which of two equal hours is meant when the clocks go back."""

    stored: datetime | None = None
    came_twice = False

    def compress(self, data_list: Any) -> datetime | None:
        if not data_list or None in data_list:
            return super().compress(data_list)
        clock = datetime.combine(*data_list)
        if self.stored and timezone.make_naive(self.stored).replace(microsecond=0) == clock:
            return self.stored
        if not FIRST_YEAR <= clock.year <= LAST_YEAR:
            raise forms.ValidationError(f"Check the year: it must be from {FIRST_YEAR} to {LAST_YEAR}.")
        first, second = (clock.replace(tzinfo=timezone.get_current_timezone(), fold=fold) for fold in (0, 1))
        if first.timestamp() > second.timestamp():
            raise forms.ValidationError(f"The clocks went forward past {clock:%H:%M} that day. Give another time.")
        self.came_twice = first.timestamp() < second.timestamp()
        return first.astimezone(UTC)


class EventForm(RecordForm):
    """Build, validate and render it with the site's zone as the current one."""

    class Media:
        js = ("admin/js/jquery.init.js", "fleet/event_form.js")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        event = self.instance
        chosen = event if event.pk and not self.is_bound else sketch(type(event), self.data or self.initial)
        clock = clock_text(timezone.get_current_timezone_name())
        if not (event.pk or is_placed(chosen)):
            clock = f"Times are those of the asset's site, or {timezone.get_default_timezone_name()} if it has no zone."
        self._is_undated = isinstance(event, Installation) and bool(event.pk) and not event.time_known
        for name, field in self.fields.items():
            if isinstance(field, MomentField):
                field.stored = getattr(event, name, None)
                advice = _UNDATED if self._is_undated and name == "time" else field.help_text
                field.help_text = f'{advice} <span class="fl-clock">{clock}</span>'
            elif isinstance(field, forms.ModelChoiceField) and name.endswith("mode"):
                _offer(field, modes_of(chosen))

    def clean(self) -> dict[str, Any] | None:
        if self._is_undated and self.cleaned_data.get("time", self.instance.time) != self.instance.time:
            self.cleaned_data["time_known"] = True
        return super().clean()

    def doubts(self) -> list[str]:
        doubts, zone, here = super().doubts(), zone_of_event(self.instance), timezone.get_current_timezone_name()
        if str(zone) != here:
            there = f"{self.instance.time.astimezone(zone):%Y-%m-%d %H:%M %Z}"
            doubts.append(
                f"this moves it to a site in {zone}, but the form's times are in {here}: "
                f"{moment_text(self.instance.time)} is {there} there"
            )
        return doubts + [
            f"the clocks went back, so this time came twice. It is taken as the first, {moment_text(moment)}; "
            "the logbook can record the second"
            for name, field in self.fields.items()
            if isinstance(field, MomentField) and field.came_twice and (moment := self.cleaned_data[name])
        ]


class OutageForm(EventForm):
    """A new failure, which may be mended already."""

    end = MomentField(
        label="Working again at",
        required=False,
        widget=UnfoldAdminSplitDateTimeWidget,
        help_text="If it has been repaired: this adds the repair. Leave empty if it has not.",
    )

    def clean(self) -> dict[str, Any] | None:
        start, end = self.cleaned_data.get("time"), self.cleaned_data.get("end")
        if end and end > timezone.now():
            self.add_error("end", "That lies in the future.")
        elif start and end and end < start:
            self.add_error("end", "That is before the failure.")
        return super().clean()


def _offer(field: Any, modes: QuerySet[FailureMode] | None) -> None:
    field.error_messages = {**field.error_messages, "invalid_choice": "Choose a mode of this part's type."}
    if modes is None:
        # Without scripts, the list cannot follow the choice of the part.
        modes = FailureMode.objects.select_related("type").order_by("type__name", "name")
        field.label_from_instance = lambda mode: f"{mode.type}: {mode.name}"
    field.queryset = modes
