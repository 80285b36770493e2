import random
from decimal import Decimal

import pytest
from django.apps import apps
from django.db import transaction

from fleet.importing.importer import import_files
from fleet.recording import writing
from fleet.records.models import Asset, Attribute, Component, Failure, Installation, MeterReading, Site, Source
from fleet.tabular.errors import TableError
from tests.fleet.lifetimes.random_history import random_history
from tests.fleet.log import EXAMPLE, cells, day

EVENTS = (EXAMPLE / "events.csv").read_text()
STAYS = "serial,type,asset,position,installed,removed,reason,mode\n"
WORK_ORDERS = """date,event,asset,position,type,mode,reason
2024-01-11,failure,T1,left,pump,leak,
2024-01-11,replace,T1,left,pump,,preventive
2024-01-31,replace,T1,left,pump,wear,failure
2024-02-10,failure,T2,,pump,,
2024-02-20,replace,T2,,pump,,
2024-02-20,install,T3,,pump,,
2024-02-20,install,T3,,pump,,
"""


def everything():
    """Every row of every record table, change history included."""
    return {
        model.__name__: list(model.objects.order_by("pk").values())
        for model in apps.get_app_config("records").get_models()
    }


def tables(log):
    return [
        log.lifetimes(scale=scale).rows.to_csv() + log.sequences(scale=scale).rows.to_csv()
        for scale in ("days", "hours")
    ]


def lives(log):
    return cells(log.lifetimes().rows, "serial", "time", "event")


@pytest.mark.parametrize(
    "text",
    [
        EVENTS,
        WORK_ORDERS,
        STAYS + "A,pump,T1,1,,2024-02-01,failure,leak\n,pump,T1,2,unknown,,,\n,pump,T1,,2024-01-05,,,\n",
    ],
    ids=["events", "work orders", "installations"],
)
def test_a_second_run_changes_nothing(log, text):
    first = log.load(text).files[0]
    stored = everything()
    second = log.load(text).files[0]
    assert everything() == stored
    assert (first.added, second.added, second.unchanged) == (text.count("\n") - 1, 0, text.count("\n") - 1)


def test_it_creates_what_it_meets_and_keeps_where_it_came_from(log):
    report = log.load(EVENTS)
    assert [report.created[kind] for kind in ("assets", "components", "failure modes", "removals")] == [3, 7, 3, 6]
    assert list(Attribute.objects.values_list("name", "kind", "choices")) == [("maker", "choice", ["Acme", "Borg"])]
    failure = Failure.objects.get(mode__name="bearing")
    assert (failure.source.name, failure.line, failure.installation.removal_line) == ("file1.csv", 15, 16)
    assert failure.history.get().history_change_reason == str(failure.source.batch)


@pytest.mark.parametrize("seed", range(3))
def test_a_log_in_instalments_and_in_any_order_gives_the_same_tables(log, seed):
    events = random_history(seed)

    def load(until):
        for event in random.Random(until).sample(events, len(events)):
            if event["day"] <= until:
                log.add(event["day"], **{name: value for name, value in event.items() if name != "day"})
        return log.load()

    with transaction.atomic():
        load(99)
        expected = tables(log)
        transaction.set_rollback(True)
    load(12), load(25), load(99)
    assert tables(log) == expected
    assert load(99).files[0].added == 0


def test_a_longer_export_closes_an_open_installation(log):
    log.load(STAYS + "007,pump,T1,left,2024-01-01,,,\n")
    log.load(STAYS + "007,Pump,t1,Left,2024-01-01,2024-01-11,failure,leak\n008,pump,T1,left,2024-01-11,,,\n")
    assert lives(log) == [("007", 10, 1), ("008", 90, 0)]
    versions = Installation.objects.get(component__serial="007").history.order_by("history_id")
    assert list(versions.values_list("removal_reason", flat=True)) == ["", "failure"]


def test_a_failure_that_arrives_after_its_replacement_is_one_failure(log):
    log.install(0, "P").add(20, "replace", asset="T1", position="left", serial="Q", reason="failure").load()
    log.fail(18, "P", mode="leak")
    assert cells(log.sequences().rows, "serial", "stop", "event") == [("P", 18, 1), ("P", 20, 0), ("Q", 80, 0)]


