"""Whether a case's fix works, and whether its failures have come back: runs of `before-after`, kept current."""

import logging
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from django.db import OperationalError, transaction
from django.db.models import Q
from django.utils import timezone

from analytics.decisions.before_after.wording import OUTCOMES
from analytics.wording import counted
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
logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Check:
    """`fix` is the action that is judged. `run` is None until the first has finished, and says if it is `stale`."""

    fix: Action | None
    run: Any = None
    fault: str = ""

    @property
    def figures(self) -> dict[str, Any]:
        return {each["name"]: each["value"] for each in self.run.summary} if self.run else {}

    @property
    def outcome(self) -> str | None:
        return self.figures.get("outcome")

    @property
    def returned_on(self) -> date | None:
        """From when the failures are back, after a time in which the fix worked."""
        return date.fromisoformat(day) if (day := self.figures.get("returned_on")) else None

    @property
    def label(self) -> str:
        if self.returned_on:
            return str(Alert.Kind.RETURNED.label)
        if self.outcome:
            return OUTCOMES[self.outcome]
        return "Cannot be judged" if self.fault or self.run else "Being checked" if self.fix else "No fix"

    @property
    def sentence(self) -> str:
        if self.fault:
            return f"The scope needs correcting. {self.fault}"
        if self.run:
            return self.run.verdict or f"The fix cannot be judged. {self.run.error}"
        return "The fix is being checked." if self.fix else "No fix has taken effect."


def check_of(case: Case) -> Check:
    """What the worker last found. Nothing is computed."""
    fix = fix_of(case)
    if (fault := scope.fault(case)) or fix is None:
        return Check(fix, fault=fault)
    return Check(fix, next(iter(_answers(case)), None))


def fix_of(case: Case) -> Action | None:
    """The last action to take effect. Of those on one day, a change of part comes first."""
    return case.actions.exclude(effective_on=None).order_by("-effective_on", "-new_part", "pk").first()


def refresh_all() -> None:
    """For the scheduler. A fault in one case holds up no other."""
    watched = Case.objects.filter(Q(actions__effective_on__isnull=False) | Q(closed_on__isnull=False))
    for pk in sorted(set(watched.values_list("pk", flat=True))):
        try:
            with transaction.atomic():
                if case := Case.objects.select_for_update().filter(pk=pk).first():
                    refresh(case)
        except OperationalError:
            raise
        except Exception:
            logger.exception("Case %s could not be checked.", pk)


def refresh(case: Case) -> None:
    """Start a run if one is due, and drop those that no longer ask what the case does. The caller locks the case."""
    if (question := _question(case)) is None:
        case.checks.all().delete()
        return
    case.checks.exclude(fingerprint=runs.fingerprint(question)).delete()
    _alert_if_returned(case)
    same = list(case.checks.with_staleness().order_by("-pk"))
    if not same or (same[0].finished and _is_due(same[0], *(_CLOSED if case.closed_on else _OPEN))):
        # The last answer stays: it is shown until the next is there, which is then compared with it.
        answered = [run.pk for run in same if run.error_code not in Run.MISHAPS]
        case.checks.exclude(pk__in=answered[:1]).delete()
        case.checks.add(runs.start(question, Run.Origin.SCHEDULE))


def _is_due(run: Any, after_a_change: timedelta, in_any_case: timedelta) -> bool:
    outdated = run.stale or run.error_code in Run.MISHAPS or run.software_version != __version__
    # A run that is stopped for taking too long would be stopped again.
    soon = outdated and run.error_code != "time_limit"
    return bool(timezone.now() - run.finished_at > (after_a_change if soon else in_any_case))


def _question(case: Case) -> Analysis | None:
    if (fix := fix_of(case)) and fix.effective_on:
        options = {"change": fix.effective_on.isoformat(), "new_part": fix.new_part}
    elif case.closed_on and case.opened_on < case.closed_on:
        # With no fix, its failures are back if they are more than while it was open.
        options = {"change": case.closed_on.isoformat(), "since": case.opened_on.isoformat()}
    else:
        return None
    if scope.fault(case):
        return None
    where, treated = scope.conditions(case), scope.treated(case)
    if not treated and case.compared:
        where, treated = [], where
    elif not case.compared:
        # A column that is named twice accepts either value, so the narrower conditions replace the wider.
        narrowed = {scope.column_of(each) for each in treated}
        where, treated = [*(each for each in where if scope.column_of(each) not in narrowed), *treated], []
    about = {"type": case.type, "scale": case.type.default_scale, "mode": case.mode.name if case.mode else ""}
    return Analysis(**about, where=where, method="before-after", options={**options, "treated": treated})


def _answers(case: Case) -> list[Any]:
    """The newest first. A crash is an answer only if there is no other."""
    finished = list(case.checks.filter(finished_at__isnull=False).with_staleness().order_by("-pk"))
    return [run for run in finished if run.error_code not in Run.MISHAPS] or finished


def _alert_if_returned(case: Case) -> None:
    """Also if it was closed before the fix could be judged, and the fix then turns out not to work.

    Once for each fix, so that closing the case again does not tell what is known; with no fix, for each closing.
    """
    if not case.closed_on or not (answers := _answers(case)):
        return
    fix = fix_of(case)
    now, before = Check(fix, answers[0]), Check(fix, answers[1] if answers[1:] else None)
    start = (fix and fix.effective_on) or case.closed_on
    since, headline = start, f"Failures are back in the closed case “{case}”."
    if fix and now.returned_on:
        since, period, against = now.returned_on, "since_return", "while the fix worked"
    elif not fix and now.outcome == "worse":
        period, against = "after", "while the case was open"
    elif fix and now.outcome in _FAILED and before.outcome in ("too_early", "better"):
        if timezone.localdate(now.run.as_of) <= case.closed_on:
            return
        headline, period, against = f"The fix in the closed case “{case}” does not work.", "after", "before the fix"
    else:
        return
    observed, expected = (now.figures[f"{name}_{period}"] for name in ("failures", "expected"))
    detail = f"{counted(observed, 'failure')} since {since}, against {expected:,.1f} at the rate {against}."
    about = {"case": case, "mode": case.mode, "where": scope.conditions(case), "site": scope.only_site(case)}
    counts = {"observed": observed, "expected": expected, "detail": detail}
    raise_alert(case.type, Alert.Kind.RETURNED, f"{case.pk}.{start}", since, headline, **about, **counts)
