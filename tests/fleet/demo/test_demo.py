import pytest
from django.utils import timezone

from fleet.analyses import plans, storage
from fleet.analyses.models import Run
from fleet.analyses.outlook import content, problems
from fleet.cases import agenda, checking
from fleet.cases.alerts import watching
from fleet.cases.models import Alert, Case
from fleet.demo import conveyors, engines, pipelines, published, simulation
from fleet.demo.loading import load
from fleet.lifetimes import tables
from fleet.lifetimes.selection import find_type, select
from fleet.records.models import ComponentType, Installation, MeterReading, Reason, Repair
from tests.analytics.reference import table
from tests.fleet.log import cells


def test_the_demo(admin_user):
    load(progress=print, owner=admin_user)
    assert set(Run.objects.values_list("status", flat=True)) == {"done"}

    # The published ages come back out of the invented dates.
    for name, source in ((published.FAN, "generator_fans"), (published.ABSORBER, "shock_absorbers")):
        rows, expected = tables.lifetimes(select(find_type(name))).rows, table(source)
        assert cells(rows, *expected.columns) == cells(expected, *expected.columns)
    for name, source in ((published.SEATS, "valve_seats"), (published.BORER, "boring_machine")):
        rows = tables.sequences(select(find_type(name))).rows
        assert cells(rows, "start", "stop", "event") == cells(table(source), "start", "stop", "event")
    assert all(
        "invented" in each.description or "Simulated" in each.description for each in ComponentType.objects.all()
    )

    # The simulated fleet has a bit of everything, and its true hazard ratio is found again.
    assert {Reason.TRANSFER, Reason.NO_FAULT_FOUND} <= set(
        Installation.objects.values_list("removal_reason", flat=True)
    )
    assert MeterReading.objects.filter(reset=True).exists()
    assert Repair.objects.filter(effect="renewal", cost__gt=0).exists()
    outages = Repair.objects.filter(component__type__name=simulation.COMPRESSOR).values_list("failure__time", "time")
    figures = storage.read_result(Run.objects.get(name="Simulated compressors: availability"))["summary"]
    assert figures["mttr"] == pytest.approx(
        sum((end - start).total_seconds() for start, end in outages) / 3600 / len(outages)
    )
    assert 0.99 < figures["availability"] < 1
    maker = storage.read_result(Run.objects.get(method="cox"))["tables"]["parameters"][0]
    assert maker["lower"] < simulation.HAZARD_RATIO_OF_BORG < maker["upper"]

    # At 12 hours a day, one turbo ran on both loaders, and neither aged while its engine was on the shelf.
    turbos = tables.lifetimes(select(find_type(engines.TURBO))).rows
    assert cells(turbos, "unit", "time", "event")[:2] == [("SIM-T1/1", (200 + 170) * 12, 1), ("SIM-T2/1", 220 * 12, 0)]

    assert_the_story_is_found()
    load(progress=pytest.fail)


def assert_the_story_is_found():
    """On whatever day this runs. The truth is in `conveyors.RATES`."""
    rollers = find_type(conveyors.ROLLER)
    watching.check(rollers)
    bearings, shells = (Case.objects.get(mode__name=mode) for mode in (conveyors.BEARING, conveyors.SHELL))
    for case, outcome, ratio in ((bearings, "unchanged", 1), (shells, "better", conveyors.RATES[conveyors.SHELL][2])):
        check = checking.check_of(case)
        assert check.outcome == outcome
        assert check.figures["ratio_lower"] < ratio < check.figures["ratio_upper"]
    alerts = [bearings.alerts.get(), shells.alerts.get(), Alert.objects.new().get()]
    for alert, (mode, (_, days_ago, factor)) in zip(alerts, conveyors.RATES.items(), strict=True):
        assert (alert.mode.name, alert.kind) == (mode, "rise" if factor > 1 else "fall")
        assert (timezone.localdate() - alert.since).days == pytest.approx(days_ago, abs=45)
    assert [action.case for action in agenda.overdue_actions()] == [bearings]

    costly = ComponentType.objects.exclude(failure_cost=None)
    outlooks = [content.work_out(kind, None, timezone.now(), lambda: None) for kind in costly]
    assert problems.ranked(each for one in outlooks for each in one["problems"])[0]["mode"] == conveyors.BEARING
    plan = plans.standing_plan(find_type(pipelines.PIPE))
    assert 0 < storage.read_result(plan.runs.get())["summary"]["budget_needed"] <= plan.options["budget"]
