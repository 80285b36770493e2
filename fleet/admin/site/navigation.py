"""The sidebar."""

from typing import Any

from django.http import HttpRequest
from django.urls import reverse


def _list(title: str, icon: str, model: str) -> tuple[str, str, str, str]:
    app, name = model.split(".")
    return title, icon, f"admin:{app}_{name}_changelist", f"{app}.view_{name}"


# Title, icon, route, and the permission that it needs.
_SECTIONS = {
    "Fleet": (
        ("Dashboard", "dashboard", "admin:index", ""),
        _list("Component types", "category", "records.componenttype"),
        _list("Assets", "factory", "records.asset"),
        _list("Components", "settings", "records.component"),
    ),
    "Results": (
        _list("Reports", "description", "reports.report"),
        _list("Report schedules", "schedule", "reports.schedule"),
        _list("Analyses", "monitoring", "analyses.analysis"),
        _list("Runs", "history", "analyses.run"),
        _list("Warehouse", "database", "warehouse.publication"),
    ),
    "Data in": (
        ("Logbook", "smartphone", "logbook:home", "records.view_asset"),
        ("Import a file", "upload_file", "admin:importing_importjob_add", "importing.add_importjob"),
        _list("Imports", "inventory", "records.import"),
        ("Data quality", "fact_check", "admin:data_quality", "records.view_componenttype"),
    ),
    "Records": (
        _list("Installations", "swap_horiz", "records.installation"),
        _list("Failures", "error", "records.failure"),
        _list("Repairs", "build", "records.repair"),
        _list("Meter readings", "speed", "records.meterreading"),
        _list("Starts and stops of records", "date_range", "records.recordsmark"),
        ("Change log", "edit_note", "admin:change_log", "records.view_failure"),
        ("Photos of voided entries", "photo_library", "photos:voided", "records.view_failure"),
    ),
    "Set-up": (
        _list("Sites", "location_on", "records.site"),
        _list("Attributes", "label", "records.attribute"),
        _list("Saved mappings", "table_view", "importing.mapping"),
        _list("Users", "person", "auth.user"),
        _list("Roles", "group", "auth.group"),
        _list("API tokens", "key", "api.token"),
        ("API documentation", "code", "api:openapi-view", ""),
        ("System health", "monitor_heart", "admin:system_health", "analyses.view_run"),
    ),
}


def navigation(request: HttpRequest) -> list[dict[str, Any]]:
    sections = []
    for heading, links in _SECTIONS.items():
        items = [
            {"title": title, "icon": icon, "link": reverse(route)}
            for title, icon, route, permission in links
            if not permission or request.user.has_perm(permission)
        ]
        sections += [{"title": heading, "items": items}] * bool(items)
    return sections
