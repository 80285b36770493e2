import pytest

from analytics.charts.chart import Chart
from tests.fleet.log import EXAMPLE, Log


@pytest.fixture
def log(db, tmp_path):
    return Log(tmp_path)


@pytest.fixture
def example(log):
    log.load((EXAMPLE / "events.csv").read_text())
    return log


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing takes most of the time of a small report."""
    monkeypatch.setattr(Chart, "svg", lambda chart: b'<svg xmlns="http://www.w3.org/2000/svg" width="8" height="4"/>')
    monkeypatch.setattr(Chart, "png", lambda chart: b"")


@pytest.fixture
def queue(monkeypatch):
    """The ids of the runs that were sent to the broker. Tests with a real worker are in end_to_end."""
    sent = []
    monkeypatch.setattr("fleet.jobs.queue.send", lambda task, pk: sent.append(pk))
    return sent
