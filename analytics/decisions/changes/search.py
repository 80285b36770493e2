"""The order of the search: silences before steps, and the whole fleet before its places and modes."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from analytics import columns
from analytics.columns import MISSING_LEVEL, Flags, Floats
from analytics.decisions.changes.batches import bad_batches, bad_units
from analytics.decisions.changes.carriers import carrier
from analytics.decisions.changes.findings import MODE, Finding
from analytics.decisions.changes.identity import is_same
from analytics.decisions.changes.levels import Levels
from analytics.decisions.changes.mix import Fleet
from analytics.decisions.changes.service import Grid, Service
from analytics.decisions.changes.silences import Silence, silences_in
from analytics.decisions.changes.steps import FEWEST_FAILURES, SHORTEST_DAYS, Step, Steps, steps_in

# A smaller change is allowed for, but is no news.
LEAST_RATIO, _LEAST_BESIDE_A_SEASON = 1.25, 2.0
_MOST_GROUPS, _MOST_ASSETS = 30, 12
_DAY = pd.Timedelta(days=1)

Group = tuple[str, str, Flags]


@dataclass(frozen=True)
class Survey:
    """`steps` are the whole fleet's, and None if there were too few failures to look."""

    changes: list[Finding]
    batches: list[Finding]
    units: list[Finding]
    grid: Grid
    steps: Steps | None


def survey(fleet: Fleet, levels: Levels, confidence: float) -> Survey:
    whole = fleet.service.grid()
    if whole.counts.sum() < FEWEST_FAILURES:
        return Survey([], [], [], whole, None)
    failures = columns.totals(fleet.service.failures.row, fleet.service.failures.count, len(fleet.owner))
    places, modes = _places(fleet, failures), _groups(fleet.service.frame, MODE, failures)
    service, found = _without_silences(fleet.service, whole, places, levels)
    fleet = replace(fleet, service=service)
    grid = service.grid() if found else whole
    steps = steps_in(grid.cells, levels.step)
    batches, news = bad_batches(fleet, steps, levels.batch), [step for step in steps.found if _is_news(step)]
    for step in news:
        attribute, value = carrier(fleet, grid, steps, step, batches)
        change = _change(service, grid, step, confidence)
        found.append(replace(change, attribute=attribute, value=value, whole_fleet=True))
    groups = [*places, *modes]
    for name, value, chosen in groups:
        own = service.grid(failed=chosen) if name == MODE else service.grid(chosen)
        if own.counts.sum() < FEWEST_FAILURES:
            continue
        cells = own.cells if name == MODE else own.cells.against(steps.fit.shape)
        for step in steps_in(cells, levels.step_in_a_group / len(groups), [each.row for each in news]).found:
            change = replace(_change(service, own, step, confidence), attribute=name, value=value)
            is_known = any(is_same(vars(each), vars(change)) for each in found)
            if _is_news(step) and not is_known and not (name == MODE and _is_recoded(service, steps, step)):
                found.append(change)
    found.sort(key=lambda each: each.date or pd.Timestamp.min, reverse=True)
    # A site whose rate has risen need not be named again for its total.
    risen = {each.value for each in found if (each.kind, each.attribute) == ("rise", "site")}
    bad = [each for each, _ in batches if each.attribute != "site" or each.value not in risen]
    return Survey(found, bad, list(bad_units(fleet, steps, levels.unit)), whole, steps)


def _places(fleet: Fleet, failures: Floats) -> list[Group]:
    """The sites or, if there is only one, the assets of a fleet that has few."""
    frame = fleet.service.frame
    if "site" in fleet.traits and (sites := _groups(frame, "site", failures)):
        return sites
    has_few = "asset" in fleet.traits and frame["asset"].nunique() <= _MOST_ASSETS
    return _groups(frame, "asset", failures) if has_few else []


