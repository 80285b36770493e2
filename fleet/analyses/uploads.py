"""The table of a question that is asked of an uploaded file."""

from collections.abc import Mapping
from typing import Any

from analytics.registry import Method
from fleet.analyses.files import LifeTable, read_life_table
from fleet.importing.models import Upload
from fleet.tabular.controls import LIFE_TABLE_FORM, in_a_form


def read_upload(upload: Upload, method: Method, reading: Mapping[str, Any], options: Mapping[str, Any]) -> LifeTable:
    """Its warnings and refusals name the form's fields, not the command's flags."""
    with upload.as_file() as path, in_a_form(LIFE_TABLE_FORM):
        return read_life_table(path, method, options=options, **reading)
