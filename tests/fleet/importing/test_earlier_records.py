"""Records of format 1 knew neither their job nor their row's time zone. The migration works out what it can."""

from importlib import import_module

import pytest
from django.apps import apps
from django.contrib.auth.models import User

from fleet.recording.adding import record
from fleet.recording.entries import Entry
from fleet.records.models import Asset, Component, Failure, Installation, MeterReading, Repair, Submission
from tests.fleet.importing.test_next_export import FITTED, HEADER, counts, failure, swap
from tests.fleet.log import day

MIGRATION = import_module("fleet.records.migrations.0004_origins_of_earlier_records").Migration


def store_as_format_1_and_upgrade():
    for model in (Installation, Failure, Repair, MeterReading):
        new = [each for each in model._meta.fields if each.name.endswith(("source_zone", "by_place", "job"))]
        for records in (model.objects, model.history):
            records.update(**{field.attname: field.get_default() for field in new})
    for operation in MIGRATION.operations:
        operation.code(apps, None)


def test_rows_are_known_again_in_any_zone(log):
    log.load("site,time_zone\nPit,Europe/Oslo\n")
    log.load("asset,site\nM1,Pit\n")
    by_serial = "date,event,serial\n2024-03-01 08:00,failure,E1\n2024-03-02 08:00,repair,E1\n"
    given = HEADER + failure("2024-04-01 08:00")
    log.load(FITTED + failure("2024-02-01 08:00"))
    log.load(by_serial)
    log.load(given, timezone="Asia/Tokyo")
    store_as_format_1_and_upgrade()
    for text in (FITTED + failure("2024-02-01 08:00"), by_serial, given):
        assert counts(log.load(text, timezone="America/Chicago"))[0][0] == 0


def test_a_replacement_can_be_put_before_another(log):
    log.load(FITTED + swap("2024-09-01", "E3", "preventive"))
    store_as_format_1_and_upgrade()
    log.load(HEADER + swap("2024-04-30", "E2"))
    assert Installation.objects.get(removal_reason="preventive").component.serial == "E2"


def test_records_get_the_job_whose_receipt_lists_them(log):
    log.load(FITTED)
    entries = [
        Entry("failure", day(9), serial="E1"),
        Entry("replace", day(9), "M1", "p", serial="E2", reason="failure"),
    ]
    record(entries, user=User.objects.create(username="ann"), key="k")
    store_as_format_1_and_upgrade()
    job = Submission.objects.get().pk
    assert list(Installation.objects.order_by("time").values_list("job", "removal_job")) == [(None, job), (job, None)]
    assert Failure.objects.get().job_id == job


def test_a_part_that_was_stored_under_a_placeholder_is_not_added_again(log):
    text = "serial,type,asset,installed,removed\nN/A,pump,M1,2024-01-01,\n"
    log.load(text.replace("N/A", "X1"))
    for records in (Component.objects, Component.history):
        records.update(serial="N/A")
    assert counts(log.load(text)) == [(0, 1, 0)]


@pytest.mark.parametrize("tag", ["Straße", "STRASSE"])
def test_of_two_names_that_differ_only_in_case_a_row_means_the_one_it_spells(log, tag):
    Asset.objects.bulk_create([Asset(tag="Straße"), Asset(tag="STRASSE")])
    log.install(0, "P1", tag).install(0, "P2", "New").load()
    assert Installation.objects.get(component__serial="P1").asset.tag == tag
