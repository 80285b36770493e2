"""A type's section of a report: for each analysis its verdict, warnings, chart and a short table."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from analytics.charts.losses import availability_text
from analytics.display import cell_text
from analytics.wording import chance, counted, percent
from fleet.analyses.outlook.advice import grouped_by
from fleet.analyses.outlook.answers import Answer, Row
from fleet.analyses.outlook.points import expected_text, is_all_but_sure
from fleet.analyses.remarks import is_note, warnings_among
from fleet.reports.parts import ASSESSMENT, FIGURES, FLEET_ASSESSMENT, FORECAST, PLAN, REPLACEMENT
from fleet.reports.plans import BUDGETS, plan_tables
from fleet.reports.subjects import Subject

TITLES = {
    FIGURES: "Failures and running time",
    ASSESSMENT: "How they fail",
    FLEET_ASSESSMENT: "How they fail in the whole fleet",
    REPLACEMENT: "When to replace or overhaul",
    FORECAST: "Failures to expect",
    PLAN: "Renewal plan",
}
_TRACK_RECORD: Row = {
    "title": "How such forecasts have done",
    "text": "Each was made in the same way, from only what was known on its date.",
    "warnings": [],
    "tables": [],
}
_HINTS = {
    "no_costs": "No costs are on record. Enter the cost of a planned replacement and of a failure on the component "
    "type, and the next report will say whether planned work pays, at what age, and for which units.",
}
_LISTED = 5
_LONGEST_TEXT = 1000


def section(subject: Subject, number: int) -> tuple[Row, dict[str, bytes]]:
    """The section, and its charts by the names of their files."""
    shown = {topic: subject.answers[topic] for topic in TITLES if topic in subject.answers}
    notices = []
    if subject.dormant:
        shown = {topic: answer for topic, answer in shown.items() if answer.verdict or answer.failed}
        notices = ["None is known to have been in service in this period."]
    warnings = {topic: _warnings(answer) for topic, answer in shown.items()}
    shared = [text for text, count in Counter(text for each in warnings.values() for text in each).items() if count > 1]
    topics, charts = [], {}
    for topic, answer in shown.items():
        drawn = []
        for place, (title, svg) in enumerate(answer.charts if topic != FLEET_ASSESSMENT else []):
            drawn.append({"file": f"chart-{number}-{topic}{'-past' * place}.svg", "title": title})
            charts[drawn[-1]["file"]] = svg
        own = [text for text in warnings[topic] if text not in shared]
        topics.append(
            {
                "title": TITLES[topic],
                "run": answer.run,
                "text": "" if answer.failed else answer.verdict or _HINTS.get(answer.error_code, answer.error),
                "warnings": [f"This analysis failed. {answer.error}", *own] if answer.failed else own,
                "chart": drawn[0] if drawn else None,
                "tables": [each for each in _tables(subject, topic) if each["rows"]],
            }
        )
        further = _losses(answer) if topic == FIGURES else BUDGETS if topic == PLAN else _TRACK_RECORD
        topics += [{**further, "run": answer.run, "chart": chart} for chart in drawn[1:]]
    about = {"number": number, "name": subject.type.name, "description": _shortened(subject.type.description)}
    notes = (_shortened(each["message"]) for answer in shown.values() for each in filter(is_note, answer.warnings))
    about["notes"] = list(dict.fromkeys(notes))
    return {**about, "dormant": subject.dormant, "warnings": [*notices, *shared], "topics": topics}, charts


def _losses(figures: Answer) -> Row:
    median, p90 = (figures.summary.get(f"repair_hours_{name}") for name in ("median", "p90"))
    text = "Over the same time, largest first."
    if median is not None:
        text += f" Half of the repairs took up to {cell_text(median)} hours, and nine in ten up to {cell_text(p90)}."
    return {"title": "What the failures cost", "text": text, "warnings": [], "tables": []}


def losses_by_type(subjects: Sequence[Subject], length: str) -> Row:
    """The Pareto of the types in the report's own period. It has no rows if nothing is known to have been lost."""
    rows: list[Row] = [each.row_of(each.period) | {"type": each.type.name} for each in subjects]
    rows = [row for row in rows if row.get("downtime_hours") is not None or row.get("cost")]
    rows.sort(key=lambda row: (-(row.get("downtime_hours") or 0), -(row["cost"] or 0)))

    def share(name: str) -> Callable[[Row], str | None]:
        total = sum(row.get(name) or 0 for row in rows)
        return lambda row: percent(row[name] / total, 2) if total > 0 and row.get(name) is not None else None

    numbers = {
        "Availability": lambda row: None if row.get("availability") is None else availability_text(row["availability"]),
        "Downtime (hours)": lambda row: row.get("downtime_hours"),
        "Share of downtime": share("downtime_hours"),
        "Known cost": lambda row: row["cost"],
        "Share of cost": share("cost"),
    }
    return table(f"Downtime and cost by type, this {length}", rows, {"Type": lambda row: row["type"]}, numbers)


