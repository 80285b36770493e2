"""Where the marks go in the charts of a type's page. They are drawn by the browser, so that they fit any width.

Every place is in percent of the plot, from its top left corner.
"""

import math
from datetime import date

from analytics.wording import counted, number
from fleet.analyses.outlook.answers import Row
from fleet.analyses.outlook.points import expected_text

_LABEL_EVERY = 8


def survival(curve: list[list[float]]) -> Row | None:
    """`curve` has the age, the share that survives it, and its limits."""
    if not curve or not curve[-1][0]:
        return None
    ages = _ticks(curve[-1][0])

    def steps(column: int) -> list[str]:
        points, height = ["0,0"], 0.0
        for row in curve:
            x, before, height = 100 * row[0] / ages[-1], height, 100 * (1 - row[column])
            points += [f"{x:.2f},{before:.2f}", f"{x:.2f},{height:.2f}"]
        return points

    return {
        "line": " ".join(steps(1)),
        "band": " ".join([*steps(2), *reversed(steps(3))]),
        "x": [(f"{100 * age / ages[-1]:.2f}", number(age)) for age in ages],
        "y": [(str(100 - share), f"{share}%") for share in range(0, 101, 25)],
    }


def months(past: dict[str, int], forecast: list[Row]) -> Row | None:
    """The failures of calendar months, then the forecast's own months, which begin on the day when it was made."""
    if not (any(past.values()) or forecast):
        return None
    counts = _ticks(max(4, *past.values(), *(max(row["upper"], row["expected"]) for row in forecast)))
    width = 100 / (len(past) + len(forecast))

    def bar(place: int, value: float, title: str) -> Row:
        height = 100 * value / counts[-1]
        sides = {"x": (place + 0.12) * width, "width": 0.76 * width, "y": 100 - height, "height": height}
        return {"title": title, **{name: f"{side:.2f}" for name, side in sides.items()}}

    names = [f"{date.fromisoformat(month + '-01'):%b %Y}" for month in sorted(past)]
    bars = [
        bar(place, past[month], f"{name}: {counted(past[month], 'failure')}")
        for place, (month, name) in enumerate(zip(sorted(past), names, strict=True))
    ]
    for place, row in enumerate(forecast, len(past)):
        limits = {side: f"{100 * (1 - row[side] / counts[-1]):.2f}" for side in ("lower", "upper")}
        expected = f"{expected_text(row['expected'])} expected ({row['lower']:,} to {row['upper']:,})"
        drawn = bar(place, row["expected"], f"The month from {row['start']}: {expected}")
        bars.append({**drawn, **limits, "middle": f"{(place + 0.5) * width:.2f}"})
    labels = [(f"{(place + 0.5) * width:.2f}", names[place]) for place in range(2, len(past), _LABEL_EVERY)]
    return {
        "bars": bars,
        "x": labels + [(f"{(len(past) + len(forecast) / 2) * width:.2f}", "Next year")] * bool(forecast),
        "y": [(f"{100 * (1 - count / counts[-1]):.2f}", number(count)) for count in counts],
    }


def _ticks(greatest: float) -> list[float]:
    """Round numbers from 0 that reach it in at most five steps."""
    power = 10 ** math.floor(math.log10(greatest / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if 5 * power * factor >= greatest)
    return [step * count for count in range(math.ceil(greatest / step) + 1)]
