"""The sidebar: what the user's role needs most days, and all else that it may open in groups that start folded."""

from typing import Any, NamedTuple

from django.http import HttpRequest
from django.urls import reverse

_EVERYONE = ""


class _Link(NamedTuple):
    """It stands at the top for those who have the permission `daily`, and otherwise in its group."""

    title: str
    icon: str
    route: str
    permission: str = _EVERYONE
    daily: str | None = None


def _list(title: str, icon: str, model: str, daily: str | None = None) -> _Link:
    app, name = model.split(".")
    return _Link(title, icon, f"admin:{app}_{name}_changelist", f"{app}.view_{name}", daily)


_GROUPS = {
    "Results": (
        _Link("Dashboard", "dashboard", "admin:index", daily=_EVERYONE),
        _list("Alerts", "notifications", "cases.alert", _EVERYONE),
        _list("Cases", "assignment", "cases.case", _EVERYONE),
        _list("Component types", "category", "records.componenttype", _EVERYONE),
        _Link("Renewal plans", "event_repeat", "admin:renewal_plans", "analyses.view_run", _EVERYONE),
        _list("Reports", "description", "reports.report", _EVERYONE),
        _list("Analyses", "monitoring", "analyses.analysis", "analyses.add_analysis"),
        _list("Runs", "history", "analyses.run"),
        _list("Report schedules", "schedule", "reports.schedule"),
        _list("Warehouse", "database", "warehouse.publication"),
    ),
    "Records": (
        _Link("Logbook", "smartphone", "logbook:home", "records.view_asset", "records.add_failure"),
        _Link("Import a file", "upload_file", "admin:importing_importjob_add", "importing.add_importjob", _EVERYONE),
        _list("Assets", "factory", "records.asset"),
        _list("Components", "settings", "records.component"),
        _list("Installations", "swap_horiz", "records.installation"),
        _list("Failures", "error", "records.failure"),
        _list("Repairs", "build", "records.repair"),
        _list("Meter readings", "speed", "records.meterreading"),
        _list("Starts and stops of records", "date_range", "records.recordsmark"),
        _list("Gaps in the records", "event_busy", "records.gap"),
        _list("Imports", "inventory", "records.import"),
        _Link("Data quality", "fact_check", "admin:data_quality", "records.view_componenttype"),
        _Link("Change log", "edit_note", "admin:change_log", "records.view_failure"),
        _Link("Photos of voided entries", "photo_library", "photos:voided", "records.view_failure"),
    ),
    "Set-up": (
        _list("Users", "person", "auth.user", "auth.change_user"),
        _list("Roles", "group", "auth.group"),
        _list("Sites", "location_on", "records.site"),
        _list("Attributes", "label", "records.attribute"),
        _list("Saved mappings", "table_view", "importing.mapping"),
        _list("API tokens", "key", "api.token"),
        _Link("API documentation", "code", "api:openapi-view"),
        _Link("System health", "monitor_heart", "admin:system_health", "analyses.view_run"),
    ),
}


def navigation(request: HttpRequest) -> list[dict[str, Any]]:
    def has(permission: str | None) -> bool:
        return permission is not None and (permission == _EVERYONE or request.user.has_perm(permission))

    groups: dict[str, list[dict[str, str]]] = {"": []}
    for heading, links in _GROUPS.items():
        for link in (each for each in links if has(each.permission)):
            item = {"title": link.title, "icon": link.icon, "link": reverse(link.route)}
            groups.setdefault("" if has(link.daily) else heading, []).append(item)
    return [{"title": heading, "items": items, "collapsible": bool(heading)} for heading, items in groups.items()]