def _groups(frame: pd.DataFrame, name: str, failures: Floats) -> list[Group]:
    """Those with enough failures to be searched alone, if they are not the whole fleet."""
    if name not in frame.columns:
        return []
    code, values = columns.levels(frame[name])
    counts = columns.totals(code + 1, failures, len(values) + 1)[1:]
    most = np.argsort(-counts, kind="stable")[:_MOST_GROUPS]
    enough = [each for each in most if 2 * FEWEST_FAILURES <= counts[each] < failures.sum()]
    return [(name, values[each], code == each) for each in enough if values[each] != MISSING_LEVEL]


def _without_silences(
    service: Service, whole: Grid, places: list[Group], levels: Levels
) -> tuple[Service, list[Finding]]:
    found = []
    for silence in silences_in(whole, levels.silence):
        if not any(_went_on(service.grid(chosen), whole, silence) for *_, chosen in places):
            found.append(replace(_silence(service, whole, silence), whole_fleet=True))
            service = service.without(silence.start, silence.stop)
    for name, value, chosen in places:
        own = service.grid(chosen)
        for silence in silences_in(own, levels.silence_at_a_site / len(places)):
            found.append(replace(_silence(service, own, silence), attribute=name, value=value))
            service = service.without(silence.start, silence.stop, chosen)
    return service, found


def _went_on(place: Grid, whole: Grid, silence: Silence) -> bool:
    """Whether a small place kept its records while the large ones did not."""
    seen = place.counts[silence.start : silence.stop].sum()
    share = (place.counts.sum() - seen) / (whole.counts.sum() - silence.observed)
    return bool(seen >= max(3, share * silence.expected / 2))


def _silence(service: Service, grid: Grid, silence: Silence) -> Finding:
    ran = silence.start + np.flatnonzero(grid.ran[silence.start : silence.stop])
    first, last = service.dates[ran[0]], service.dates[ran[-1] + 1] - _DAY
    end = last if grid.ran[silence.stop :].any() or ran[-1] + 2 < len(grid.ran) else None
    ratio = silence.observed / silence.expected
    return Finding("silence", ratio, silence.observed, silence.expected, first, end, first, last)


def _is_news(step: Step) -> bool:
    least = _LEAST_BESIDE_A_SEASON if step.may_be_season else LEAST_RATIO
    if 1 / least < step.ratio < least:
        return False
    # Against a curve of age that is itself in doubt, even a rising rate can seem to fall. Half of it must be plain.
    half = ((step.observed + 0.5) / step.expected) ** 0.5
    return not step.may_be_age or (step.plain_ratio > half if step.ratio > 1 else step.plain_ratio < half)


def _change(service: Service, grid: Grid, step: Step, confidence: float) -> Finding:
    date, stop, earliest, latest = service.dates[grid.firsts[[step.row, step.stop, *step.limits(confidence)]]]
    # A step is never put in the last weeks, and so may yet move into them.
    margin, end = SHORTEST_DAYS * _DAY, stop - _DAY if stop < service.dates[-1] else None
    kind: Literal["rise", "fall"] = "rise" if step.ratio > 1 else "fall"
    found = Finding(kind, step.ratio, step.observed, step.expected, date, end, earliest - margin, latest + margin)
    return replace(found, may_be_age=step.may_be_age, may_be_season=step.may_be_season)


def _is_recoded(service: Service, steps: Steps, step: Step) -> bool:
    """Whether what a mode gained or lost is mostly what the failures with no mode lost or gained."""
    modes = service.frame[MODE]
    blank = service.grid(failed=(columns.levels(modes)[0] < 0) | (modes == MISSING_LEVEL).to_numpy()).cells.counts
    before, after = slice(step.start, step.row), slice(step.row, step.stop)
    usual = blank[before].sum() * steps.fit.expected[after].sum() / steps.fit.expected[before].sum()
    return bool((usual - blank[after].sum()) / (step.observed - step.expected) > 0.5)
