from decimal import Decimal

import numpy as np
import pytest

from analytics import AnalysisError
from analytics.registry import METHODS
from fleet.analyses import execution, runs
from fleet.analyses.computing import analyse, gather
from fleet.analyses.feeds import system
from fleet.analyses.models import Analysis, Run
from fleet.recording import writing
from fleet.records.models import Asset, ComponentType, Installation
from tests.fleet.engines import turbo
from tests.fleet.log import cells, codes, day


def set_costs(planned, failure):
    kind = ComponentType.objects.get(name="pump")
    kind.planned_cost, kind.failure_cost = Decimal(planned), Decimal(failure)
    writing.save(kind)


def advice(log, choices=(), **options):
    method, selection = METHODS["replacement"], log.selection(100, **dict(choices))
    return analyse(method, selection, gather(method, selection, "", options), options)


def finished(**question):
    run = runs.new_run(Analysis(**question), Run.Origin.API)
    execution.execute(run.pk)
    return run


def is_stale(run):
    return Run.objects.with_staleness().get(pk=run.pk).stale


@pytest.fixture
def worn(log):
    for n in range(12):
        log.install(0, f"W{n}", asset=f"A{n}").remove(40 + 2 * n, f"W{n}", "failure", mode="wear")
    log.install(40, "old").install(99, "young", position="right").install(40, "broken", asset="T2").fail(95, "broken")
    log.install(40, "unseen", asset="T3").add(45, "records_stop", asset="T3").load()
    set_costs(100, 900)
    return log


def test_costs_come_from_the_type_unless_they_are_given(worn):
    usual, dearer = advice(worn), advice(worn, failure_cost=5000)
    assert [usual.summary[name] for name in ("policy", "planned_cost", "failure_cost")] == ["replace", 100, 900]
    assert (dearer.summary["planned_cost"], dearer.summary["age"] < usual.summary["age"]) == (100, True)
    assert list(usual.tables["overdue"]["unit"]) == ["old/1"]
    assert "one_mode_only" in codes(advice(worn, {"mode": "wear"}))


def test_ages_on_a_meter_are_discounted_by_the_usage_of_the_units_in_service(worn):
    for asset in ("T1", "T2", "T3", *(f"A{n}" for n in range(12))):
        worn.read(0, 0, asset).read(100, 800, asset)
    worn.load()
    days, hours = (advice(worn, {"scale": scale}, discount_rate=0.9).summary for scale in ("days", "hours"))
    assert (days.get("usage"), hours["usage"]) == (None, pytest.approx(8))
    assert hours["age"] == pytest.approx(8 * days["age"], rel=1e-6)
    assert days["age"] > 1.001 * advice(worn).summary["age"]
    assert advice(worn, {"scale": "hours"}, discount_rate=0.9, usage=1).summary["age"] > 1.001 * hours["age"]


def test_a_repaired_type_gets_an_overhaul_interval(log):
    for n in range(4):
        log.install(0, f"C{n}", asset=f"A{n}")
        for when in (50, 70, 82, 90, 95):
            log.fail(when + n, f"C{n}").repair(when + n, f"C{n}")
    costs = {"planned_cost": 1, "failure_cost": 2}
    assert advice(log, **costs).summary["policy"] == "overhaul"
    forced = advice(log, at_failure="replace", **costs)
    assert (forced.summary["failures"], "mixed_practice" in codes(forced)) == (4, True)


def test_a_change_of_cost_makes_a_run_stale_and_one_of_description_does_not(worn):
    kind = ComponentType.objects.get()
    run = finished(type=kind, method="replacement", fixed_as_of=day(100))
    kind.description = "Feed pumps"
    writing.save(kind)
    assert is_stale(run) is False
    set_costs(100, 2000)
    assert is_stale(run) is True


def test_a_back_test_goes_stale_with_later_records(worn):
    question = {"type": ComponentType.objects.get(), "fixed_as_of": day(70)}
    asked = [("forecast", {"backtest": True}), ("forecast", {}), ("fit", {})]
    made = [runs.new_run(Analysis(method=name, options=options, **question), "api") for name, options in asked]
    Run.objects.update(last_change=execution.latest_change())
    assert [is_stale(run) for run in made] == [False] * 3
    worn.fail(90, "old").load()
    assert [is_stale(run) for run in made] == [True, False, False]


@pytest.fixture
def truck(log):
    log.read(0, 0).read(100, 1000).install(0, "P1").remove(50, "P1", "failure").install(50, "P2")
    log.install(0, "F1", type="fan", position="").install(0, "F2", type="fan", position="roof").fail(80, "F2")
    log.install(0, "F3", type="fan", position="rear").remove(20, "F3", "preventive")
    log.install(0, "F4", type="fan", asset="T2").install(0, "V1", type="valve", asset="T2", position="v").load()
    pump = ComponentType.objects.get(name="pump")
    pump.default_scale = "hours"
    writing.save(pump)
    return Asset.objects.get(tag="T1")


def test_an_assets_components_as_they_stand_each_on_its_own_scale(truck):
    feed = system.feed(truck, None, day(100), [])
    assert cells(feed.derived.rows, "component", "state", "age", "age_unit", "usage") == [
        ("F1", "working", 100, "days", 1),
        ("roof", "failed", 100, "days", 1),
        ("rear", "empty", None, "days", 1),
        ("left", "working", 500, "hours", 10),
    ]
    assert feed.analyse({}).summary["reliability"] == 0
    # One pump failure in 1,000 hours, and one fan failure in 300 days.
    spared = feed.analyse({"structure": "left, parallel(type(fan))", "horizon": 5})
    assert spared.summary["reliability"] == pytest.approx(np.exp(-50 / 1000 - 5 / 300))
    earlier = system.feed(truck, None, day(10), []).derived.rows
    assert set(earlier["state"]) == {"working"}


def test_an_asset_with_no_meter_is_aged_in_days(truck, log):
    log.install(60, "P9", asset="T2", position="p").load()
    feed = system.feed(Asset.objects.get(tag="T2"), None, day(100), [])
    assert ("p", 40, "days") in cells(feed.derived.rows, "component", "age", "age_unit")
    assert "other_scale" in codes(feed.derived)


def test_a_run_of_an_asset_goes_stale_with_any_of_its_types(truck, log):
    run = finished(asset=truck, method="system")
    log.fail(90, "V1").load()
    assert (Run.objects.get().status, is_stale(run)) == ("done", False)
    log.fail(90, "F4").load()
    assert is_stale(run)
    run = finished(asset=truck, method="system")
    log.install(95, "V2", type="valve", position="v").load()
    assert is_stale(run)
    run = finished(asset=truck, method="system")
    writing.delete(Installation.objects.get(component__serial="V2"))
    assert is_stale(run)


def test_each_method_is_asked_of_its_own_kind_of_subject(truck):
    kind = ComponentType.objects.first()
    for question in ({"type": kind, "method": "system"}, {"asset": truck, "method": "fit"}):
        with pytest.raises(AnalysisError, match="is asked of"):
            runs.new_run(Analysis(**question), Run.Origin.API)
    first, second = (runs.fingerprint(Analysis(asset=each, method="system")) for each in Asset.objects.all())
    assert first != second


def test_a_run_of_an_asset_is_stale_once_a_new_type_is_fitted_to_one_of_its_parts(worn):
    run = finished(asset=Asset.objects.get(tag="T1"), method="system")
    assert not is_stale(run)
    turbo(worn, 50, parent="old").load()
    assert is_stale(run)
