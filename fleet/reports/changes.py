"""What has changed for a type: against the period before, and against what the previous report said."""

from collections.abc import Iterator
from datetime import date

from analytics.decisions.figures.wording import period_alert
from analytics.wording import counted
from fleet.analyses.outlook.answers import KINDS, Row
from fleet.analyses.outlook.points import Point, age_text, doubt, expected_text, first_month_doubt
from fleet.reports.periods import Period
from fleet.reports.subjects import Subject

# In order of importance.
_NEW_ALERT, _SURGE, _ALERT, _OFF_FORECAST, _ASSESSMENT, _OFFENDER, _TREND, _POLICY, _COUNT = range(9)
_NOTABLE_SHIFT = 0.1


def remembered(subject: Subject) -> Row:
    """What the next report compares itself with. It is archived, since the runs will be gone by then."""
    months, advice = subject.forecast.rows("months"), subject.replacement.summary
    return {
        "type": subject.type.pk,
        "scale": subject.scale,
        "failures": subject.failures,
        "kind": subject.assessment.summary.get("kind"),
        "policy": advice.get("policy"),
        "age": advice.get("age"),
        "trend": subject.figures.summary.get("trend"),
        "alerts": [_key(alert) for alert in subject.alerts],
        "month": {name: months[0][name] for name in ("start", "end", "expected", "lower", "upper")} if months else None,
        "forecast_doubt": first_month_doubt(subject.forecast),
        "first_day": subject.period.first_day.isoformat(),
    }


def changes(subject: Subject, before: Row) -> Iterator[Point]:
    """`before` is what the previous report remembered, or empty."""
    for raised in subject.raised:
        rank = _NEW_ALERT if raised.status == raised.Status.NEW else _ALERT
        yield Point(rank, abs((raised.observed or 0) - (raised.expected or 0)), raised.told)
    caution = doubt(subject.figures)
    for alert in subject.alerts:
        if _key(alert) not in before.get("alerts", ()):
            rank = _SURGE if alert["kind"] in ("period", "silence") else _OFFENDER
            text = _surge(alert, subject.period) if alert["kind"] == "period" else alert["message"]
            yield Point(rank, abs(alert["observed"] - alert["expected"]), text, caution)
    yield from _count(subject, before)
    kind = subject.assessment.summary.get("kind")
    if kind and before.get("kind") and kind != before["kind"]:
        text = f"Now assessed as “{KINDS[kind].lower()}”; the last report said “{KINDS[before['kind']].lower()}”."
        yield Point(_ASSESSMENT, subject.in_service or 0, text, doubt(subject.assessment))
    trend = subject.figures.summary.get("trend")
    if trend in ("rising", "falling") and trend != before.get("trend"):
        span = counted(len(subject.figures.rows("periods")), subject.period.length)
        yield Point(_TREND, trend == "rising", f"The failure rate has been {trend} over the last {span}.", caution)
    yield from _policy(subject, before)


def _surge(alert: Row, period: Period) -> str:
    return period_alert(
        str(period), alert["measure"], alert["observed"], alert["expected"], f"earlier {period.length}s"
    )


def _key(alert: Row) -> list[str]:
    return [alert["kind"], alert["name"], alert["measure"]]


def _count(subject: Subject, before: Row) -> Iterator[Point]:
    failures, earlier, period = subject.failures, subject.failures_before, subject.period
    if failures is None:
        if earlier is not None:
            yield Point(_TREND, 0, f"No running time is on record for this {period.length}, unlike the one before.")
        return
    follows = before.get("first_day") == period.previous.first_day.isoformat()
    text, caution, unforeseen = counted(failures, "failure"), doubt(subject.figures, but="left_out"), False
    if earlier is not None:
        text += f", against {earlier:,} the {period.length} before"
        if follows and before["failures"] not in (None, earlier):
            text += f" (then reported as {before['failures']:,})"
    text += "."
    if follows and before["month"]:
        comparison, unforeseen = _against_forecast(failures, period, before["month"])
        text += f" {comparison}"
    if unforeseen:
        yield Point(_OFF_FORECAST, failures, text, caution or before["forecast_doubt"])
    elif failures or earlier:
        yield Point(_COUNT, abs(failures - (earlier or 0)), text, caution)


def _against_forecast(failures: int, period: Period, month: Row) -> tuple[str, bool]:
    """A sentence, and whether the count is outside the forecast's limits. Those hold only for its own month."""
    days = date.fromisoformat(month["end"]) - date.fromisoformat(month["start"])
    share = (period.next.first_day - period.first_day) / days
    expected = expected_text(share * month["expected"])
    if share != 1:
        return f"The last report's forecast comes to about {expected}.", False
    side = "above" if failures > month["upper"] else "below" if failures < month["lower"] else "within"
    limits = f"{month['lower']:,} to {month['upper']:,}"
    return f"The last report forecast {expected}, so this is {side} its limits ({limits}).", side != "within"


def _policy(subject: Subject, before: Row) -> Iterator[Point]:
    now = subject.replacement.summary
    if not (now and before.get("policy")):
        return
    ages = now["age"], before["age"]
    shifted = all(ages) and subject.scale == before["scale"] and abs(ages[0] / ages[1] - 1) > _NOTABLE_SHIFT
    if shifted or now["policy"] != before["policy"]:
        text = f"The advice is now to {_advice(now, subject.scale)}; it was to {_advice(before, before['scale'])}."
        yield Point(_POLICY, subject.in_service or 0, text, doubt(subject.replacement))


def _advice(advice: Row, scale: str) -> str:
    return f"{advice['policy']} at {age_text(advice['age'], scale)}" if advice["age"] else "run to failure"
