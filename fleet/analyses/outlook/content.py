"""Working out one type's outlook, for the whole fleet or for a site."""

import logging
from collections.abc import Callable
from datetime import datetime

import numpy as np

from analytics import AnalysisError
from analytics.registry import find_method
from analytics.results import plain
from analytics.wording import chance
from fleet.analyses import rankings
from fleet.analyses.computing import analyse, gather
from fleet.analyses.outlook import advice
from fleet.analyses.outlook.answers import Answer, Row, answer_of, is_little
from fleet.analyses.outlook.points import doubt, expected_text, first_month_doubt, is_all_but_sure
from fleet.analyses.outlook.problems import Past, problems_of
from fleet.analyses.outlook.totals import LABELS, figures_of
from fleet.lifetimes.carriers import carriers
from fleet.lifetimes.counts import count_in_service
from fleet.lifetimes.selection import Selection, SelectionError, select
from fleet.records.models import DAYS, ComponentType, Site

_TABLES = ("modes", "groups", "overdue", "months", "at_risk", "curve")
_UNITS_NAMED, _POINTS_OF_CURVE = 5, 120
_FAULT = "fleetlife met a fault of its own. The worker's log has the details."
logger = logging.getLogger(__name__)


def work_out(kind: ComponentType, site: Site | None, as_of: datetime, pause: Callable[[], None]) -> Row:
    """Empty if the type has never been at the site. `pause` is called before each analysis."""
    if site and not carriers(kind).filter(site=site).exists():
        return {}
    try:
        return _worked_out(kind, site, as_of, pause)
    except Exception:
        logger.exception("The outlook of %s could not be made", kind)
        return {"figures": dict.fromkeys(LABELS), "verdict": _FAULT, "failed": True, "problems": [], "at_risk": []}


def _worked_out(kind: ComponentType, site: Site | None, as_of: datetime, pause: Callable[[], None]) -> Row:
    where, refusal = [f"site={site.name}"] if site else [], None
    try:
        selection = select(kind, as_of=as_of, where=where)
    except SelectionError as fault:
        # Its meter has no readings. Units and failures can be counted all the same.
        selection = select(kind, scale=DAYS, as_of=as_of, where=where)
        refusal = Answer(error_code=fault.code, error=str(fault))

    def ask(method: str, *, wanted: bool = True) -> Answer:
        if refusal or not wanted:
            return refusal or Answer()
        pause()
        if method == "forecast" and not site:
            return answer_of(rankings.renew(kind), _TABLES)
        return _guarded(selection, method)

    in_service, past = count_in_service(selection), Past.of(selection)
    forecast, assessment = ask("forecast", wanted=in_service > 0), ask("assess")
    replacement, survival = ask("replacement", wanted=in_service > 0), ask("kaplan-meier", wanted=not site)
    answers = (forecast, assessment, replacement)
    return {
        "figures": {"recent_failures": past.recent() if past else 0, **figures_of(in_service, replacement, forecast)},
        "kind": assessment.summary.get("kind"),
        "verdict": assessment.verdict or assessment.error,
        "caution": doubt(assessment),
        "failed": any(each.failed for each in answers),
        "faults": [each.error for each in (forecast, replacement) if each.failed],
        "old_records": in_service > 0 and any(each.warns("old_records") for each in answers),
        "problems": problems_of(selection, past, *answers) if past and in_service else [],
        "due": _due(kind, replacement, assessment, selection.scale),
        "at_risk": [_at_risk(row) for row in _with_ids(kind, forecast.rows("at_risk"))],
        "spares": _spares(forecast),
        "past": dict(zip(past.months, past.by_month(), strict=True)) if past else {},
        "months": [
            {key: row[key] for key in ("start", "expected", "lower", "upper")} for row in forecast.rows("months")
        ],
        "no_forecast": forecast.error,
        "curve": _thinned(survival.rows("curve")),
        "no_curve": survival.error,
    }


def _guarded(selection: Selection, method: str) -> Answer:
    """A fault in one analysis must not cost the type its place on the first screen."""
    try:
        return _computed(selection, method)
    except Exception:
        logger.exception("The %s of %s failed", method, selection.type)
        return Answer(error_code="internal_error", error=_FAULT)


def _with_ids(kind: ComponentType, units: list[Row]) -> list[Row]:
    units = units[:_UNITS_NAMED]
    parts = {each.serial: each for each in kind.components.filter(serial__in=[row["serial"] for row in units])}
    found = ((row, parts.get(row["serial"])) for row in units)
    return [{**row, "component": part and part.pk, "has_no_serial": part and not part.tracked} for row, part in found]


def _unit(row: Row) -> Row:
    return {key: row[key] for key in ("component", "serial", "has_no_serial", "asset", "position")}


def _due(kind: ComponentType, replacement: Answer, assessment: Answer, scale: str) -> Row | None:
    if not (replacement.summary.get("overdue") and (work := advice.planned_work(replacement, assessment, scale))):
        return None
    oldest = [_unit(row) for row in _with_ids(kind, replacement.rows("overdue"))]
    return {"count": replacement.summary["overdue"], "text": work[0], "caution": work[1], "oldest": oldest}


def _at_risk(row: Row) -> Row:
    """A unit that is repaired is all but sure to fail, and its count says more."""
    text = f"{chance(row['chance']).capitalize()} chance of failing in the next year"
    if row["expected"] > 1.5:
        text = f"About {expected_text(row['expected'])} failures expected in the next year"
    elif is_all_but_sure(row):
        text = f"{chance(row['first_month']).capitalize()} chance of failing in the next month"
    return {
        **_unit(row),
        "chance": row["chance"],
        "expected_failures": row["expected"],
        "text": f"{text}: {row['reason']}.",
    }


def _spares(forecast: Answer) -> Row | None:
    if not (text := advice.spares(forecast)):
        return None
    return {"count": forecast.summary["spares"], "text": text, "caution": first_month_doubt(forecast)}


def _thinned(curve: list[Row]) -> list[list[float]]:
    """The age, the share that survives it and its limits, at about equal steps of age."""
    rows = [row for row in curve if row["survival"] is not None]
    if len(rows) > _POINTS_OF_CURVE:
        ages = [row["time"] for row in rows]
        last = np.searchsorted(ages, np.linspace(ages[0], ages[-1], _POINTS_OF_CURVE), "right") - 1
        rows = [rows[index] for index in np.unique(last)]
    return [
        [row["time"], *(row["survival"] if row[key] is None else row[key] for key in ("survival", "lower", "upper"))]
        for row in rows
    ]


def _computed(selection: Selection, method_name: str) -> Answer:
    """With the method's default options. Nothing is stored or drawn, which for a small type is most of a run's work."""
    method = find_method(method_name)
    try:
        feed = gather(method, selection, "", {})
        result = analyse(method, selection, feed, {})
    except AnalysisError as refusal:
        return Answer(error_code=refusal.code, error=str(refusal))
    return Answer(
        verdict=result.verdict,
        summary=plain(result.summary),
        warnings=[caution.to_dict() for caution in result.warnings],
        tables={name: plain(result.tables[name].to_dict("records")) for name in _TABLES if name in result.tables},
        leaves_out_little=is_little(feed.derived.left_out["failures"].tolist(), len(feed.derived.rows), result.summary),
    )
