"""Components fitted to components, as imports and entries record them."""

import pytest
from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from fleet.recording import writing
from fleet.recording.merging import Plan, merge
from fleet.recording.undoing import UndoError, undo
from fleet.records.assemblies import MAX_DEPTH, Assemblies, flattened
from fleet.records.models import Asset, Change, Component, Failure, Installation, MeterReading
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


def faults(log, text=None, **options):
    return [each.cause for each in log.attempt(text, **options).rejections]


def places(serial):
    return [(each.place, each.time, each.removed_at) for each in part(serial).installations.order_by("time")]


@pytest.mark.parametrize(
    ("when", "cells", "cause"),
    [
        (50, {"serial": "U1", "asset": "T1"}, "U1 is on E1/turbo (on T2), not T1"),
        (35, {"serial": "U1", "asset": "T1"}, "U1 is on E1/turbo (on no asset), not T1"),
        (50, {"parent": "E1", "position": "turbo", "asset": "T1"}, "the parent E1 is on T2, not on T1"),
        (50, {"asset": "T1", "position": "turbo"}, "T1/turbo holds no component"),
        (50, {"parent": "E2", "position": "turbo"}, "the parent E2 is not on record"),
        (35, {"serial": "U1", "meter": "hours", "reading": 5}, "no asset carries the part"),
    ],
)
def test_a_child_is_not_where_its_parent_is_not(moved, when, cells, cause):
    (fault,) = faults(moved.add(when, "failure", **cells))
    assert cause in fault


def test_an_asset_with_two_such_children_needs_the_parent(moved):
    fit(moved.install(0, "E2", "T2", "rear", type="engine"), 3, "U2", "E2").load()
    for cells in ({"position": "turbo"}, {"type": "turbo"}):
        assert "holds several parts then" in faults(moved.add(50, "failure", asset="T2", **cells))[0]
    moved.add(20, "failure", asset="T2", position="turbo").load()
    assert Failure.objects.get().installation.component.serial == "U2"


def test_a_row_with_only_the_asset_means_the_part_on_the_asset_itself(moved):
    moved.add(50, "failure", asset="T2").load()
    assert Failure.objects.get().installation.component.serial == "E1"


def test_where_engines_are_swapped_a_failure_is_of_the_turbo_that_leaves(moved):
    fit(moved, 0, "U2", "E2").remove(60, "E1", "preventive").install(60, "E2", "T2", "engine", type="engine")
    rows = moved.add(60, "failure", asset="T2", position="turbo").rows
    for _ in range(2):
        moved.rows = rows
        moved.load()
    assert Failure.objects.get().installation.component.serial == "U1"


def test_a_child_is_swapped_on_the_shelf_or_by_its_asset(moved):
    for _ in range(2):
        moved.add(35, "replace", parent="E1", position="turbo", serial="U2", reason="preventive")
        report = moved.add(50, "replace", asset="T2", type="turbo", reason="failure").load()
    assert report.number is None
    assert places("U2") == [("E1/turbo", day(35), day(50))]
    assert places("E1/turbo@2024-02-20") == [("E1/turbo", day(50), None)]


def test_a_back_dated_replacement_takes_over_what_was_said_of_the_place(moved):
    moved.add(60, "failure", parent="E1", position="turbo").load()
    moved.add(50, "replace", parent="E1", position="turbo", serial="U2", reason="preventive").load()
    assert Failure.objects.get().installation.component.serial == "U2"


def test_removing_or_overhauling_a_parent_leaves_its_children_alone(moved):
    moved.remove(50, "E1", "failure").repair(55, "E1", "renewal").load()
    assert places("U1") == [("E1/turbo", day(0), None)]
    assert not part("U1").repairs.exists()