def test_work_orders_need_no_serials_or_installation_dates(log):
    report = log.load(WORK_ORDERS)
    derived = log.lifetimes()
    assert lives(log) == [
        ("T1/left@2024-01-11", 20, 1),
        ("T1/left@2024-01-31", 70, 0),
        ("T2@2024-02-20", 50, 0),
        ("T3@2024-02-20", 50, 0),
        ("T3@2024-02-20#2", 50, 0),
    ]
    assert cells(derived.left_out, "unit", "failures") == [("T1/left@undated/1", 1), ("T2@undated/1", 1)]
    assert "a part of unknown age is taken to have been in place" in report.warnings[0]


def test_like_rows_are_two_failures_in_one_file_but_one_across_files(log):
    paths = [log.install(0, "P").fail(5, "P").fail(5, "P").file(), log.fail(5, "P").file()]
    report = import_files(paths)
    assert Failure.objects.count() == 2
    assert [(file.added, file.unchanged) for file in report.files] == [(3, 0), (0, 1)]
    assert "delete any duplicates" in report.warnings[0]


def test_a_later_export_may_add_to_a_failure_but_not_contradict_it(log):
    log.install(0, "P").fail(5, "P").load()
    log.fail(5, "P", mode="leak", cost="12.50").load()
    assert list(Failure.objects.values_list("mode__name", "cost")) == [("leak", Decimal("12.5"))]
    (rejection,) = log.fail(5, "P", mode="wear").attempt().rejections
    assert "mode is 'wear' here, but 'leak' in the stored records" in rejection.cause
    log.fail(5, "P", mode="wear").fail(5, "P", mode="leak").load()
    assert Failure.objects.count() == 2


HEADER = "date,event,asset,position,type,serial,reason,last_good,meter,reading,age_days,maker\n"
VALID = HEADER + "2024-01-10,install,T1,left,pump,P,,,hours,100,,Acme\n2024-01-20,remove,T1,left,pump,P,transfer,,,,,\n"


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-01-15,install,T2,left,pump,P,,,,,,", "P would be in two places at once"),
        ("2024-01-15,install,T1,left,valve,V,,,,,,", "position T1/left would hold two components at once"),
        ("2024-01-05,failure,,,pump,P,,,,,,", "P is not installed"),
        ("2024-01-25,failure,T1,left,,,,,,,,", "T1/left holds no component"),
        ("2024-01-15,failure,T2,left,pump,P,,,,,,", "P is on T1/left, not T2/left"),
        ("2024-01-15,failure,,,,PP,,,,,,", "no installation of PP is on record"),
        ("2024-01-15,failure,,,,,,,,,,", "neither a serial nor an asset"),
        ("2024-01-15,failure,,,,P,,2024-01-16,,,,", "last seen working after"),
        ("2024-01-05,remove,,,,P,retired,,,,,", "P is not installed"),
        ("2024-01-25,replace,T1,left,pump,Q,failure,,,,,", "holds no pump that could have failed"),
        ("2190-01-01,install,T1,left,pump,Q,,,,,,", "lies in the future"),
        ("2024-01-15,reading,T1,,,,,,hours,99,,", "runs backwards, from 100"),
        ("2024-01-10,meter_reset,T1,,,,,,hours,-1,,", "reading cannot be as low as '-1'"),
        ("2024-01-15,reading,T1,,,,,,,120,,", "the meter is not named"),
        ("2024-01-15,reading,T1,,,,,,hours,lots,,", "reading: "),
        ("2024-01-15,reading,T1,,,,,,Days,5,,", "calendar time"),
        ("2024-02-30,failure,,,,P,,,,,,", "date: "),
        (",failure,,,,P,,,,,,", "the date is missing"),
        ("unknown,failure,,,,P,,,,,,", "only an installation"),
        ("2024-01-15,inspect,T1,,,,,,,,,", "event 'inspect' is not one of"),
        ("2024-01-15,remove,,,,P,broke,,,,,", "reason 'broke' is not one of"),
        ("2024-01-25,install,,left,pump,Q,,,,,,", "the asset is missing"),
        ("2024-01-25,install,T1,left,,Q,,,,,,", "the type is missing"),
        ("2024-01-25,install,T1,left,pump,P,,,,,,Borg", "maker of P is 'Borg' here, but 'Acme' in line 2"),
        ("2024-01-25,install,T1,left,pump,P,,,,,10,", "belongs to the first installation"),
        ("2024-01-25,install,T1,left,pump,Q,,,,,-3,", "age_days cannot be as low as"),
        (f"2024-01-25,install,T1,left,pump,{'Q' * 201},,,,,,", "longer than 200"),
        ("2024-01-25,install,T1,left,pump,Q,,,,,,Acme,stray", "cells"),
    ],
)
def test_an_invalid_row_is_named_with_its_line_and_cause_and_nothing_is_stored(log, row, cause):
    (rejection,) = log.attempt(VALID + row + "\n").rejections
    assert (rejection.line, cause in rejection.cause) == (4, True), rejection
    assert not any(everything().values())


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("A,pump,T1,1,2024-02-01,2024-01-01,failure,", "precedes the installation"),
        ("A,pump,T1,1,2024-01-01,2024-02-01,,", "the reason for the removal is missing"),
        ("A,pump,T1,1,2024-01-01,,failure,", "reason is 'failure', but removed is empty"),
        ("A,pump,T1,1,2024-01-01,2190-01-01,retired,", "lies in the future"),
        ("A,pump,T1,1,2024-01-01,soon,retired,", "removed: "),
    ],
)
def test_an_invalid_installation_is_named(log, row, cause):
    (rejection,) = log.attempt(STAYS + row + "\n").rejections
    assert (rejection.line, cause in rejection.cause) == (2, True), rejection