def table(title: str, rows: Sequence[Any], words: Mapping[str, Any], numbers: Mapping[str, Any]) -> Row:
    """Columns of words, then of numbers: each a heading, and the function that gives a row's value.

    What is not known is left empty, and a column in which nothing is known is left out.
    """
    columns: list[tuple[str, Callable[[Any], Any], bool]] = [
        *((label, value, False) for label, value in words.items()),
        *((label, value, True) for label, value in numbers.items()),
    ]
    columns = [column for column in columns if any(column[1](row) is not None for row in rows)]
    return {
        "title": title,
        "headings": [{"label": label, "numeric": numeric} for label, _, numeric in columns],
        "rows": [
            [{"text": cell_text(value(row), ""), "numeric": numeric} for _, value, numeric in columns] for row in rows
        ],
    }


def _warnings(answer: Answer) -> list[str]:
    if answer.error_code in ("no_costs", "no_data"):
        # The first used no data, and the second repeats its warnings in its message.
        return []
    return [_shortened(each["message"]) for each in warnings_among(answer.warnings) if each["code"] != "no_units"]


def _shortened(text: str) -> str:
    line = " ".join(text.split())
    return line if len(line) <= _LONGEST_TEXT else f"{line[:_LONGEST_TEXT]}…"


def _tables(subject: Subject, topic: str) -> list[Row]:
    answer = subject.answers[topic]
    if answer.error:
        return []
    listed = [row.get("serial") for name in ("overdue", "at_risk") for row in answer.rows(name)[:_LISTED]]
    # A serial that was made up says no more than the place does.
    real = set(subject.type.components.filter(serial__in=listed, tracked=True).values_list("serial", flat=True))
    unit = {"Serial": lambda row: row["serial"] if row.get("serial") in real else None}
    unit["Asset"] = lambda row: row.get("asset")
    unit["Position"] = lambda row: row.get("position") or None
    age = {} if answer.warns("by_position") else {f"Age ({subject.scale})": lambda row: row["age"]}
    if topic == FIGURES:
        modes = answer.rows("modes")
        numbers = {"Failures": lambda row: row["failures"], "Share": lambda row: percent(row["share"] or 0, 2)}
        title = f"Commonest failure modes of those {counted(len(answer.rows('periods')), subject.period.length)}"
        return [table(title, modes[:_LISTED] if len(modes) > 1 else [], {"Mode": lambda row: row["mode"]}, numbers)]
    if topic == REPLACEMENT:
        overdue, by = answer.summary["overdue"] or 0, grouped_by(answer)
        past = f"past {'their' if by else 'that'} age"
        title = f"The oldest of the {overdue:,} units {past}. The workbook lists more"
        ages = {
            f"At age ({subject.scale})": lambda row: row["age"] or "Run to failure",
            "Units past it": lambda row: row.get("overdue"),
        }
        due = {"Due at": lambda row: row["due"]} if by else {}
        return [
            table(f"The age for each {by}", answer.rows("groups"), {"Group": lambda row: row["group"]}, ages),
            table(title if overdue > _LISTED else f"Units {past}", answer.rows("overdue")[:_LISTED], unit, age | due),
        ]
    if topic == PLAN:
        return [table(*each) for each in plan_tables(answer)]
    if topic == FORECAST:
        words = {**unit, "Why": lambda row: _shortened(row.get("reason") or "")}
        return [table("Units most at risk", answer.rows("at_risk")[:_LISTED], words, age | _risk(answer))]
    return []


def _risk(forecast: Answer) -> Row:
    """The column that tells the listed units apart."""
    months = counted(forecast.summary["months"], "month")
    if not any(map(is_all_but_sure, forecast.rows("at_risk")[:1])):
        return {f"Chance of failing in {months}": _chance}
    if forecast.summary["after_failure"] == "minimal":
        return {f"Failures expected in {months}": lambda row: expected_text(row["expected"])}
    return {"Chance of failing in the first month": lambda row: chance(row["first_month"])}


def _chance(row: Row) -> str:
    best, lower, upper = (chance(row[name]) for name in ("chance", "lower", "upper"))
    return f"{best} ({lower} to {upper})"