def test_a_parent_is_first_met_as_a_spare(log):
    assert "if it is a spare, give its type" in faults(fit(log, 0, "U1", "E9"))[0]
    assert "taken to be a spare" in fit(log, 0, "U1", "E9", parent_type="engine").load().warnings[0]
    assert part("E9").type.name == "engine"
    assert fit(log.install(9, "E2", type="engine"), 0, "U2", "E2").load().warnings == []


def test_a_parents_serial_under_two_types(moved):
    moved.install(0, "E1", "T3", type="gearbox").load()
    assert "several types" in faults(fit(moved, 1, "S1", "E1", "seal", "seal"))[0]
    fit(moved, 1, "S1", "E1", "seal", "seal", parent_type="Gearbox").load()
    assert part("S1").installations.get().parent.type.name == "gearbox"


def test_a_parent_of_unknown_date_was_in_place_when_its_child_failed(log):
    fit(log.install("unknown", "E1", type="engine"), "unknown", "U1", "E1").load()
    for _ in range(2):
        log.add(20, "failure", asset="T1", type="turbo").load()
    assert Assemblies.above([part("U1")]).asset_of(part("U1"), day(20), before=True).tag == "T1"


def test_a_list_of_installations(log):
    text = """serial,type,asset,Parent serial,position,installed,removed,reason
E1,engine,T1,-,engine,2024-01-01,,
U1,turbo,,E1,turbo,2024-01-01,2024-01-11,failure
U2,turbo,T1,E1,turbo,2024-01-11,,
"""
    log.load(text)
    assert places("U1") + places("U2") == [("E1/turbo", day(0), day(10)), ("E1/turbo", day(10), None)]
    assert log.load(text).number is None


def test_a_position_of_a_parent_holds_one_part(moved):
    assert "position E1/turbo would hold two" in faults(fit(moved, 5, "U2", "E1", "TURBO"))[0]
    spare = Component.objects.create(type=part("U1").type, serial="U2")
    span = {"time": day(5), "removed_at": day(6), "removal_reason": "retired"}
    with pytest.raises(IntegrityError, match="holds one component"), transaction.atomic():
        Installation.objects.create(component=spare, parent=part("E1"), position="turbo", **span)


def test_no_cycle_at_any_moment(moved):
    assert "U9 would be fitted to itself" in faults(fit(moved, 1, "U9", "U9", "x"))[0]
    fit(moved, 0, "B1", "U1", "bearing", "bearing").load()
    (fault,) = faults(fit(moved, 32, "E1", "B1", "x", "engine").remove(35, "E1", "transfer"))
    assert "would be fitted to itself" in fault
    # The same parts, the other way round at another time.
    fit(moved, -9, "E1", "B1", "x", "engine").remove(0, "E1", "transfer").load()


@pytest.fixture
def reversed_later(log):
    """A is in B until day 10, B in C from day 0, and C in A from day 20."""
    fit(log, 0, "A", "B").load(defaults=(("parent_type", "turbo"),))
    removal = log.remove(10, "A", "transfer").load()
    fit(fit(log, 0, "B", "C"), 20, "C", "A").load()
    return removal.number


def test_no_cycle_through_a_correction_or_an_undoing(reversed_later):
    installation = part("C").installations.get()
    installation.time = day(5)
    with pytest.raises(ValidationError, match="fitted to itself"):
        writing.save(installation)
    with pytest.raises(UndoError, match="fitted to itself"):
        undo(reversed_later)


def test_no_cycle_through_a_back_dated_row_that_is_not_the_last_of_it(log):
    fit(fit(log, 5, "B", "C"), 9, "C", "A").load(defaults=(("parent_type", "turbo"),))
    assert "fitted to itself" in faults(fit(log, 0, "A", "B"))[0]


def test_no_cycle_through_a_merge(log):
    fit(fit(log, 0, "A", "B"), 0, "B", "A2").load(defaults=(("parent_type", "turbo"),))
    with pytest.raises(ValidationError, match="fitted to itself"):
        Plan(part("A"), part("A2"))


