"""Twelve pumps at two sites, whose failures are evenly spaced so that only what a test puts in can be found."""

import pytest

from analytics.charts.chart import Chart
from fleet.cases.alerts import watching
from fleet.records.models import ComponentType
from tests.fleet.log import day

PUMPS = 12
SVG = b'<svg xmlns="http://www.w3.org/2000/svg" width="8" height="4"/>'


@pytest.fixture
def clock(monkeypatch):
    """`clock(n)` makes it day n."""
    monkeypatch.setattr(Chart, "svg", lambda chart: SVG)

    def set_to(number):
        monkeypatch.setattr("django.utils.timezone.datetime", type("Held", (), {"now": lambda tz: day(number)}))

    set_to(500)
    return set_to


def install(log):
    for number in range(PUMPS):
        log.install(0, f"P{number}", asset=f"T{number}", site=("North", "South")[number % 2])
    return log


def fail(log, first, last, a_day=0.5):
    """From day `first` up to day `last`, the pumps in turn."""
    for number in range(int(first * a_day), int(last * a_day)):
        when, serial = (number + 0.25) / a_day, f"P{number % PUMPS}"
        log.fail(when, serial, mode="seal").repair(when + 0.001, serial)
    return log


def check():
    watching.check(ComponentType.objects.get(name="pump"))
