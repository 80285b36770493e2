"""Where a record's screens are."""

from typing import Any

from django.urls import reverse


def address(record: Any, view: str = "change") -> str:
    return reverse(f"admin:{record._meta.app_label}_{record._meta.model_name}_{view}", args=[record.pk])


def row_link(row: dict[str, Any], column: str) -> str | None:
    """The path from a row to its records."""
    if column == "unit" and row.get("_component_id"):
        return reverse("admin:records_component_overview", args=[row["_component_id"]])
    if column in ("unit", "asset") and row.get("_asset_id"):
        return reverse("admin:records_asset_overview", args=[row["_asset_id"]])
    return None
