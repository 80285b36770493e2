"""The figures at the head of the first screen, of a type's page and of a report, under one set of words."""

from collections.abc import Iterable

from analytics.wording import counted
from fleet.analyses.outlook.answers import Answer, Row
from fleet.analyses.outlook.points import expected_text

LABELS = {
    "recent_failures": ("Failures", "in the last 12 months"),
    "in_service": ("Units in service", "installed, with records kept"),
    "due": ("Units due", "for planned work"),
    "expected_failures": ("Failures expected", "in the next year"),
}


def figures_of(in_service: int | None, replacement: Answer, forecast: Answer) -> Row:
    """None is not known. Where nothing is in service, nothing is due or expected."""
    if in_service == 0:
        return {"in_service": 0, "due": 0, "expected_failures": 0}
    due, expected = replacement.summary.get("overdue"), forecast.summary.get("expected")
    return {"in_service": in_service, "due": due, "expected_failures": expected}


def total(label: str, note: str, values: Iterable[float | None]) -> Row:
    """The sum over the types, which says so if some are missing from it."""
    values = list(values)
    known = [value for value in values if value is not None]
    if 0 < len(known) < len(values):
        note += f" ({len(known):,} of {counted(len(values), 'type')})"
    return {"value": expected_text(sum(known)) if known else None, "label": label, "note": note, "sum": sum(known)}


def totals(figures: list[Row], names: Iterable[str] = LABELS) -> dict[str, Row]:
    """Those that are known. Types with nothing in service do not make up a figure that the others lack."""
    active = [each for each in figures if each["in_service"] != 0] or figures
    found = {
        name: total(*LABELS[name], (each[name] for each in (figures if name == "recent_failures" else active)))
        for name in names
    }
    return {name: each for name, each in found.items() if each["value"] is not None}
