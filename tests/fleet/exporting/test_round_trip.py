"""Export, then import into an empty installation: the records and all that is derived from them are the same."""

import os
import random
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.db import connection
from pandas.testing import assert_frame_equal

from fleet.exporting import records as exporting
from fleet.exporting.records import export_records
from fleet.importing.importer import import_files
from fleet.lifetimes import tables
from fleet.lifetimes.selection import scales_of, select
from fleet.recording import writing
from fleet.recording.undoing import undo
from fleet.records.models import (
    RECORD_MODELS,
    ArrivalAge,
    Asset,
    Attribute,
    Component,
    ComponentType,
    Failure,
    FailureMode,
    Installation,
    MeterReading,
    Repair,
    Site,
)
from fleet.tabular import limits
from tests.fleet.importing.test_messy_logs import messy_rows
from tests.fleet.lifetimes.random_history import random_history
from tests.fleet.log import day

SEEDS = range(int(os.environ.get("TEST_HISTORIES", "2")))
_ORIGIN = ("source", "line", "source_zone", "by_place", "job")
PROVENANCE = ("id", *_ORIGIN, *(f"removal_{name}" for name in _ORIGIN))


def content(record):
    """Every field, with the content of other records in place of their ids."""
    values = [getattr(record, field.name) for field in record._meta.fields if field.name not in PROVENANCE]
    return tuple(
        content(value)
        if hasattr(value, "_meta")
        else frozenset(value.items())
        if isinstance(value, dict)
        else tuple(value)
        if isinstance(value, list)
        else value
        for value in values
    )


def records():
    return {model.__name__: Counter(map(content, model.objects.all())) for model in RECORD_MODELS}


def derived(days):
    found = {}
    for kind in ComponentType.objects.all():
        for scale in scales_of(kind):
            for as_of in days:
                selection = select(kind, scale=scale, as_of=day(as_of))
                found[kind.name, scale, as_of] = tables.lifetimes(selection)
                for unit in ("life", "position", "asset"):
                    found[kind.name, scale, as_of, unit] = tables.sequences(selection, unit)
    return found


def empty_the_installation():
    with connection.cursor() as cursor:
        for table in ("records_change", *(model._meta.db_table for model in reversed(RECORD_MODELS))):
            cursor.execute(f"DELETE FROM {table}")


def load(folder):
    report = import_files(sorted(folder.glob("*.csv")))
    assert report.rejections == []
    return report


def assert_round_trip(folder, days=(100,)):
    held, before = records(), derived(days)
    assert export_records(folder).warnings == []
    assert load(folder).number is None
    empty_the_installation()
    report = load(folder)
    assert records() == held
    after = derived(days)
    assert after.keys() == before.keys()
    for key, was in before.items():
        assert_frame_equal(after[key].rows, was.rows, check_exact=True)
        assert_frame_equal(after[key].left_out.iloc[:, :4], was.left_out.iloc[:, :4])
        assert after[key].warnings == was.warnings
    return report


def saved(record):
    writing.save(record)
    return record


@pytest.fixture
def out(tmp_path):
    return tmp_path / "export"


def test_the_worked_example(example, out):
    assert assert_round_trip(out).warnings == []


def test_overlapping_outages_keep_their_own_repairs(log, out):
    for start, end in ((1, 9), (1, 5), (2, 5)):
        log.add(start, "outage", asset="T1", type="pump", end=day(end).isoformat())
    log.load()
    assert_round_trip(out)
    assert set(Repair.objects.values_list("failure__time", "time")) == {
        (day(1), day(9)),
        (day(1), day(5)),
        (day(2), day(5)),
    }


def test_an_empty_installation(db, out):
    assert export_records(out).files == {"events.csv": 0}
    assert load(out).files[0].added == 0


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_history(log, out, seed):
    for event in random_history(seed):
        log.add(event.pop("day"), **event)
    log.load()
    assert_round_trip(out, [random.Random(seed).randrange(10, 50)])


