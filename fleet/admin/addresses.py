"""Where a record's screens are."""

import re
from typing import Any

from django.http import HttpRequest
from django.urls import reverse


def address(record: Any, view: str = "change") -> str:
    return reverse(f"admin:{record._meta.app_label}_{record._meta.model_name}_{view}", args=[record.pk])


def asked_for(request: HttpRequest, name: str, model: Any) -> Any:
    """The record whose id is that parameter of the address, if there is one."""
    pk = request.GET.get(name, "")
    return model.objects.filter(pk=pk).first() if re.fullmatch("[0-9]{1,18}", pk) else None


def row_link(row: dict[str, Any], column: str) -> str | None:
    """The path from a row to its records."""
    if column == "unit" and row.get("_component_id"):
        return reverse("admin:records_component_overview", args=[row["_component_id"]])
    if column in ("unit", "asset") and row.get("_asset_id"):
        return reverse("admin:records_asset_overview", args=[row["_asset_id"]])
    return None
