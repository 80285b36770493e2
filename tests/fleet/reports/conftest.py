from collections import deque
from datetime import UTC, datetime, timedelta

import pytest
from django.utils.module_loading import import_string

from fleet.jobs import queue as job_queue
from fleet.reports import making


class Clock:
    def __init__(self):
        self.set("2024-04-15T12:00Z")

    def set(self, text):
        self.now = datetime.fromisoformat(text).astimezone(UTC)

    def wait(self, **span):
        self.now += timedelta(**span)


class Broker:
    """A queue and one worker, in this process."""

    def __init__(self):
        self.messages = deque()

    def step(self):
        task, pk = self.messages.popleft()
        import_string(task)(pk)

    def round(self):
        """What the scheduler does every minute, and all the work that follows from it."""
        job_queue.recover()
        making.tend()
        while self.messages:
            self.step()


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    # Not `timezone.now`, which fields hold as their default.
    monkeypatch.setattr("django.utils.timezone.datetime", type("Held", (datetime,), {"now": lambda tz: clock.now}))
    return clock


@pytest.fixture
def broker(db, monkeypatch):
    broker = Broker()
    monkeypatch.setattr(job_queue, "send", lambda task, pk: broker.messages.append((task, pk)))
    monkeypatch.setattr(job_queue, "send_on_commit", lambda job: job_queue.send(job.TASK, job.pk))
    return broker


@pytest.fixture
def unprinted(monkeypatch):
    monkeypatch.setattr(making, "pdf_bytes", lambda content, charts: b"%PDF")
    monkeypatch.setattr(making, "workbook", lambda content, subjects: b"PK")
