"""The forms that ask a question with one method: of a component type, of an asset, or of an uploaded table."""

from typing import Any

from django import forms
from django.utils import timezone
from unfold import widgets

from analytics.registry import find_method
from analytics.wording import listing, natural_key
from fleet.admin.analyses import option_fields
from fleet.admin.analyses.condition_fields import chosen_conditions, condition_fields
from fleet.admin.analyses.file_fields import column_fields
from fleet.admin.analyses.option_fields import KeptChoiceField
from fleet.admin.analyses.option_values import read_option
from fleet.admin.forms import SectionedForm, choice_field, text_field
from fleet.admin.imports.mapping_form import reading_fields
from fleet.analyses.feeds import system
from fleet.analyses.files import LifeTable
from fleet.analyses.models import Analysis
from fleet.analyses.places import check_places
from fleet.analyses.uploads import read_upload
from fleet.importing.options import ImportOptions
from fleet.lifetimes.carriers import child_positions
from fleet.lifetimes.selection import SelectionError, attributes_of, parse_moment, scales_of, select
from fleet.records.models import DAYS, Asset, ComponentType
from fleet.records.models.fields import NAME_LENGTH
from fleet.tabular.errors import TableError

_UNITS = [("life", "Each life of a component"), ("position", "Each position"), ("asset", "Each asset")]
_NOT_ATTRIBUTES = ("time", "event", "count", "entry", "last_good", "start", "stop", "cost")

Fields = dict[str, forms.Field]


def form_for(analysis: Analysis, data: Any = None) -> "AnalysisForm":
    if analysis.asset:
        return AssetForm(analysis, analysis.asset, data)
    return RecordsForm(analysis, analysis.type, data) if analysis.type else FileForm(analysis, data)


class AnalysisForm(SectionedForm):
    """`columns` are those that an option may name. Fields named like the analysis's own are saved to it."""

    def __init__(self, analysis: Analysis, data: Any, data_fields: Fields, columns: list[str], saving: Fields) -> None:
        self.analysis, self.method = analysis, find_method(analysis.method)
        options: Fields = {}
        for name, option in self.method.options.items():
            own = [*columns, "unit", "serial"] if name == "cluster" and analysis.type else columns
            options |= option_fields.fields_for(option, analysis.options.get(name, option.default), own)
        title = forms.CharField(
            label="Name",
            required=False,
            initial=analysis.name or analysis.automatic_name,
            help_text="Unless you give it one of your own, the name follows what you choose above.",
            max_length=NAME_LENGTH,
            widget=widgets.UnfoldAdminTextInputWidget,
        )
        super().__init__(data, {"Data": data_fields, "Options": options, "Saving": {"name": title, **saving}})

    def clean(self) -> None:
        options = self.cleaned_data["options"] = {}
        for name, option in self.method.options.items():
            try:
                if (value := option_fields.value_of(option, self.cleaned_data)) is not None:
                    options[name] = read_option(option, value)
                elif option.required and option_fields.field_name(option) not in self.errors:
                    self.add_error(option_fields.field_name(option), "This is required.")
            except forms.ValidationError as error:
                self.add_error(option_fields.field_name(option), error)

    def save(self) -> Analysis:
        automatic = ("", self.analysis.automatic_name, f"{self.analysis.subject}: {self.method.title}")
        for field in Analysis._meta.fields:
            if field.name in self.cleaned_data:
                setattr(self.analysis, field.name, self.cleaned_data[field.name])
        if self.analysis.name in automatic:
            self.analysis.name = self.analysis.automatic_name
        self.analysis.named_at = timezone.now()
        self.analysis.save()
        return self.analysis


class FileForm(AnalysisForm):
    """`table` is the file as the form's own fields say to read it. If that fails, `refusal` says why."""

    def __init__(self, analysis: Analysis, data: Any) -> None:
        self.analysis, self.method = analysis, find_method(analysis.method)
        marks: dict[str, Any] = {name: value for name, value in analysis.reading.items() if isinstance(value, str)}
        how = column_fields(analysis.reading) | reading_fields(ImportOptions(**marks))
        self.reading_names = list(how)
        self._read(analysis.reading)
        self.unit_found = self.table.age_unit if self.table else ""
        unit = text_field(label="Unit of age", initial=analysis.scale or self.unit_found, max_length=NAME_LENGTH)
        sent = SectionedForm(data, {"": how})
        if sent.is_valid() and self._reading(sent.cleaned_data) != analysis.reading:
            self._read(self._reading(sent.cleaned_data))
        columns = [name for name in self.table.rows.columns if name not in _NOT_ATTRIBUTES] if self.table else []
        super().__init__(analysis, data, {"scale": unit, **how}, columns, {})

    def _reading(self, cleaned: dict[str, Any]) -> dict[str, Any]:
        return {name: cleaned[name] for name in self.reading_names if cleaned.get(name)}

    def _read(self, reading: dict[str, Any]) -> None:
        assert self.analysis.upload
        self.table: LifeTable | None = None
        self.refusal = ""
        try:
            self.table = read_upload(self.analysis.upload, self.method, reading, self.analysis.options)
        except TableError as error:
            self.refusal = str(error)

    def clean(self) -> None:
        super().clean()
        self.cleaned_data["reading"] = self._reading(self.cleaned_data)
        if self.table and self.cleaned_data.get("scale") == self.unit_found:
            # The ages may now come from another column.
            self.cleaned_data["scale"] = self.table.age_unit
        if self.refusal:
            # Without the table, every column that an option names would seem to be gone.
            for option in self.method.options.values():
                self.errors.pop(option_fields.field_name(option) if option.refers_to else "", None)
            self.add_error(None, "The file cannot be read in this way.")