def test_a_back_dated_row_is_checked_against_what_is_stored(log):
    log.install(0, "P").fail(30, "P").read(10, 100).read(20, 200).load()
    report = (
        log.remove(20, "P", "retired")
        .read(15, 250)
        .add(1, "records_stop", asset="T1")
        .add(2, "records_stop", asset="T1")
        .attempt()
    )
    causes = {rejection.line: rejection.cause for rejection in report.rejections}
    assert "lies outside the installation" in causes[2]
    assert "runs backwards, from 250" in causes[3]
    assert "stop twice in a row" in causes[5]
    assert len(causes) == 3


def test_skipping_invalid_rows_also_names_those_that_stood_on_them(log):
    log.install(0, "P").install(5, "Q", maker="Borg").fail(9, "Q", mode="leak").fail(12, "P")
    report = log.attempt(skip_invalid=True)
    assert [rejection.line for rejection in report.rejections] == [3, 4]
    assert lives(log) == [("P", 12, 1)]
    assert (Component.objects.count(), Attribute.objects.count(), Source.objects.get().rows_rejected) == (1, 0, 2)


def test_one_mistyped_reading_does_not_condemn_the_later_ones(log):
    log.read(0, 100).read(1, 1100).read(2, 120).read(3, 130).read(4, 14).read(5, 150)
    assert [rejection.line for rejection in log.attempt(skip_invalid=True).rejections] == [3, 6]
    assert sorted(MeterReading.objects.values_list("value", flat=True)) == [100, 120, 130, 150]


def test_a_dry_run_counts_but_stores_nothing(log):
    report = log.attempt(EVENTS, dry_run=True)
    assert (report.files[0].added, report.written, any(everything().values())) == (32, False, False)


def test_a_file_as_a_spreadsheet_saves_it_gives_the_same_records(log):
    text = "Pump log\r\n\r\nSerial No;Type;Asset;Position;Installed;Removed;Removal Reason;Load\r\n"
    text += "007 ; pump;T1;left;01.01.2024;21.01.2024 12:00;No fault found;1,5\r\n;;;;;;;\r\n"
    log.load("\ufeff" + text)
    assert cells(log.lifetimes().rows, "serial", "time", "outcome", "load") == [("007", 20.5, "no_fault_found", 1.5)]


