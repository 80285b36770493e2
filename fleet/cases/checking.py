"""Whether a case's fix works, and whether its failures have come back: runs of `before-after`, kept current."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from fleet import __version__
from fleet.analyses import runs
from fleet.analyses.models import Analysis, Run
from fleet.cases import scope
from fleet.cases.alerts.raising import raise_alert
from fleet.cases.models import Action, Alert, Case

# After a change of the records, and in any case. All are within the week for which the scheduler's runs are kept.
_OPEN = timedelta(minutes=15), timedelta(days=1)
_CLOSED = timedelta(days=1), timedelta(days=3)
_FAILED = ("unchanged", "worse")


@dataclass(frozen=True)
class Check:
    """`fix` is the action that is judged. `run` is None until the first has finished, and says if it is `stale`."""

    fix: Action | None
    run: Any = None
    fault: str = ""

    @property
    def figures(self) -> dict[str, Any]:
        return _figures(self.run) if self.run else {}

    @property
    def outcome(self) -> str | None:
        return self.figures.get("outcome")

    @property
    def label(self) -> str:
        if self.outcome:
            return self.outcome.replace("_", " ").capitalize()
        return "Cannot be judged" if self.fault or self.run else "Being checked" if self.fix else "No fix yet"

    @property
    def sentence(self) -> str:
        if self.fault:
            return f"The scope needs correcting. {self.fault}"
        if self.run:
            return self.run.verdict or f"The fix cannot be judged. {self.run.error}"
        return "The fix is being checked." if self.fix else "No fix has taken effect yet."


def check_of(case: Case) -> Check:
    """What the worker last found. Nothing is computed."""
    fix = fix_of(case)
    if (fault := scope.fault(case)) or fix is None:
        return Check(fix, fault=fault)
    return Check(fix, next(iter(_answers(case, of_return=False)), None))


def fix_of(case: Case) -> Action | None:
    """The last action to take effect. Of those on one day, a change of part comes first."""
    return case.actions.exclude(effective_on=None).order_by("-effective_on", "-new_part", "pk").first()


def refresh_all() -> None:
    """For the scheduler."""
    for pk in list(Case.objects.values_list("pk", flat=True)):
        with transaction.atomic():
            if case := Case.objects.select_for_update().filter(pk=pk).first():
                refresh(case)


def refresh(case: Case) -> None:
    """Start the runs that are due, and drop those that no longer ask what the case does. The caller locks the case."""
    wanted = {runs.fingerprint(question): question for question in _questions(case)}
    case.checks.exclude(fingerprint__in=wanted).delete()
    _alert_if_returned(case)
    for fingerprint, question in wanted.items():
        same = list(case.checks.filter(fingerprint=fingerprint).with_staleness().order_by("-pk"))
        if not same or (same[0].finished and _is_due(same[0], *(_CLOSED if case.closed_on else _OPEN))):
            # The last answer stays: it is shown until the next is there, which is then compared with it.
            last = next((run.pk for run in same if run.error_code not in Run.MISHAPS), None)
            case.checks.filter(fingerprint=fingerprint).exclude(pk=last).delete()
            case.checks.add(runs.start(question, Run.Origin.SCHEDULE))


def _is_due(run: Any, after_a_change: timedelta, in_any_case: timedelta) -> bool:
    outdated = run.stale or run.error_code in Run.MISHAPS or run.software_version != __version__
    # A run that is stopped for taking too long would be stopped again.
    soon = outdated and run.error_code != "time_limit"
    return bool(timezone.now() - run.finished_at > (after_a_change if soon else in_any_case))


def _questions(case: Case) -> list[Analysis]:
    fix, asked = fix_of(case), []
    if fix and fix.effective_on:
        asked.append({"change": fix.effective_on.isoformat(), "new_part": fix.new_part})
    # A closed case's failures are back if they are more than between the fix, or else the opening, and the closing.
    since = (fix and fix.effective_on) or case.opened_on
    if case.closed_on and since < case.closed_on:
        asked.append({"change": case.closed_on.isoformat(), "since": since.isoformat()})
    if not asked or scope.fault(case):
        return []
    where, treated = scope.conditions(case), scope.treated(case)
    if not treated and case.compared:
        where, treated = [], where
    elif not case.compared:
        # A column that is named twice accepts either value, so the narrower conditions replace the wider.
        narrowed = {scope.column_of(each) for each in treated}
        where, treated = [*(each for each in where if scope.column_of(each) not in narrowed), *treated], []
    about = {"type": case.type, "scale": case.type.default_scale, "mode": case.mode.name if case.mode else ""}
    return [
        Analysis(**about, where=where, method="before-after", options={**each, "treated": treated}) for each in asked
    ]


def _answers(case: Case, *, of_return: bool) -> list[Any]:
    """The newest first. A crash is an answer only if there is no other."""
    finished = case.checks.filter(finished_at__isnull=False).with_staleness().order_by("-pk")
    found = [run for run in finished if bool(run.options.get("since")) == of_return]
    return [run for run in found if run.error_code not in Run.MISHAPS] or found


def _figures(run: Run) -> dict[str, Any]:
    return {each["name"]: each["value"] for each in run.summary}


def _alert_if_returned(case: Case) -> None:
    """Also if it was closed before the fix could be judged, and the fix then turns out not to work."""
    if not case.closed_on:
        return
    watched, judged = _answers(case, of_return=True), _answers(case, of_return=False)
    now, before = [*(_figures(run).get("outcome") for run in judged), None, None][:2]
    if watched and _figures(watched[0]).get("outcome") == "worse":
        run, headline = watched[0], f"Failures are back since the case “{case}” was closed."
    elif now in _FAILED and before in ("too_early", "better") and timezone.localdate(judged[0].as_of) > case.closed_on:
        run, headline = judged[0], f"The fix in the closed case “{case}” does not work."
    else:
        return
    figures = _figures(run)
    counts = {"observed": figures["failures_after"], "expected": figures["expected_after"]}
    about = {"case": case, "mode": case.mode, "where": scope.conditions(case), **counts}
    raise_alert(case.type, Alert.Kind.RETURNED, f"{case.pk}.{case.closed_on}", case.closed_on, headline, **about)