@pytest.mark.parametrize("seed", SEEDS)
def test_what_messy_logs_and_corrections_leave(log, out, seed):
    """Parts with no serial, unknown dates, and a crowd of stays, failures and repairs on three moments."""
    rng = random.Random(seed)
    for _ in range(3):
        for when, event, row in messy_rows(rng, 12):
            log.add(when, event, **row)
        log.attempt(skip_invalid=True)
    log.install(0, "Z", asset="C").load()
    parts, assets = list(Component.objects.order_by("pk"))[-3:], list(Asset.objects.order_by("pk"))
    modes = [None, saved(FailureMode(type=parts[0].type, name="leak"))]
    for _ in range(40):
        part, (start, end) = rng.choice(parts), sorted(day(rng.choice((-3, -2, -1))) for _ in range(2))
        stays, failures = (list(model.objects.order_by("pk")) for model in (Installation, Failure))
        stay, failure = rng.choice(stays[-6:]), rng.choice([None, *failures[-3:]])
        place = {"asset": rng.choice(assets), "position": rng.choice(("", "x")), "time_known": rng.random() < 0.8}
        reason, cost = rng.choice(("failure", "no_fault_found", "transfer")), rng.randrange(100)
        mended = failure.installation.component if failure else part
        candidates = [
            Installation(component=part, time=start, removed_at=end, removal_reason=reason, **place),
            Failure(installation=stay, time=rng.choice((stay.time, end)), mode=rng.choice(modes), cost=cost),
            Repair(component=mended, failure=failure, time=end, effect=rng.choice(("minimal", "renewal")), cost=cost),
        ]
        with suppress(ValidationError):
            writing.save(rng.choice(candidates))
    assert_round_trip(out, [rng.choice((-2, 5, 100))])


@pytest.fixture
def awkward(db):
    """What only forms can write, and whatever a file could misread."""
    pump = saved(
        ComponentType(
            name="pump",
            default_scale="km/h",
            description="Two lines,\nthe second,with,many,commas,in,it",
            planned_cost=Decimal("0.0001"),
            failure_cost=Decimal("1500"),
        )
    )
    valve, _ = saved(ComponentType(name="=valve")), saved(ComponentType(name="unused"))
    leak = saved(FailureMode(type=pump, name="-leak", description="a\nb,c,d"))
    saved(FailureMode(type=pump, name="never seen"))
    for name in ("batch", "type", "note", "age_class", "tracked", "install_date"):
        saved(Attribute(type=pump, name=name, kind="text"))
    saved(Attribute(type=valve, name="batch", kind="number", unit="kg"))
    saved(Attribute(type=pump, name="maker", kind="choice", choices=["Ørn", "2", 'a "b", c', "unused"]))
    saved(Attribute(owner="asset", name="build_date", kind="text"))
    saved(Attribute(owner="site", name="height", kind="number"))
    pit = saved(Site(name="Pit", time_zone="Australia/Lord_Howe", attributes={"height": -1.5e15}))
    saved(Site(name="Empty", attributes={"height": 1.234}))
    truck = saved(Asset(tag="Total", site=pit, description="'quoted", attributes={"build_date": "1999"}))
    other, _ = saved(Asset(tag="007")), saved(Asset(tag="idle"))
    texts = {"batch": "12", "type": "n/a", "note": "=1+1", "age_class": "old", "tracked": "no", "maker": "2"}
    first = saved(Component(type=pump, serial="007", attributes=texts))
    twin = saved(Component(type=valve, serial="007", attributes={"batch": 0.1 + 0.2}))
    nameless = saved(Component(type=pump, serial="Total/" + "x" * 300 + "@undated", tracked=False))
    spare = saved(Component(type=pump, serial="7"))
    for part, scale, age in (
        (first, "km/h", 2.5),
        (first, "days", 1e-7),
        (spare, "days", None),
        (twin, "run hours", 3),
    ):
        saved(ArrivalAge(component=part, scale=scale, age=age))
    for when, value, reset in ((0, 1 / 3, False), (20, 50, False), (20, 0, True), (60, 1e14, False)):
        saved(MeterReading(asset=truck, meter="km/h", time=day(when), value=value, reset=reset, reference="R1"))
    prose = {"reference": "+47 1", "note": '=SUM(A1)\n"x";' + ",y" * 40}
    tick = timedelta(microseconds=1)
    stay = saved(
        Installation(
            component=first,
            asset=truck,
            position="Left",
            time=day(1) + tick,
            cost=Decimal("-12.5"),
            removed_at=day(30),
            removal_reason="no_fault_found",
            removal_mode=leak,
            removal_last_good=day(29),
            removal_cost=7,
            removal_reference="out",
            removal_note="\u00e9",
            **prose,
        )
    )
    moved = saved(Installation(component=first, asset=other, position="left", time=day(30)))
    saved(Installation(component=twin, asset=truck, time=day(2)))
    saved(Installation(component=nameless, asset=truck, position="b", time=day(15), time_known=False))
    details = {"severity": "degraded", "detection": "round", "last_good": day(4) - tick, **prose}
    mended = saved(Failure(installation=stay, time=day(5), mode=leak, cost=1, **details))
    saved(Failure(installation=stay, time=day(6), cost=2))
    saved(Failure(installation=moved, time=day(30)))
    saved(Repair(component=first, failure=mended, time=day(7), cost=40, **prose))
    saved(Repair(component=nameless, time=day(3), effect="renewal"))
    saved(Repair(component=spare, time=day(3)))


