"""Who changed what in a case."""

from fleet.cases.models import Action, Attachment, Case, Note
from fleet.records.versions import CHANGED, RECORDED, Edit, edits_in, latest_versions

_MOST = 1000
_VERBS = {RECORDED: "Added", CHANGED: "Changed"}


def edits_of(case: Case) -> list[tuple[Edit, str, list[str]]]:
    """The latest first, each with what was done and its details."""
    histories = [case.history.all(), *(model.history.filter(case=case.pk) for model in (Action, Note, Attachment))]
    edits = edits_in(version for history in histories for version in latest_versions(history, _MOST))
    return [(edit, _done(edit), _details(edit)) for edit in edits]


def _done(edit: Edit) -> str:
    if edit.kind == "case":
        return "Opened the case" if edit.verb == RECORDED else "Changed the case"
    return f"{_VERBS.get(edit.verb, 'Deleted')} {'a note' if edit.kind == 'note' else edit.subject}"


def _details(edit: Edit) -> list[str]:
    if edit.kind in ("note", "attachment"):
        return [edit.record.text] if edit.kind == "note" else []
    return [line for line in edit.details if not line.startswith("Case:")]
