"""Components fitted to components, as imports and entries record them."""

import pytest

from fleet.records.assemblies import Assemblies, flattened
from fleet.records.models import Asset, Component, Failure
from tests.fleet.log import day


def fit(log, when, serial, parent, position="turbo", kind="turbo", **cells):
    return log.install(when, serial, asset=cells.pop("asset", ""), position=position, type=kind, parent=parent, **cells)


@pytest.fixture
def moved(log):
    """The engine E1, with the turbo U1, is on T1 until day 30, and on T2 from day 40."""
    log.install(0, "E1", "T1", "engine", type="engine").remove(30, "E1", "transfer")
    fit(log.install(40, "E1", "T2", "engine", type="engine"), 0, "U1", "E1").load()
    return log


def part(serial):
    return Component.objects.get(serial=serial)


def test_a_part_goes_wherever_its_parent_goes(moved, django_assert_max_num_queries):
    fit(moved, 5, "B1", "U1", "bearing", "bearing").load()
    bearing, truck = part("B1"), Asset.objects.get(tag="T2")
    with django_assert_max_num_queries(3):
        above = Assemblies.above([bearing])
        assert [str(above.asset_of(bearing, day(n))) for n in (4, 5, 30, 40)] == ["None", "T1", "None", "T2"]
        assert above.asset_of(bearing, day(30), before=True).tag == "T1"
    with django_assert_max_num_queries(4):
        tree = Assemblies.below([truck], day(50)).tree(truck, day(50))
        assert [(depth, str(each.component)) for depth, each in flattened(tree)] == [(0, "E1"), (1, "U1"), (2, "B1")]


@pytest.mark.parametrize(
    "cells",
    [
        {"serial": "U1"},
        {"serial": "U1", "asset": "T2"},
        {"parent": "E1", "position": "Turbo"},
        {"parent": "E1", "position": "turbo", "asset": "T2"},
        {"asset": "T2", "type": "turbo"},
        {"asset": "T2", "position": "turbo"},
    ],
)
def test_the_ways_to_name_a_child(moved, cells):
    for _ in range(2):
        moved.add(50, "failure", meter="hours", reading=700, **cells).load()
    assert Failure.objects.get().installation.component.serial == "U1"
    assert Asset.objects.get(readings__value=700).tag == "T2"