def test_assemblies(log, out):
    """One serial under two types, a spare that was never fitted, made-up serials, and an attribute named parent."""
    log.load("""date,event,asset,position,type,serial,parent,parent_type,reason,meter,reading
unknown,install,T1,engine,engine,1,,,,,
2024-01-01,install,T1,,gearbox,1,,,,hours,0
2024-01-02,install,,turbo,turbo,U1,1,engine,,,
2024-01-02,install,,turbo,turbo,,1,gearbox,,,
2024-01-03,install,,turbo,turbo,U2,Spare,engine,,,
2024-01-10,failure,T1,,,U1,,,,hours,100
2024-01-11,repair,,,,U1,,,,,
2024-01-20,remove,,,engine,1,,,transfer,,
2024-01-25,replace,,turbo,,U3,1,engine,preventive,,
2024-01-30,install,T2,engine,engine,1,,,,,
""")
    log.add(1, "install", type="bearing", parent="1/turbo@2024-01-02").load()
    log.load("type,serial,tracked,component_parent\nturbo,U1,yes,Acme Group\n")
    report = assert_round_trip(out)
    assert Installation.objects.exclude(parent=None).count() == 5
    undo(report.number)
    assert not any(records().values())


def test_awkward_records(awkward, out):
    report = assert_round_trip(out)
    undo(report.number)
    assert not any(records().values())


def test_the_files_may_be_imported_one_by_one_once_the_attributes_are_in(awkward, out):
    held, (first, *rest) = records(), export_records(out).files
    empty_the_installation()
    assert first == "attributes.csv"
    # An asset named like a row of totals is believed only beside its events.
    for names in (["attributes.csv"], ["events.csv", "assets.csv"], *([name] for name in rest if name != "assets.csv")):
        assert import_files([out / name for name in names]).rejections == []
    assert records() == held


def test_a_long_log_is_cut_into_files_but_never_between_twin_failures(log, out, monkeypatch):
    log.install(0, "P")
    for when in (1, 2, 3):
        log.fail(when, "P").fail(when, "P")
    log.load()
    with monkeypatch.context() as patch:
        patch.setattr(limits, "MAX_ROWS", 4)
        files = export_records(out).files
    assert [files[name] for name in ("events.csv", "events-2.csv", "events-3.csv")] == [3, 2, 2]
    empty_the_installation()
    load(out)
    assert Failure.objects.count() == 6


def test_a_note_with_windows_line_ends_is_not_added_to_itself(db, out):
    saved(Asset(tag="A", description="one\r\ntwo\u00a0kg"))
    export_records(out)
    assert load(out).number is None


def test_what_would_not_read_back_is_named(db, out):
    kind = saved(ComponentType(name="pump", description="x" * 200_000))
    part = saved(Component(type=kind, serial="P\u200b1"))
    saved(Repair(component=part, time=day(0).replace(year=1799)))
    # As format 1 may hold them.
    Asset.objects.bulk_create([Asset(tag="Straße"), Asset(tag="STRASSE")])
    said = " ".join(export_records(out).warnings)
    for example in ("131,072 characters", "P\\u200b1", "1799-01-01", "'Straße'"):
        assert example in said


def test_nothing_is_overwritten(example, out):
    export_records(out)
    before = {path: path.read_bytes() for path in out.iterdir()}
    with pytest.raises(FileExistsError, match="Name a new folder"):
        export_records(out)
    assert {path: path.read_bytes() for path in out.iterdir()} == before


def test_a_failed_export_leaves_no_files(example, out, monkeypatch):
    def full_disk(ages):
        raise OSError("No space left on device")
        yield

    monkeypatch.setattr(exporting, "events", full_disk)
    with pytest.raises(OSError, match="No space"):
        export_records(out)
    assert list(out.iterdir()) == []


def test_an_asset_that_an_import_would_take_for_a_row_of_totals_is_named(log, out):
    log.read(0, 5, asset="Sum").load()
    saved(Asset(tag="Total")), saved(Asset(tag="Total 7"))
    (warning,) = export_records(out).warnings
    assert ("'Total'" in warning, "Sum" in warning, "Total 7" in warning) == (True, False, False)
    assert load(out).number is None
