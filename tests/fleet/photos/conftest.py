import pytest

from fleet.records.models import Site
from tests.fleet.logbook.phone import Phone


@pytest.fixture
def plant(log):
    """T1 holds P1 and P2, and its meter gains 10 hours a day. P3 came off T2 as failed, and has no other failure."""
    log.install(0, "P1", site="Oslo").install(0, "P2", position="right").install(0, "P3", asset="T2")
    log.read(0, 0).read(10, 100).remove(5, "P3", "failure", mode="leak").load()
    Site.objects.update(time_zone="Europe/Oslo")
    return log


@pytest.fixture
def phone(plant):
    return Phone("tess")
