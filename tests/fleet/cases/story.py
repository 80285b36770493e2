"""Pumps at two sites, whose seals fail ten times a year each. A fix at North on day 400 cuts that to a fifth."""

from datetime import date

import numpy as np
import pytest
from django.contrib.auth.models import User

from fleet.analyses import execution
from fleet.analyses.models import Run
from fleet.cases import casework, tasks
from fleet.records.models import ComponentType
from tests.fleet.log import day

FIX, CLOSING, RETURN = day(400).date(), day(600).date(), 620


def load_pumps(log):
    """From day 620, North's failures are back. Returns the days of North's seal failures."""
    random, north = np.random.default_rng(1), []
    for number in range(6):
        site = ("North", "South")[number % 2]
        log.install(0, f"P{number}", asset=f"T{number}", site=site)
        for when in np.sort(random.uniform(1, 800, 22)).round(2).tolist():
            if site == "South" or not 400 <= when < RETURN or random.random() < 0.1:
                log.fail(when, f"P{number}", mode="seal").repair(when + 0.001, f"P{number}")
                north += [when] * (site == "North")
    log.load()
    return north


@pytest.fixture
def ann(db):
    return User.objects.create_user("ann", "ann@example.com")


@pytest.fixture
def case(log, ann, queue):
    """Of North's seal failures, which are P1's on day 10 and the one that P2's removal on day 30 implies."""
    log.install(0, "P1", site="North").install(0, "P2", position="right").install(0, "P3", asset="T2", site="South")
    log.fail(10, "P1", mode="seal").repair(11, "P1").fail(20, "P1", mode="bearing").repair(21, "P1")
    log.remove(30, "P2", "failure", mode="seal").fail(40, "P3", mode="seal").repair(41, "P3").load()
    return north_seals(ann)


def north_seals(user, opened_on=date(2024, 1, 25)):
    kind = ComponentType.objects.get()
    seal = kind.modes.get(name="seal")
    return casework.open_case(kind, user, mode=seal, where=["site=North"], owner=user, opened_on=opened_on)


def work():
    """The scheduler's round, and the runs that it starts."""
    tasks.tend_cases()
    for run in Run.objects.filter(status="queued"):
        execution.execute(run.pk)
