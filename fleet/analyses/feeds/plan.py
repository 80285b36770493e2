"""What the records give to a plan: all that a forecast gets, and the cost of a renewal in the terms of a size."""

from dataclasses import replace

import pandas as pd

from analytics.cautions import Caution
from analytics.decisions.planning.costs import sizes
from analytics.wording import number
from fleet.analyses.feeds import forecast
from fleet.analyses.feeds.feed import Feed, Request


def feed(request: Request) -> Feed:
    found = forecast.feed(request, of_parts=True)
    options, cautions = _by_size(request, found.companions["units"])
    return replace(found, derived=found.derived.with_warnings(cautions), options={**found.options, **options})


def _by_size(request: Request, units: pd.DataFrame) -> tuple[dict[str, str | float], list[Caution]]:
    """A cost is for one unit of size only if the question names the size. Otherwise it is that of a whole unit."""
    asked, of_type = request.options, request.costs_of_type.get("planned_cost")
    if asked["size"] and of_type:
        message = f"The type's planned cost, {number(of_type)}, is taken to be for one unit of {asked['size']}."
        return {}, [
            Caution("cost_by_size", f"{message} If it is for a whole unit, give the planned cost as an option.")
        ]
    # A single curve leaves sizes out of the model, but not out of the costs.
    units = units[units["age"].notna()]
    sized = request.size_of_type(units, unless=())
    if not sized or not (cost := asked["planned_cost"] or of_type):
        return {}, []
    mean = float(sizes(units, sized["size"])[0].mean())
    message = (
        f"The planned cost, {number(cost)}, is taken to be for a unit of the mean {sized['size']}, {number(mean)}, and "
        f"others cost in proportion. Name the size as an option to give the cost for one unit of {sized['size']}."
    )
    return {**sized, "planned_cost": cost / mean}, [Caution("cost_by_size", message)]
