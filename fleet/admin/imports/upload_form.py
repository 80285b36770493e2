"""Taking a file from the browser."""

from typing import Any

from django import forms
from unfold.widgets import UnfoldAdminFileFieldWidget

from fleet.admin.forms import SectionedForm
from fleet.admin.imports.mapping_form import reading_fields
from fleet.importing.models import Upload
from fleet.importing.options import ImportOptions
from fleet.tabular.limits import MEGABYTE


class UploadForm(SectionedForm):
    def __init__(self, request: Any, fields: dict[str, forms.Field], *, most_bytes: int) -> None:
        self.most_bytes = most_bytes
        file = forms.FileField(
            label="File",
            widget=UnfoldAdminFileFieldWidget,
            max_length=255,
            help_text=f"CSV, TSV, xlsx, xls or ods, up to {most_bytes // MEGABYTE} MB.",
        )
        sections = {"File": {"file": file, **fields}, "Only if it is misread": reading_fields(ImportOptions())}
        super().__init__(request.POST if request.method == "POST" else None, sections, request.FILES or None)

    def clean_file(self) -> Any:
        if (file := self.cleaned_data["file"]).size > self.most_bytes:
            raise forms.ValidationError(f"The file has {file.size / MEGABYTE:,.0f} MB, which is above the limit.")
        return file

    def upload(self) -> Upload:
        """Not yet saved."""
        return Upload(name=self.cleaned_data["file"].name, content=self.cleaned_data["file"].read())

    def reading(self) -> dict[str, Any]:
        names = ("sheet", "encoding", "decimal", "date_order")
        return {name: self.cleaned_data[name] for name in names if self.cleaned_data[name]}
