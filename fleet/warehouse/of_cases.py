"""What is published of cases: how they stand now, whatever the publication's as-of moment."""

from fleet.cases.facts import Row, action_row, case_row, flat
from fleet.cases.models import Action, Case
from fleet.warehouse import tables
from fleet.warehouse.storing import Contents


def add_cases(contents: Contents) -> None:
    contents.add(tables.cases, [_with_numbers(flat(case_row(case))) for case in Case.objects.all()])
    actions = Action.objects.select_related("owner")
    contents.add(tables.case_actions, [_with_numbers(action_row(action)) for action in actions])


def _with_numbers(row: Row) -> Row:
    return {name: int(value) if isinstance(value, bool) else value for name, value in row.items()}
