"""Renewal plans: which saved one stands for a type, and the workbook that a planner hands on."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from django.db.models import Max, QuerySet
from django.utils import timezone

from analytics.code_words import in_words
from analytics.registry import find_method
from fleet.analyses import storage
from fleet.analyses.figures import as_text
from fleet.analyses.models import Analysis, Run, RunTable
from fleet.analyses.renames import in_todays_names
from fleet.analyses.sheets import sheet_of
from fleet.records.models import ComponentType
from fleet.tabular.workbook_writing import workbook_bytes

METHOD = "plan"
_SHEETS = {"renewals": "Renewals", "years": "By year", "budgets": "Other budgets"}


def saved_plans() -> QuerySet[Any]:
    """The one that was saved last comes first."""
    plans = Analysis.objects.filter(method=METHOD, type__isnull=False).annotate(latest_run=Max("runs"))
    return plans.order_by("-named_at", "-pk")


def standing_plans(saved: Iterable[Analysis], where: Sequence[str] = ()) -> dict[int | None, Analysis]:
    """By type, the last saved of those for all modes and for today, under just these conditions. Reports repeat it."""
    general = [in_todays_names(plan) for plan in saved if not (plan.mode or plan.fixed_as_of)]
    return {plan.type_id: plan for plan in reversed(general) if _folded(plan.where) == _folded(where)}


def standing_plan(kind: ComponentType, where: Sequence[str] = ()) -> Analysis | None:
    return standing_plans(saved_plans().filter(type=kind), where).get(kind.pk)


def _folded(where: Sequence[str]) -> set[str]:
    return {condition.casefold() for condition in where}


def has_costs(kind: ComponentType) -> bool:
    return bool(kind.planned_cost) and kind.failure_cost is not None


def planners_workbook(run: Run) -> bytes:
    """The renewals, then the years and other budgets, then what the plan rests on."""
    tables = {table.name: table for table in run.tables.filter(role=RunTable.Role.RESULT, name__in=_SHEETS)}
    return workbook_bytes({title: _sheet(tables[name]) for name, title in _SHEETS.items()} | {"About": _about(run)})


def _sheet(table: RunTable) -> pd.DataFrame:
    headings = {column["name"]: column["label"] for column in storage.shown_columns(table)}
    # A life's number means nothing to those who do the work.
    return sheet_of(storage.read_rows(table), {name: label for name, label in headings.items() if name != "unit"})


def _about(run: Run) -> pd.DataFrame:
    options = find_method(METHOD).options
    lines = [
        ("Records up to", run.as_of and timezone.localtime(run.as_of)),
        ("In short", run.verdict),
        *(("Note", warning["message"]) for warning in run.warnings),
        *((each["label"], in_words("summary", each["name"], each["value"])) for each in run.summary),
        *((f"Option: {options[name].label}", as_text(value)) for name, value in run.options.items() if value),
    ]
    return sheet_of(({"label": label, "value": it} for label, it in lines), {"label": "Plan", "value": run.scope})