def test_the_greatest_depth(log):
    for level in range(MAX_DEPTH):
        fit(log, 0, f"P{level + 1}", f"P{level}")
    log.install(0, "P0", type="turbo").load()
    assert Assemblies.above([deepest := part(f"P{MAX_DEPTH}")]).asset_of(deepest, day(1)).tag == "T1"
    assert f"more than {MAX_DEPTH} parents" in faults(fit(log, 1, "Q", f"P{MAX_DEPTH}"))[0]
    fit(log.remove(5, "P0", "transfer"), 6, "P0", "Top", parent_type="turbo")
    assert f"more than {MAX_DEPTH} parents" in faults(log)[0]


def test_merged_parents_have_one_child_and_answer_to_both_serials(moved, admin_user):
    old = "date,event,type,serial,parent,parent_type,position\n2024-01-06,install,seal,,E-1,engine,seal\n"
    moved.load(old)
    fit(moved, 5, "", "E1", "seal", "seal").load()
    merge(part("E1"), part("E-1"), admin_user, "one engine")
    assert sorted(each.position for each in part("E1").child_installations.all()) == ["seal", "turbo"]
    assert moved.load(old).number is None
    moved.add(9, "failure", parent="E-1", position="turbo").load()
    assert Failure.objects.get().installation.component.serial == "U1"


def test_merged_assets_have_one_engine_with_one_turbo(log, admin_user):
    for tag in ("T1", "T-1"):
        log.install(0, "", tag, "engine", type="engine").load()
        fit(log, 0, "", f"{tag}/engine@2024-01-01").load()
    log.add(5, "failure", asset="T-1", position="turbo").load()
    merge(Asset.objects.get(tag="T1"), Asset.objects.get(tag="T-1"), admin_user, "one truck")
    assert Component.objects.count() == 2
    assert Failure.objects.get().installation.parent.serial == "T1/engine@2024-01-01"


EXPORT = """date,event,asset,position,type,serial,parent,reason,meter,reading
2024-01-01,install,T1,engine,engine,E1,,,,
2024-01-01,install,T2,engine,engine,E2,,,,
2024-01-02,install,,turbo,turbo,,E1,,hours,10
2024-01-02,install,T2,turbo,turbo,U2,E2,,,
2024-01-10,failure,T1,turbo,,,,,,
2024-01-10,failure,,turbo,,,E2,,hours,90
2024-01-20,replace,T1,,turbo,U3,,failure,hours,200
2024-01-25,failure,T1,,,U3,,,,
"""


@pytest.mark.parametrize(
    ("model", "which", "values"),
    [
        (Component, {"serial": "E1"}, {"serial": "E100"}),
        (Failure, {"installation__parent__serial": "E2"}, {"time": day(11)}),
        (Failure, {"installation__component__tracked": False}, {"time": day(11)}),
        (Installation, {"component__serial": "E1"}, {"time": day(22)}),
        (Installation, {"component__serial": "U2"}, {"position": "left turbo"}),
        (MeterReading, {"value": 90}, {"value": 95}),
    ],
)
def test_next_months_export_leaves_corrections_alone(log, model, which, values):
    log.load(EXPORT)
    record = model.objects.get(**which)
    vars(record).update(values)
    writing.save(record)
    assert log.load(EXPORT).number is None
    assert log.load(EXPORT + "2024-02-01,failure,,turbo,,,E1,,,\n").files[0].added == 1


def test_a_voided_failure_of_one_truck_does_not_hide_that_of_another(log):
    log.load(EXPORT)
    writing.delete(Failure.objects.get(installation__component__tracked=False))
    assert log.load(EXPORT).number is None
    log.load("date,event,asset,position\n2024-01-25,failure,T2,turbo\n")
    assert Failure.objects.count() == 3


