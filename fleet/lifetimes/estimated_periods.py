"""When a lifetime's usage is taken from the mean rate, for want of readings. `clocks.Meter` does the estimating."""

from datetime import datetime
from itertools import pairwise

from fleet.lifetimes.carriers import stints_of
from fleet.lifetimes.selection import Selection
from fleet.records.failures import FailureHistory
from fleet.records.models import Asset, Installation, Repair
from fleet.records.rules import EVER, NEVER


def estimated_periods(component_id: int, life: int, selection: Selection) -> list[tuple[Asset, datetime, datetime]]:
    """Before an asset's first reading, after its last, and on the way to a reset; up to the life's first failure."""
    renewals = Repair.objects.filter(component=component_id, effect=Repair.Effect.RENEWAL, time__lte=selection.as_of)
    bounds = [EVER, *sorted(set(renewals.values_list("time", flat=True))), selection.as_of]
    born, end = bounds[life - 1 : life + 1] if life < len(bounds) else bounds[-2:]
    installations = list(Installation.objects.filter(component=component_id))
    failures = (failure for each in installations for failure in FailureHistory.stored(each).counted(end))
    end = min((each.time for each in failures if each.time > born), default=end)
    periods = []
    for asset, began, ended in stints_of(component_id):
        readings = asset.readings.filter(meter=selection.scale, time__lte=selection.as_of)
        marks = [(EVER, False), *readings.order_by("time", "reset").values_list("time", "reset"), (NEVER, True)]
        for (since, _), (until, is_unknown) in pairwise(marks):
            start, stop = max(since, born, began), min(until, end, ended)
            if (is_unknown or since == EVER) and start < stop:
                periods.append((asset, start, stop))
    return periods
