"""Rows that use a name which has since been changed, or merged into another."""

from dataclasses import replace

from fleet.recording import wording
from fleet.recording.rows import Row
from fleet.records.former_names import merged_serials, present_names
from fleet.records.models import Asset, ComponentType, FailureMode, Site


def under_present_names(rows: list[Row], remarks: dict[wording.Remark, list[Row]]) -> list[Row]:
    names = {"asset": present_names(Asset), "site": present_names(Site), "type": present_names(ComponentType)}
    names["parent_type"] = names["type"]
    types = {pk: name.casefold() for pk, name in ComponentType.objects.values_list("pk", "name")}
    modes = {(types[pk], old): new for (pk, old), new in present_names(FailureMode, "type").items()}
    # A row need not give the type, and then it cannot mean a mode that some type still has.
    in_use = {name.casefold() for name in FailureMode.objects.values_list("name", flat=True)}
    modes |= {("", old): new for (_, old), new in modes.items() if old not in in_use}
    parts = merged_serials()

    def renamed(row: Row) -> Row:
        new = {field: known[old] for field, known in names.items() if (old := getattr(row, field).casefold()) in known}
        kind = new.get("type", row.type).casefold()
        if mode := modes.get((kind, row.mode.casefold())):
            new["mode"] = mode
        for field, of_type in (("serial", kind), ("parent", new.get("parent_type", row.parent_type).casefold())):
            if (part := parts.get(getattr(row, field))) and of_type in ("", part.type.name.casefold()):
                new[field] = part.serial
        for field, name in new.items():
            remarks[wording.renamed(field.replace("_", " "), getattr(row, field), name)].append(row)
        return replace(row, **new) if new else row  # type: ignore[arg-type]

    return list(map(renamed, rows)) if modes or parts or any(names.values()) else rows