@pytest.mark.parametrize(
    "row",
    [
        {"event": "remove", "serial": "E1", "reason": "transfer"},
        {"event": "reading", "asset": "T2", "meter": "hours", "reading": 5},
        {"event": "records_stop", "asset": "T2"},
    ],
)
def test_what_happens_above_makes_the_childrens_types_stale(moved, row):
    fit(moved, 5, "B1", "U1", "bearing", "bearing").install(0, "P1", "T3").load()
    Change.objects.all().delete()
    moved.add(50, **row).load()
    assert set(Change.objects.values_list("type__name", "since")) == {
        (n, day(50)) for n in ("engine", "turbo", "bearing")
    }


def test_an_import_notices_that_the_parent_was_moved_while_it_checked(moved):
    def meanwhile(step):
        if step.startswith("Storing") and (there := part("E1").installations.get(asset__tag="T2")).removed_at is None:
            there.removed_at, there.removal_reason = day(45), "transfer"
            writing.save(there)

    assert "on no asset" in faults(moved.fail(50, "U1", asset="T2"), progress=meanwhile)[0]


def test_times_are_read_in_the_zone_of_the_carrying_asset(log):
    log.load("site,time_zone\nWest,America/Chicago\nEast,Asia/Tokyo\n")
    log.load("asset,site\nT1,West\nT2,East\n")
    text = """serial,type,asset,parent,position,installed,removed,reason
E1,engine,T1,,engine,2024-01-01,2024-02-01,transfer
E1,engine,T2,,engine,2024-02-10,,
U1,turbo,,E1,turbo,2024-01-01,2024-03-01,preventive
U2,turbo,,E1,turbo,2024-03-01,,
"""
    log.load(text)
    log.fail("2024-01-20 08:00", "U1").fail("2024-03-20 08:00", "U2").load()
    assert places("U1") == [("E1/turbo", day(6 / 24), day(60 - 9 / 24))]
    assert [each.time for each in Failure.objects.order_by("time")] == [day(19 + 14 / 24), day(79 - 1 / 24)]
    assert log.load(text).number is None


OWNERS = """date,event,asset,position,type,serial,Parent
2024-01-01,install,T1,a,pump,P1,{}
2024-01-01,install,T1,b,pump,P2,
"""


def test_a_column_parent_that_holds_no_serials_is_an_attribute(log):
    assert "Parent is read as an attribute" in log.load(OWNERS.format("Acme Group")).warnings[0]
    assert part("P1").attributes == {"parent": "Acme Group"}


def test_a_column_parent_beside_the_asset_is_read_with_a_warning(log):
    assert "the component that carries" in log.load(OWNERS.format("P2")).warnings[0]
    assert places("P1") == [("P2/a", day(0), None)]


def test_an_attribute_that_was_stored_as_parent_keeps_its_meaning(log):
    log.load(OWNERS.format("").replace("Parent", "x"))
    log.load("type,serial,tracked,component_parent\npump,P1,yes,P2\n")
    report = log.load(OWNERS.format("P2"))
    assert (report.number, "is read as an attribute" in report.warnings[0]) == (None, True)
    fit(log, 1, "S1", "P1", "seal", "seal").load()
    assert places("S1") == [("P1/seal", day(1), None)]


def test_other_files_with_a_column_parent_import_as_ever(log):
    log.load("asset,parent\nT1,Line 4\n")
    assert Asset.objects.get().attributes == {"parent": "Line 4"}
    log.load("date,asset,meter,reading,parent\n2024-01-01,T1,hours,5,Line 4\n", ignore_others=True)
    assert MeterReading.objects.get().note == ""


def test_a_part_that_goes_on_the_asset_where_its_parent_has_a_gap_is_remarked_on(moved):
    moved.remove(50, "U1", "preventive").install(50, "U2", "T2", "turbo", type="turbo")
    assert "give that as its parent" in moved.load().warnings[0]


def test_a_child_named_by_its_asset_is_not_taken_for_an_earlier_part(moved):
    moved.add(50, "failure", asset="T2", position="turbo", type="turbo").load(earlier_parts=True)
    assert Failure.objects.get().installation.component.serial == "U1"
