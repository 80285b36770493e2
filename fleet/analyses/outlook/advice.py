"""What to do, in sentences with no statistical term."""

import math
import re

from analytics.decisions.assessment.modes import FINDINGS, UNSTEADY
from analytics.decisions.assessment.pattern import FALLING, RISING
from analytics.wording import counted, number, percent
from fleet.analyses.outlook.answers import Answer, Row
from fleet.analyses.outlook.points import age_text, doubt
from fleet.analyses.outlook.rate_steps import RateStep

WEAR = {"wearing_out": "They wear out", "deteriorating": "They fail more and more often"}
OLD_RECORDS = "Bring the records up to date. Nothing has been entered for a long time, so failures may be missing."
MISSING_SURVIVORS = (
    "Import a list of all the units in place, and the start of records: those that never failed are missing."
)
LATE_START = "Set when the records start before acting: years in which failures went unrecorded look like wear."
SILENT_ASSETS = "Record which assets have left service: some are no longer read, yet their parts count as survivors."
NO_MODE = "Record the mode of each failure, so that these can be told apart."
_NOT_WEAR = {
    "early_failures": "It strikes soon after fitting or repair: look at supply and workmanship, not at the interval.",
    "random": "Nothing shows that age matters: look for a cause in how they are run, and hold spares.",
    "too_little_data": "Too few failures show why it happens: keep recording, and change no interval for it.",
    "spells": "It has come in spells, and not steadily with age: look at what changed in its worst months.",
}


def _planned(replacement: Answer) -> list[Row]:
    """The advice for each group for which work at a set age pays, the earliest first; or that for the whole type.

    An age whose very lower limit no unit has reached rests on the curve alone, and asks nothing of anybody yet.
    """
    whole = replacement.summary
    rows = replacement.rows("groups") or [{**whole, "lower": whole.get("age_lower")}]
    paying = [row for row in rows if row.get("policy") in ("replace", "overhaul") and row["age"] is not None]
    return [row for row in paying if (row.get("lower") or 0) <= whole.get("last_age", math.inf)]


def grouped_by(replacement: Answer) -> str:
    """The attributes that set each unit's age, in words: `asset_model` is the asset's model."""
    return re.sub(r"\b(asset|site)_", r"\1's ", replacement.summary.get("grouped_by") or "").replace("_", " ")


def _when(replacement: Answer, scale: str) -> str:
    """The age, or those of the first and last group."""
    planned = _planned(replacement)
    if not replacement.rows("groups"):
        return age_text(planned[0]["age"], scale)
    by = grouped_by(replacement)
    first, last = (f"{age_text(row['age'], scale)} ({row['group']})" for row in (planned[0], planned[-1]))
    return f"the age for their {by}: {first if len(planned) == 1 else f'from {first} to {last}'}"


def planned_work(replacement: Answer, assessment: Answer, scale: str) -> tuple[str, str] | None:
    """The sentences and their caution, if work at a set age pays."""
    if not (planned := _planned(replacement)):
        return None
    verb, when, overdue = planned[0]["policy"].capitalize(), _when(replacement, scale), replacement.summary["overdue"]
    groups = len(replacement.rows("groups"))
    text = f"{verb} the {counted(overdue, 'unit')} now past" if overdue else f"{verb} {'units ' * bool(groups)}at"
    text += f" {when}.{' Leave the other kinds to run.' * (len(planned) < groups)}"
    if overdue == 0:
        text += " None in service has reached that yet."
    if (saving := max(row.get("saving") or 0 for row in planned)) and verb == "Replace":
        kept = "those ages costs up to" if groups else "that age costs about"
        text += f" Keeping to {kept} {percent(saving, 2)} less than running to failure."
    unconfirmed = [] if assessment.summary.get("kind") in WEAR else ["the assessment does not confirm wear"]
    return text, doubt(replacement, *unconfirmed)


def spares(forecast: Answer) -> str:
    found = forecast.summary
    if not found.get("spares"):
        return ""
    days = f"{number(found['lead_time'])} days"
    if found["after_failure"] == "minimal":
        work = "failure" if forecast.warns("by_position") else "repair"
        return f"Be ready for up to {counted(found['spares'], work)} in the next {days}."
    return f"Hold {counted(found['spares'], 'spare')} for failures, if new ones take {days} to arrive."


def on_problem(
    mode: str | None, share: float, assessment: Answer, replacement: Answer, scale: str, step: RateStep | None = None
) -> str:
    """One sentence on a mode that has this share of its type's failures."""
    if assessment.failed:
        return "Why it happens could not be worked out: the type's page says why."
    if assessment.warns("missing_survivors"):
        return MISSING_SURVIVORS
    kind = _kind_of_mode(mode, share, assessment, step)
    if kind not in WEAR:
        # Missing failures look like a rate that is level, or falls.
        if assessment.warns("old_records") and kind != "too_little_data":
            return "Bring the records up to date before acting on it."
        return _on_step(step) if step and kind in ("random", "spells") else _NOT_WEAR[kind]
    if assessment.warns("unrecorded_years"):
        return LATE_START
    opening = "It comes with age" if kind == "wearing_out" else "It comes more and more often"
    if planned := _planned(replacement):
        units = "units" if replacement.rows("groups") else "each unit"
        return f"{opening}: {planned[0]['policy']} {units} at {_when(replacement, scale)}."
    if replacement.error_code == "no_costs":
        return f"{opening}: enter the type's costs, to learn whether planned work pays."
    if replacement.summary:
        return f"{opening}, but planned work would not pay at any age seen so far: look for the cause, and hold spares."
    if replacement.error_code == "no_data":
        return f"{opening}: look for the cause. To weigh an overhaul, record when the units were installed."
    return f"{opening}: inspect the oldest units first."


def _on_step(step: RateStep) -> str:
    when = f"since about {step.since.month_name()} {step.since.year}"
    if step.is_rise:
        return f"It has been more frequent {when}, and not from age: ask what changed in supply, duty or recording."
    return f"It has been rarer {when}: check that it is still recorded and, if so, keep up whatever changed then."


def _kind_of_mode(mode: str | None, share: float, assessment: Answer, step: RateStep | None) -> str:
    """What the mode shows by itself. If none shows anything, the one that makes up most is as its type is, unless its
    own step may be all that the type's trend comes from.
    """
    whole: str = assessment.summary.get("kind", "too_little_data")
    shown = {row["mode"]: _kind_shown(row, assessment) for row in assessment.rows("modes")}
    is_explained = step and whole == "deteriorating" and shown.get(mode) == "random"
    if share > 0.5 and not is_explained and set(shown.values()) <= {"random", "too_little_data"}:
        return whole
    return shown.get(mode, "too_little_data")


def _kind_shown(row: Row, assessment: Answer) -> str:
    if row["finding"].endswith(UNSTEADY):
        return "spells"
    if row["finding"].startswith(FINDINGS[RISING]):
        whole: str = assessment.summary.get("kind", "")
        is_repaired = assessment.summary.get("model") in ("power-law", "constant")
        return whole if whole in WEAR else "deteriorating" if is_repaired else "wearing_out"
    if row["finding"].startswith(FINDINGS[FALLING]):
        return "early_failures"
    return "too_little_data" if row["p"] is None else "random"
