"""Writes the tables of results.md."""

import math
import re
from collections.abc import Sequence

from benchmarks.calibration.reasons import Reason, reason_for
from benchmarks.calibration.scoring import Column, Score
from benchmarks.calibration.study import Study

MARKER = "<!-- The rest of this page is written by the study. -->"
_SECTION = re.compile(r"^(## \[([\w-]+)\].*?)(?=^## |\Z)", re.DOTALL | re.MULTILINE)
_NOT_FIGURES = {"| ", "| ---", "| Samples (error)", "| Mean failures", "| Refused"}


def render(results: Sequence[tuple[Study, list[Column]]], chance: float) -> str:
    lines, method = [], ""
    for study, columns in results:
        if study.method != method:
            method = study.method
            lines += [f"## [{method}](../../docs/methods/{method}.md)", ""]
        lines += [study.model, "", *_table(columns, chance), ""]
    return "\n".join(lines)


def totals(tables: str) -> str:
    """Counted from the tables' own marks, since they may come from several runs."""
    rows = [line.split(" | ") for line in tables.replace(" |\n", " | \n").splitlines() if line.startswith("| ")]
    designs = sum(len(row) - 2 for row in rows if row[0] == "| Samples (error)")
    cells = [cell for row in rows if row[0] not in _NOT_FIGURES for cell in row[1:] if cell]
    marked, bold = (sum(cell.startswith(mark) for cell in cells) for mark in ("*", "**"))
    return (
        f"Of {len(cells)} figures in {designs} designs, {len(cells) - marked} meet the target and {marked - bold} miss "
        f"it within Monte Carlo error. The other {bold} are in bold, with their reasons."
    )


def updated(text: str, tables: str, methods: Sequence[str]) -> str:
    """The page with these sections in place of their old ones, in the order of the `methods`."""
    introduction, _, old = text.partition(MARKER)
    sections = {name: section.strip() for each in (old, tables) for section, name in _SECTION.findall(each)}
    body = "\n\n".join(sections[name] for name in dict.fromkeys(methods) if name in sections) + "\n"
    return f"{introduction}{MARKER}\n\n{totals(body)}\n\n{body}"


def _table(columns: Sequence[Column], chance: float) -> list[str]:
    notes: list[Reason] = []
    is_test = {name: score.is_test for column in columns for name, score in column.scores.items()}
    rows = [
        ["", *(column.title for column in columns)],
        ["---"] * (len(columns) + 1),
        ["Samples (error)", *(f"{one.samples:,} (±{100 * math.sqrt(0.0475 / one.samples):.1f})" for one in columns)],
        ["Mean failures", *(f"{column.failures:.0f}" for column in columns)],
    ]
    if any(column.refusals for column in columns):
        refused = (", ".join(f"{count} `{code}`" for code, count in sorted(one.refusals.items())) for one in columns)
        rows.append(["Refused", *(text or "0" for text in refused)])
    for name in sorted(is_test, key=is_test.__getitem__):
        rows.append([f"Size: {name}" if is_test[name] else name, *(_cell(one, name, chance, notes) for one in columns)])
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return lines + [""] * bool(notes) + [f"{place}. {note.text}" for place, note in enumerate(notes, 1)]


def _cell(column: Column, name: str, chance: float, notes: list[Reason]) -> str:
    """Adds to `notes` any reason that it is the first to cite."""
    if (score := column.scores.get(name)) is None:
        return ""
    text, marks = percentage(score), []
    for fault in score.faults(chance):
        reason = reason_for(column, name, fault, chance)
        if reason and reason not in notes:
            notes.append(reason)
        marks.append(str(notes.index(reason) + 1) if reason else "unexplained")
    if marks:
        text = f"**{text}**<sup>{','.join(dict.fromkeys(marks))}</sup>"
    elif not score.on_target:
        text = f"*{text}*"
    counts = {"o": score.open, "n": score.samples - score.answered}
    return " ".join([text, *(f"{letter}{count}" for letter, count in counts.items() if count)])


def percentage(score: Score) -> str:
    """The size of a test, or the coverage of an interval."""
    if not score.answered:
        return "none"
    return f"{100 * (score.error_rate if score.is_test else 1 - score.error_rate):.1f}"
