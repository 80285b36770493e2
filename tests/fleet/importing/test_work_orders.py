"""Exports with no serials or installation dates, registers and meter logs, which arrive in any order."""

import itertools

import pytest
from django.db import transaction

from fleet.lifetimes.counts import failures_by_mode
from fleet.lifetimes.selection import select
from fleet.records.models import Asset, ComponentType, MeterReading, Repair
from fleet.tabular.errors import TableError
from tests.fleet.log import cells

HEADER = "date,asset,type,event,reason\n"
FILES = (
    HEADER + "2024-01-11,T1,pump,replace,preventive\n2024-02-10,T1,pump,replace,preventive\n",
    HEADER + "2024-01-21,T1,pump,failure,\n2024-02-10,T1,pump,failure,\n2024-03-01,T1,pump,failure,\n",
    HEADER + "2024-01-31,T1,pump,replace,preventive\n2024-03-02,T1,pump,repair,\n",
)


def test_files_give_the_same_history_in_whatever_order_they_come(log):
    for order in itertools.permutations(FILES):
        with transaction.atomic():
            for text in (*order, *order):
                log.load(text)
            assert cells(log.lifetimes().rows, "serial", "time", "event") == [
                ("T1@2024-01-11", 10, 1),
                ("T1@2024-01-31", 10, 1),
                ("T1@2024-02-10", 20, 1),
            ], order
            assert (
                sum(failures_by_mode(select(each))["failures"].sum() for each in ComponentType.objects.all()),
                Repair.objects.get().component.serial,
            ) == (3, "T1@2024-02-10")
            transaction.set_rollback(True)


@pytest.mark.parametrize("reasons", [("failure", "preventive"), ("preventive", "failure")])
def test_a_replacement_that_either_file_calls_a_failure_is_one_failure(log, reasons):
    for reason in reasons:
        report = log.load(f"{HEADER}2024-01-01,T1,pump,install,\n2024-01-11,T1,pump,replace,{reason}\n")
    assert "it counts as a failure" in report.warnings[0]
    assert cells(log.lifetimes().rows, "time", "event") == [(10, 1), (90, 0)]


def test_rows_can_be_skipped_by_their_word_and_unused_columns_are_listed(log):
    text = "date,asset,type,event,Fitter,Spare\n2024-01-01,T1,pump,install,Ann,\n2024-01-02,T1,,Wash,Bo,\n"
    (file,) = log.load(text, values=(("event", "wash", "skip"),), ignore=("fitter",)).files
    assert str(file) == "file1.csv: 1 row added, 0 unchanged, 1 skipped, 0 rejected. Columns not used: Fitter, Spare."


def test_an_asset_register(log):
    text = "Machine ID,Site,Type,Age,Description\n007,Pit,H240,18,Haul truck\n"
    log.load(text)
    asset = Asset.objects.get()
    assert (asset.tag, asset.site.name, asset.description) == ("007", "Pit", "Haul truck")
    assert asset.attributes == {"type": "H240", "age": 18}
    assert log.load(text).files[0].unchanged == 1


def test_a_log_that_needs_mapping_does_not_pass_for_a_register(log):
    with pytest.raises(TableError, match="needs the columns date and event"):
        log.attempt("Start date,Asset,Job\n2024-01-01,T1,Leak\n")


def test_a_meter_log(log):
    log.load(
        "Date,Vehicle,Odometer\n2024-01-01,T1,100\n", columns=(("reading", "Odometer"),), defaults=(("meter", "km"),)
    )
    assert list(MeterReading.objects.values_list("asset__tag", "meter", "value")) == [("T1", "km", 100)]


def test_rejects_can_be_mended_and_sent_again(log):
    text = "Date;Event;Asset;Type;Serial;Cost;Note\n2024-01-01;install;T1;pump;007;1,5;\n"
    text += "2024-01-11;broke;T1;pump;007;1.250;=1+1\n2024-01-12;failure;T1;pump;007;;a;b\n"
    (rejects,) = log.attempt(text, skip_invalid=True).rejects
    header, first, second = rejects.splitlines()
    assert header == "rejected_line;rejected_because;Date;Event;Asset;Type;Serial;Cost;Note"
    assert (first.startswith("3;"), first.endswith("007;1.250;'=1+1"), second.endswith("007;;a;b")) == (True,) * 3
    log.load(rejects.replace(";broke;", ";failure;").replace("a;b", "ab"), decimal=",")
    assert cells(log.sequences().rows, "stop", "event", "cost")[:2] == [(10, 1, 1250), (11, 1, None)]


def test_a_row_of_totals_is_no_asset(log):
    (rejection,) = log.attempt("asset,weight\nT1,5\nTotal 7,6\nTotal,11\n").rejections
    assert (rejection.line, "row of totals" in rejection.cause) == (4, True)


def test_a_word_that_turns_a_column_of_numbers_into_text_is_named(log):
    (warning,) = log.load("asset,weight\nT1,5\nT2,#DIV/0!\n").warnings
    assert "read as text because of '#DIV/0!'" in warning
