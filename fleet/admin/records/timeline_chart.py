"""The picture on a timeline: installations as bars on a calendar, with failures and repairs marked on them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.utils import timezone

from analytics.wording import natural_key
from fleet.records.models import Failure, Installation, Reason, RecordsMark, Repair

_TICKS = 5


def timeline_chart(
    installations: Sequence[Installation],
    failures: Sequence[Failure],
    repairs: Sequence[Repair],
    marks_of: Callable[[Installation], list[RecordsMark]],
    name: Callable[[Installation], str],
) -> dict[str, Any] | None:
    """Positions are percentages of the width. Installations with the same `name` share a lane."""
    if not installations:
        return None
    now = timezone.now()
    first = min(installation.time for installation in installations)
    last = max(
        [*(installation.removed_at or now for installation in installations), *(repair.time for repair in repairs)]
    )
    span = max(last - first, timedelta(days=_TICKS))

    def x(time: datetime) -> float:
        return round(100 * min(max((time - first) / span, 0), 1), 3)

    def bar(start: datetime, stop: datetime) -> dict[str, float]:
        return {"x": x(start), "width": max(round(x(stop) - x(start), 3), 0.2)}

    rows: dict[str, dict[str, list[Any]]] = defaultdict(lambda: {"bars": [], "gaps": [], "marks": []})
    for installation in installations:
        row, end = rows[name(installation)], installation.removed_at or now
        row["bars"].append({**bar(installation.time, end), "installation": installation})
        row["gaps"] += [bar(*gap) for gap in _gaps(installation, end, marks_of(installation))]
        if installation.removal_reason == Reason.FAILURE:
            row["marks"].append({"x": x(end), "kind": "failure", "time": end})
    for failure in failures:
        rows[name(failure.installation)]["marks"].append(
            {"x": x(failure.time), "kind": "failure", "time": failure.time}
        )
    for repair in repairs:
        held = (
            s
            for s in installations
            if s.component_id == repair.component_id and s.time <= repair.time <= (s.removed_at or now)
        )
        lane = next(map(name, held), "In the shop")
        rows[lane]["marks"].append({"x": x(repair.time), "kind": repair.effect, "time": repair.time})
    return {
        "rows": [{"name": lane, **rows[lane]} for lane in sorted(rows, key=natural_key)],
        "ticks": [first + span * step / (_TICKS - 1) for step in range(_TICKS)],
    }


def _gaps(installation: Installation, end: datetime, marks: list[RecordsMark]) -> list[tuple[datetime, datetime]]:
    """The parts of an installation when no records were kept. `marks` are in order of time."""
    edges = [mark.time for mark in marks]
    if marks and marks[0].kind == RecordsMark.Kind.START:
        edges.insert(0, installation.time)
    periods = zip(edges[::2], [*edges[1::2], end], strict=False)
    return [
        (max(since, installation.time), min(until, end))
        for since, until in periods
        if max(since, installation.time) < min(until, end)
    ]
