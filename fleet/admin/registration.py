"""Importing this module registers every screen."""

from fleet.admin.analyses import runs, saved
from fleet.admin.cases import actions, alerts, cases
from fleet.admin.imports import wizard
from fleet.admin.records import equipment, events, gaps
from fleet.admin.reports import archive, exports
from fleet.admin.site import users

__all__ = [
    "actions",
    "alerts",
    "archive",
    "cases",
    "equipment",
    "events",
    "exports",
    "gaps",
    "runs",
    "saved",
    "users",
    "wizard",
]