def test_columns_and_words_can_be_mapped(log):
    text = "Day,Clock,Machine,Job,Fitter\n02/01/2024,06:00,T1,NEW,Ann\n03/01/2024,18:00,T1,BRK,Bo\n"
    log.load(
        text,
        date_order="dmy",
        columns=(("date", "Day"), ("date", "Clock"), ("asset", "Machine"), ("event", "Job")),
        defaults=(("type", "pump"), ("reason", "failure")),
        values=(("event", "new", "install"), ("event", "BRK", "remove")),
        ignore=("Fitter",),
    )
    assert lives(log) == [("T1@2024-01-02T06:00:00", 1.5, 1)]
    assert (Attribute.objects.count(), Installation.objects.get().note) == (0, "")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("when,what\n2024-01-01,install\n", {}, "needs the columns date and event"),
        ("serial,installed,taken_out,reason\nA,2024-01-01,,\n", {}, "needs installed and removed"),
        ("serial,type,asset,installed,taken_out\nA,pump,T1,2024-01-01,2024-02-01\n", {}, "needs installed and removed"),
        (STAYS + "A,pump,T1,1,01/02/2024,,,\n", {}, "--date-order"),
        (STAYS + "A,pump,T1,1,2024-01-02,,,\n", {"columns": (("asset", "Truck"),)}, "no column 'Truck'"),
    ],
)
def test_a_file_that_cannot_be_understood_is_refused_whole(log, text, options, cause):
    with pytest.raises(TableError, match=cause):
        log.attempt(text, **options)


def test_times_are_local_to_the_site_unless_a_zone_is_given(log):
    writing.save(site := Site(name="Pit", time_zone="Australia/Perth"))
    writing.save(Asset(tag="T1", site=site))
    log.install("2024-01-01 08:00", "P").install("2024-01-01 00:00", "Q", asset="T2").load()
    log.install("2023-12-31 19:00", "R", position="right").load(timezone="America/New_York")
    assert set(Installation.objects.values_list("time", flat=True)) == {day(0)}


def test_attributes_get_the_kind_that_their_values_show(log):
    log.install(0, "P", load="1.5", lot="007", count="4", asset_model="H240", site="Pit", site_altitude="900")
    log.install(0, "Q", position="right", load="n/a", lot="12", count="4")
    assert cells(log.lifetimes().rows, "load", "lot", "count_attribute", "asset_model", "site", "site_altitude") == [
        (1.5, "007", 4, "H240", "Pit", 900),
        (None, "12", 4, "H240", "Pit", 900),
    ]
    (rejection,) = log.install(0, "R", position="top", load="heavy").attempt().rejections
    assert rejection.cause == "load is a number, but 'heavy' is not"


def test_what_a_row_has_no_field_for_is_kept_in_its_note(log):
    report = (
        log.install(0, "P", maker="Acme").fail(5, "P", maker="Acme", fitter="Ann", effect="renewal", note="Hot").load()
    )
    assert Failure.objects.get().note == "Hot\neffect: renewal\nfitter: Ann"
    assert len(report.warnings) == 2


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        ({"type": "pump."}, "types are nearly alike but are kept apart, such as 'pump' and 'pump.'"),
        ({"type": "\uff50ump"}, "types"),
        ({"serial": "7"}, "serials"),
        ({"asset": "T1-11"}, "assets"),
        ({"position": "Left side"}, "positions"),
        ({"maker": "ACME"}, "values of maker"),
        ({"asset": "T 11-1"}, None),
    ],
)
def test_a_name_that_nearly_repeats_another_earns_a_warning(log, cells, warning):
    log.install(0, "007", "T 1-11", "left-side", maker="Acme")
    report = log.install(1, **{"serial": "Q", "asset": "T 1-11", "position": "right", **cells}).load()
    assert [warning in each for each in report.warnings] == [True] * bool(warning)


def test_only_a_parts_first_installation_may_be_left_without_a_date(log):
    rows = "A,pump,T1,1,,2024-01-05,transfer,\nA,pump,T1,2,2024-01-05,2024-01-09,transfer,\nA,pump,T1,3,{},,,\n"
    (rejection,) = log.attempt(STAYS + rows.format("")).rejections
    assert (rejection.line, "write unknown" in rejection.cause) == (4, True)
    assert log.load(STAYS + rows.format("unknown")).files[0].added == 3
