"""Cases as plain rows, so that the API, the report, the export and the warehouse say the same."""

from typing import Any

from fleet.cases import scope
from fleet.cases.checking import check_of
from fleet.cases.models import Action, Attachment, Case, Note

Row = dict[str, Any]
FIGURES = (
    "failures_after",
    "expected_after",
    *(f"{name}{limit}" for name in ("ratio", "failures_saved", "money_saved") for limit in ("", "_lower", "_upper")),
    "months_needed",
)


def case_row(case: Case) -> Row:
    """What was left empty is None."""
    check, own = check_of(case), ("title", "description", "status", "cause_category", "root_cause")
    return {
        "case_id": case.pk,
        **{name: getattr(case, name) or None for name in own},
        "component_type": case.type.name,
        "mode": case.mode.name if case.mode else None,
        "where": scope.conditions(case),
        "treated": scope.treated(case),
        "compared": case.compared,
        "owner": case.owner.username if case.owner else None,
        "opened_on": case.opened_on,
        "closed_on": case.closed_on,
        "effective_on": check.fix.effective_on if check.fix else None,
        "outcome": check.outcome,
        "returned_on": check.returned_on,
        "verdict": check.sentence,
        "checked_at": check.run.as_of if check.run else None,
        "run": check.run.pk if check.run else None,
        **{name: check.figures.get(name) for name in FIGURES},
    }


def action_row(action: Action) -> Row:
    return {
        "action_id": action.pk,
        "case_id": action.case_id,
        "title": action.title,
        "owner": action.owner.username if action.owner else None,
        **{name: getattr(action, name) for name in ("due_on", "done_on", "effective_on", "new_part")},
        "overdue": action.is_overdue,
    }


def entry_row(entry: Note | Attachment) -> Row:
    own = {"text": entry.text} if isinstance(entry, Note) else {"name": entry.name, "size": entry.size}
    who = entry.added_by.username if entry.added_by else None
    return {"id": entry.pk, "case_id": entry.case_id, "added_by": who, "added_at": entry.added_at, **own}


def flat(row: Row) -> Row:
    """A case's row for a table, whose cells hold no lists, and which outlasts the run."""
    texts = {"conditions": ", ".join(row["where"]) or None, "treated": ", ".join(row["treated"]) or None}
    return {name: value for name, value in row.items() if name not in ("where", "run")} | texts
