from typing import Any

from django.db import migrations
from django.db.migrations.operations.base import Operation

_LINKS = {
    "arrivalage": [],
    "asset": [],
    "attribute": ["type"],
    "component": ["type"],
    "componenttype": [],
    "failure": ["mode", "source"],
    "failuremode": ["type"],
    "gap": ["type"],
    "installation": ["source", "removal_mode", "removal_source"],
    "meterreading": ["source"],
    "recordsmark": ["source"],
    "repair": ["failure", "source"],
    "site": [],
}


class DropIndexes(Operation):
    """Of single fields. On SQLite, `AlterField` would copy the whole table for each."""

    reversible = False

    def __init__(self, model_name: str, names: list[str]) -> None:
        self.model_name, self.names = model_name, names

    def state_forwards(self, app_label: str, state: Any) -> None:
        for name in self.names:
            field = state.models[app_label, self.model_name].fields[name].clone()
            field.db_index = False
            state.alter_field(app_label, self.model_name, name, field, preserve_default=True)

    def database_forwards(self, app_label: str, schema_editor: Any, from_state: Any, to_state: Any) -> None:
        meta, connection = from_state.apps.get_model(app_label, self.model_name)._meta, schema_editor.connection
        unwanted = [[meta.get_field(name).column] for name in self.names]
        with connection.cursor() as cursor:
            found = connection.introspection.get_constraints(cursor, meta.db_table)
        for name, each in found.items():
            if each["index"] and each["columns"] in unwanted:
                schema_editor.execute(f"DROP INDEX {schema_editor.quote_name(name)}")


class Migration(migrations.Migration):
    dependencies = [("records", "0007_gaps")]

    operations = [
        DropIndexes(f"historical{model}", ["history_date", "history_user", *links]) for model, links in _LINKS.items()
    ]
