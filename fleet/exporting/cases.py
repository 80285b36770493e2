"""Alerts, and cases with their actions, notes and files. They are for other programs: no import reads them."""

from collections.abc import Iterator
from pathlib import Path

from fleet.cases.alerts.facts import alert_row, with_names
from fleet.cases.downloads import safe_name
from fleet.cases.facts import Row, action_row, case_row, entry_row, flat
from fleet.cases.models import Action, Alert, Attachment, Case, Note
from fleet.exporting.registers import Sheet

# A folder of their own, so that importing all of an export's CSV files leaves them out.
CASES = "cases"


def case_sheets(folder: Path) -> list[Sheet]:
    """Those that have rows. The attached files are written below `folder`."""
    if Case.objects.exists() or Alert.objects.exists():
        folder.mkdir()
    tables = {
        "cases": [flat(case_row(each)) for each in Case.objects.order_by("pk")],
        "actions": [action_row(each) for each in Action.objects.select_related("owner").order_by("pk")],
        "notes": [entry_row(each) for each in Note.objects.select_related("added_by").order_by("pk")],
        "alerts": [alert_row(each) for each in with_names().order_by("pk")],
        "files": list(_files(folder)),
    }
    return [Sheet(name, list(rows[0]), rows) for name, rows in tables.items() if rows]


def _files(folder: Path) -> Iterator[Row]:
    for file in Attachment.objects.select_related("added_by").order_by("pk").iterator(chunk_size=1):
        path = f"files/{file.pk}-{safe_name(file)}"
        (folder / path).parent.mkdir(exist_ok=True)
        (folder / path).write_bytes(file.content)
        yield {**entry_row(file), "path": path}
