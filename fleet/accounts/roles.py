"""The four roles, as Django groups. Permissions that an administrator adds to one are left in place."""

from typing import Any

from django.apps import apps
from django.contrib.auth.management import create_permissions
from django.contrib.auth.models import Group, Permission, User
from django.db import connection

_ALL = ("view", "add", "change", "delete")
_EVENTS = ("records.installation", "records.failure", "records.repair", "records.meterreading")
_EQUIPMENT = ("records.asset", "records.component", "records.componenttype", "records.failuremode")
_OTHER_RECORDS = ("records.site", "records.attribute", "records.arrivalage", "records.recordsmark", "records.gap")
_RESULTS = ("analyses.analysis", "analyses.run", "reports.report", "reports.schedule", "warehouse.publication")
_IMPORTS = ("importing.importjob", "importing.mapping")
_CASES = ("cases.alert", "cases.case", "cases.action")


def _grant(verbs: tuple[str, ...], *models: str) -> frozenset[str]:
    return frozenset(f"{app}.{verb}_{name}" for app, name in (model.split(".") for model in models) for verb in verbs)


_VIEWER = _grant(("view",), *_EVENTS, *_EQUIPMENT, *_OTHER_RECORDS, *_RESULTS, *_CASES, "records.import")
_ENGINEER = (
    _VIEWER
    | _grant(_ALL, *_EVENTS, *_EQUIPMENT, *_OTHER_RECORDS, *_RESULTS, *_CASES, *_IMPORTS, "api.token")
    | {"records.delete_import", "warehouse.change_publishingschedule"}
)
ROLES = {
    "viewer": _VIEWER,
    "technician": _grant(("view",), *_EQUIPMENT) | _grant(_ALL, *_EVENTS),
    "engineer": _ENGINEER,
    "administrator": _ENGINEER | _grant(_ALL, "auth.user", "auth.group"),
}


def may_use_admin(user: Any) -> bool:
    """Every role but the technician may; so may staff, with whatever permissions they have."""
    return user.is_active and (user.is_staff or user.has_perm("analyses.view_run"))


def administrators() -> list[User]:
    """Those who can log in to the admin and manage its users."""
    managers = User.objects.with_perm("auth.change_user", backend="django.contrib.auth.backends.ModelBackend")
    return [user for user in managers if user.has_usable_password() and may_use_admin(user)]


def set_up_roles(**_: Any) -> None:
    if Group._meta.db_table not in connection.introspection.table_names():
        return
    for app in apps.get_app_configs():
        create_permissions(app, verbosity=0)
    known = {f"{each.content_type.app_label}.{each.codename}": each for each in Permission.objects.select_related()}
    for name, granted in ROLES.items():
        Group.objects.get_or_create(name=name)[0].permissions.add(*(known[each] for each in granted))