class DatedForm(AnalysisForm):
    """A question to the records, which change."""

    def __init__(self, analysis: Analysis, data: Any, data_fields: Fields, columns: list[str]) -> None:
        keep_current = forms.BooleanField(
            label="Run again by itself when newer records make it stale",
            required=False,
            initial=analysis.keep_current,
            widget=widgets.UnfoldBooleanWidget,
        )
        super().__init__(analysis, data, data_fields, columns, {"keep_current": keep_current})

    def check_selection(self, scale: str | None, where: list[str]) -> None:
        raise NotImplementedError

    def clean_as_of(self) -> Any:
        try:
            return parse_moment(self.cleaned_data["as_of"]) if self.cleaned_data["as_of"] else None
        except SelectionError as error:
            raise forms.ValidationError(str(error)) from None

    def clean_where(self) -> list[str]:
        try:
            check_places(self.cleaned_data["where"])
        except SelectionError as error:
            raise forms.ValidationError(str(error)) from None
        return self.cleaned_data["where"]

    def clean(self) -> None:
        super().clean()
        cleaned = self.cleaned_data
        cleaned.update(where=chosen_conditions(cleaned), fixed_as_of=cleaned.get("as_of"))
        try:
            self.check_selection(cleaned.get("scale"), cleaned["where"])
        except SelectionError as error:
            self.add_error(None, str(error))


class RecordsForm(DatedForm):
    def __init__(self, analysis: Analysis, kind: ComponentType, data: Any) -> None:
        self.kind, attributes = kind, attributes_of(kind)
        sites = ["site"] if Asset.objects.exclude(site=None).exists() else []
        columns = [*(attribute.column for attribute in attributes), *sites, "asset", "position", "life"]
        fields = _choice_fields(analysis, kind) | condition_fields(list(analysis.where), attributes)
        super().__init__(analysis, data, fields, columns)

    def check_selection(self, scale: str | None, where: list[str]) -> None:
        select(self.kind, scale=scale, where=where)


class AssetForm(DatedForm):
    def __init__(self, analysis: Analysis, asset: Asset, data: Any) -> None:
        self.asset = asset
        meters = asset.readings.order_by("meter").values_list("meter", flat=True).distinct()
        scales = {"": "Each type's own"} | {each: each for each in (DAYS, *meters, analysis.scale) if each}
        fields = {
            "scale": choice_field(list(scales.items()), label="Measure age in", required=False, initial=analysis.scale),
            "as_of": _as_of_field(analysis),
            **condition_fields(list(analysis.where), ()),
        }
        fields["where"].label = "Learn only from lives where"
        super().__init__(analysis, data, fields, [])
        named = {*asset.installations.values_list("position", flat=True), *(each[0] for each in child_positions(asset))}
        positions = sorted(named - {""}, key=natural_key)
        self.fields[option_fields.field_name(self.method.options["structure"])].help_text += (
            f" Name a component by its position ({listing(positions, most=30) or 'none is recorded'}), or by its "
            f"serial if it has no position. Types: {listing(system.types_on(asset), most=30) or 'none'}."
        )

    def check_selection(self, scale: str | None, where: list[str]) -> None:
        system.selections(self.asset, scale, None, where)


def _as_of_field(analysis: Analysis) -> forms.Field:
    return text_field(
        label="As of",
        initial=timezone.localtime(analysis.fixed_as_of).isoformat(" ") if analysis.fixed_as_of else "",
        help_text=f"Such as 2024-04-10 08:00 ({timezone.get_current_timezone_name()}, unless you add an offset). "
        "Later records do not count. Leave empty for the moment of each run.",
    )


def _choice_fields(analysis: Analysis, kind: ComponentType) -> Fields:
    scale, method = analysis.scale or kind.default_scale, find_method(analysis.method)
    scales = dict.fromkeys([*scales_of(kind), scale])
    modes = [(mode.name, mode.name) for mode in kind.modes.order_by("name")]
    mode = next((name for name, _ in modes if name.casefold() == analysis.mode.casefold()), analysis.mode)
    fields = {
        "scale": choice_field([(each, each) for each in scales], label="Measure age in", initial=scale),
        "as_of": _as_of_field(analysis),
        "mode": KeptChoiceField([("", "All"), *modes], label="Failure mode", required=False, initial=mode),
    }
    if method.takes_sequences:
        usual = "Whichever suits the records" if method.companions else "First failures only (lifetimes)"
        first = [("", usual)] if method.takes_lifetimes else []
        fields["unit"] = choice_field([*first, *_UNITS], label="Follow", required=not first, initial=analysis.unit)
    return fields
