"""Readings that a meter can hardly have reached."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import pairwise

from fleet.recording.checks.news import News, Question
from fleet.records.models import MeterReading
from fleet.records.models.events import moment_text
from fleet.records.rules import grouped

_TIMES_THE_MEAN_RATE = 5
_TIMES_THE_HIGHEST_RATE = 1.5
_HOURS = {"hours", "hour", "hrs", "hr", "h"}
_DAY = timedelta(days=1)


def new_meters(news: News) -> Iterator[Question]:
    for readings in grouped(news.history.readings, lambda each: id(each.asset)).values():
        known = {each.meter for each in readings if each.pk and not news.is_new(each)}
        for reading in (each for each in readings if known and each.meter not in known):
            yield Question(f"asset {reading.asset} has had no meter named {reading.meter} until now", reading)


def impossible_rates(news: News) -> Iterator[Question]:
    for series in grouped(news.history.readings, lambda each: (id(each.asset), each.meter)).values():
        if len(series) > 1 and any(map(news.is_new, series)):
            series.sort(key=lambda each: (each.time, each.reset))
            for before, after in _too_steep([step for step in pairwise(series) if not step[1].reset]):
                if news.is_new(after) or news.is_new(before):
                    yield Question(_text(before, after), after if news.is_new(after) else before)


def _too_steep(steps: list[tuple[MeterReading, MeterReading]]) -> Iterator[tuple[MeterReading, MeterReading]]:
    """Steps of more than 24 hours a day, or far steeper than the meter's other steps."""
    gains = [after.value - before.value for before, after in steps]
    days = [(after.time - before.time) / _DAY for before, after in steps]
    # A day's grace: a reading may have a date but no time.
    rates = [gain / (span + 1) for gain, span in zip(gains, days, strict=True)]
    usage, period, runner_up = sum(gains), sum(days), sorted([0, 0, *rates])[-2]
    for step, gain, span, rate in zip(steps, gains, days, rates, strict=True):
        # Less than a day of other readings says little about the usual rate.
        is_unusual = (
            period - span >= 1
            and rate > _TIMES_THE_HIGHEST_RATE * runner_up
            and rate > _TIMES_THE_MEAN_RATE * (usage - gain) / (period - span) > 0
        )
        if is_unusual or (rate > 24 and _HOURS.intersection(step[0].meter.replace("(", " ").strip(")").split())):
            yield step


def _text(before: MeterReading, after: MeterReading) -> str:
    gain, days = after.value - before.value, (after.time - before.time) / _DAY
    return (
        f"meter {after.meter} of {after.asset} would go from {before.value:.12g} at {moment_text(before.time)} "
        f"to {after.value:.12g}: {gain:.12g} in {days:.1f} days is more than seems possible"
    )
