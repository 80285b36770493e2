"""Next month's export holds this month's rows again. None is stored twice, whatever has happened since."""

from datetime import timedelta
from pathlib import Path

import pytest
from django.contrib.auth.models import User

from fleet.recording import voiding, writing
from fleet.recording.adding import record
from fleet.recording.entries import Entry
from fleet.recording.undoing import undo
from fleet.records.models import Asset, Component, Failure, FailureMode, Installation, MeterReading, Site
from tests.fleet.engines import moved_engine
from tests.fleet.log import cells, day

INPUTS = Path(__file__).parents[2] / "data" / "imports"
HEADER = "date,event,type,asset,position,serial,reason,mode,cost,reference\n"
FITTED = HEADER + "2024-01-01 08:00,install,pump,M1,p,E1,,,,\n"


def failure(date, reference="", mode="", cost=""):
    return f"{date},failure,pump,M1,p,E1,,{mode},{cost},{reference}\n"


def swap(date, serial, reason="failure", reference=""):
    return f"{date},replace,pump,M1,p,{serial},{reason},,,{reference}\n"


def change(record, **values):
    for name, value in values.items():
        setattr(record, name, value)
    writing.save(record, "Checked")


def failed_at():
    return [f"{each:%m-%d %H}" for each in Failure.objects.order_by("time").values_list("time", flat=True)]


def counts(report):
    return [(each.added, each.unchanged, each.rejected) for each in report.files]


@pytest.fixture(params=["WO-1", ""], ids=["by reference", "by text"])
def export(request, log):
    log.load(text := FITTED + failure("2024-02-01 08:00", request.param, "leak"))
    return text + failure("2024-03-01 08:00", request.param and "WO-2")


def test_a_corrected_record_stays_corrected(log, export):
    change(Failure.objects.get(), time=day(33), mode=None)
    assert counts(log.load(export)) == [(1, 2, 0)]
    assert failed_at() == ["02-03 00", "03-01 08"]
    assert not Failure.objects.exclude(mode=None).exists()


def test_a_corrected_record_still_takes_what_its_row_has_gained(log, export):
    change(Failure.objects.get(), time=day(33))
    log.load(export.replace("leak,", "leak,120"))
    assert Failure.objects.order_by("time").values_list("time", "cost").first() == (day(33), 120)
    assert Failure.objects.count() == 2


def test_a_voided_record_stays_voided_until_its_import_is_undone(log, export):
    writing.delete(Failure.objects.get(), "Duplicate")
    report = log.load(export)
    assert failed_at() == ["03-01 08"]
    assert "then voided, are not added again (line 3)" in report.warnings[0]
    undo(report.number)
    undo(report.number - 1)
    log.load(export)
    assert failed_at() == ["02-01 08", "03-01 08"]


def test_an_asset_that_is_given_a_site_in_another_zone(log, export):
    writing.save(site := Site(name="Pit", time_zone="America/Chicago"))
    change(Asset.objects.get(), site=site)
    assert "in another time zone" in log.load(export).warnings[0]
    assert failed_at() == ["02-01 08", "03-01 14"]


def test_the_same_file_under_another_zone(log):
    log.load((INPUTS / "zone_install.csv").read_text())
    for zone in (None, "America/Chicago"):
        log.load((INPUTS / "zone_failures.csv").read_text(), timezone=zone)
    assert failed_at() == ["02-01 08", "03-01 08"]


def test_hourly_readings_under_another_zone_are_not_taken_for_their_neighbours(log):
    text = "date,asset,meter,reading\n" + "".join(f"2024-03-31 0{hour}:30,M1,km,{hour}\n" for hour in range(6))
    log.load(text)
    # Oslo's clocks skip 02:30 on that day.
    assert counts(log.load(text, timezone="Europe/Oslo")) == [(0, 6, 0)]
    assert counts(log.load(text.replace(":30,", ":30Z,"), timezone="Asia/Tokyo")) == [(0, 6, 0)]


def test_one_of_two_like_rows_is_voided(log):
    log.load(text := FITTED + failure("2024-02-01") * 2)
    writing.delete(Failure.objects.last(), "Duplicate")
    assert counts(log.load(text)) == [(0, 3, 0)]
    assert counts(log.load(text + failure("2024-02-01"))) == [(1, 3, 0)]
    assert Failure.objects.count() == 2


def test_corrected_names_and_descriptions_stay_corrected(log):
    header = "date,event,type,asset,site,serial,mode,maker\n"
    text = header + "2024-01-01,install,pump,M1,Pit,E1O,,Acme\n2024-02-01,failure,pump,M1,Pit,E1O,laek,\n"
    log.load(text + "2024-01-01,install,pump,M2,Mill,E2,,Borg\n")
    change(Component.objects.get(serial="E1O"), serial="E10", attributes={"maker": "Borg"})
    change(FailureMode.objects.get(), name="leak")
    change(Asset.objects.get(tag="M1"), tag="M-01", site=Site.objects.get(name="Mill"))
    report = log.load(text + "2024-03-01,failure,pump,M1,Pit,E1O,laek,\n")
    assert report.created == {"failures": 1}
    assert set(Failure.objects.values_list("installation__component__serial", "mode__name")) == {("E10", "leak")}
    assert any("'M1' is read as 'M-01'" in each for each in report.warnings)


def test_a_list_of_installations_that_gains_a_removal_after_a_correction(log):
    header = "type,asset,position,installed,removed,reason\n"
    log.load(header + "pump,M1,p,2024-01-01,,\npump,M2,p,unknown,,\n")
    for installation in Installation.objects.all():
        change(installation, time=day(5), time_known=True)
    log.load(header + "pump,M1,p,2024-01-01,2024-02-01,failure\npump,M2,p,unknown,2024-02-02,failure\n")
    assert cells(log.lifetimes().rows, "asset", "time", "event") == [("M1", 26, 1), ("M2", 27, 1)]


def test_a_voided_swap_and_its_reading(log):
    text = "date,event,type,asset,reason,meter,reading\n2024-01-01,install,pump,M1,,km,0\n"
    log.load(text := text + "2024-02-01,replace,pump,M1,failure,km,90\n")
    old, new = Installation.objects.order_by("time")
    reading = MeterReading.objects.get(value=90)
    voiding.void_record(new, "Another machine")
    voiding.void_removal(old, "Another machine")
    writing.delete(reading, "Another machine")
    assert counts(log.load(text)) == [(0, 2, 0)]


class TestADateThatChangesInTheExport:
    def test_the_record_follows_its_work_order(self, log):
        log.load(FITTED + failure("2024-02-01", "WO-1"))
        report = log.load(FITTED + failure("2024-02-05", "WO-1") + failure("2024-03-01", "WO-2"))
        assert failed_at() == ["02-05 00", "03-01 00"]
        assert "WO-1 has 2024-02-05 00:00 UTC here, and 2024-02-01 00:00 UTC on record" in report.questions[0]
        assert counts(log.load(FITTED + failure("2024-02-01", "WO-1"))) == [(0, 2, 0)]

    @pytest.mark.parametrize(("date", "ages"), [("2024-02-11", [40, 20]), ("2024-01-21", [19, 41])])
    def test_a_swap_moves_whole_and_back(self, log, date, ages):
        def text(first):
            return FITTED.replace(" 08:00", "").replace("01-01", "01-02") + swap(first, "E2", reference="WO-1")

        last = swap("2024-03-02", "E3", reference="WO-2")
        log.load(text("2024-02-01") + last)
        number = log.load(text(date) + last).number
        assert cells(log.lifetimes().rows, "time")[:2] == [(age,) for age in ages]
        undo(number)
        assert cells(log.lifetimes().rows, "time")[:2] == [(30,), (30,)]

    def test_a_date_that_somebody_set_here_prevails(self, log):
        log.load(FITTED)
        entry = Entry("failure", day(31) + timedelta(hours=9), serial="E1", reference="WO-1")
        record([entry], user=User.objects.create(username="ann"), key="k")
        report = log.load(FITTED + failure("2024-02-02", "WO-1", cost=50))
        assert (failed_at(), Failure.objects.get().cost) == (["02-01 09"], 50)
        assert "keep that date" in report.questions[0]

    def test_a_standing_order_is_not_taken_for_a_correction(self, log):
        log.load(FITTED + failure("2024-02-01", "WO-1"))
        (rejection,) = log.attempt(HEADER + failure("2024-06-01", "WO-1")).rejections
        assert "WO-1 is on record for this place at 2024-02-01" in rejection.cause
        log.load(FITTED + failure("2024-02-01", "WO-1") + failure("2024-06-01", "WO-1"))
        log.load(HEADER + failure("2024-06-09", "WO-1"))
        assert failed_at() == ["02-01 00", "06-01 00", "06-09 00"]

    def test_with_no_reference_it_is_questioned(self, log):
        log.load(FITTED + failure("2024-02-01"))
        (question,) = log.load(FITTED + failure("2024-02-05")).questions
        assert "Line 3: the failure at 2024-02-01 00:00 UTC came from a row that this file lacks" in question


class TestMendedRejects:
    @pytest.mark.parametrize("reference", ["WO-2", ""])
    @pytest.mark.parametrize("wrong", ["2024-04-31", "2042-04-30"])
    def test_a_row_from_the_middle_of_a_history(self, log, reference, wrong):
        text = FITTED + swap(wrong, "E2", reference=reference) + swap("2024-09-01", "E3", "preventive")
        (rejects,) = log.attempt(text, skip_invalid=True).rejects
        log.load(rejects.replace(f",{wrong},", ",2024-04-30,"))
        stored = Installation.objects.order_by("time").values_list("component__serial", "removed_at", "removal_reason")
        assert list(stored) == [
            ("E1", day(120), "failure"),
            ("E2", day(244), "preventive"),
            ("E3", None, ""),
        ]
        report = log.load(text + swap("2024-10-01", "E4"))
        assert counts(report) == [(1, 3, 0)]
        assert "mended form has been imported (line 3)" in report.warnings[0]

    def test_what_named_no_part_goes_to_the_one_that_was_there(self, log):
        unnamed = "2024-06-01,failure,pump,M1,p,,,,,\n2024-09-01,remove,pump,M1,p,,retired,,,\n"
        log.load(FITTED + unnamed)
        (rejection,) = log.attempt(HEADER + "2024-04-01,remove,pump,M1,p,E1,preventive,,,\n").rejections
        assert "E1 leaves M1/p at 2024-04-01" in rejection.cause
        log.load(HEADER + "2024-04-01,remove,pump,M1,p,E1,preventive,,,\n2024-04-02,install,pump,M1,p,E2,,,,\n")
        installation = Failure.objects.get().installation
        assert (installation.component.serial, installation.removal_reason) == ("E2", "retired")
        assert counts(log.load(FITTED + unnamed)) == [(0, 3, 0)]

    @pytest.mark.parametrize("named", [failure("2024-06-01"), "2024-09-01,remove,pump,M1,p,E1,retired,,,\n"])
    def test_what_named_the_old_part_contradicts_it(self, log, named):
        log.load(FITTED + named)
        assert len(log.attempt(HEADER + swap("2024-04-01", "E2")).rejections) == 1

    def test_a_row_that_nobody_mended_stays_invalid(self, log):
        text = FITTED + failure("2024-02-30") + failure("2024-04-31")
        log.attempt(text, skip_invalid=True)
        log.load(HEADER + failure("2024-04-30"))
        assert [each.line for each in log.attempt(text + failure("2024-06-31")).rejections] == [3, 5]
        assert [each.line for each in log.attempt(HEADER + failure("2024-02-30")).rejections] == [2]

    def test_a_row_that_has_become_valid_is_stored(self, log):
        late = "2024-03-01,failure,pump,M2,p,E9,,,,\n"
        log.attempt(FITTED + late, skip_invalid=True)
        log.load(HEADER + "2024-01-01,install,pump,M2,p,E9,,,,\n" + late.replace("03-01", "02-01"))
        assert counts(log.load(FITTED + late)) == [(1, 1, 0)]

    def test_a_work_order_that_was_mended_in_the_export_itself(self, log):
        log.load(FITTED + failure("2024-04-30", "WO-1"))
        assert counts(log.load(FITTED + failure("2024-04-31", "WO-1"))) == [(0, 2, 0)]
        assert len(log.attempt(FITTED + failure("2024-04-30", "WO-1", cost="much")).rejections) == 1

    def test_a_reading_that_was_mended(self, log):
        rows = [f"2024-0{month}-01,M1,km,{value}\n" for month, value in enumerate((100, 200, 30, 400, 500), 1)]
        text = "date,asset,meter,reading\n" + "".join(rows)
        log.load(log.attempt(text, skip_invalid=True).rejects[0].replace(",30\r", ",300\r"))
        assert counts(log.load(text)) == [(0, 5, 0)]


def test_another_zone_doubles_no_failure_of_a_child_beside_its_parents_move(log):
    moved_engine(log).load()
    # The engine leaves T1 as 31 January begins, and reaches T2 as 10 February does.
    text = "date,event,asset,type\n2024-01-30 22:00,failure,T1,turbo\n2024-02-10 02:00,failure,T2,turbo\n"
    log.load(text)
    for zone in ("Asia/Tokyo", "America/Chicago"):
        assert counts(log.load(text, timezone=zone)) == [(0, 2, 0)]
    assert failed_at() == ["01-30 22", "02-10 02"]


def test_another_zone_doubles_no_failure_beside_the_end_of_an_earlier_part(log):
    breaks = {"GONE": ["01-09 08"], "E1": ["01-01 06", "01-01 10"]}
    text = FITTED + "".join(f"2024-{at}:00,failure,pump,,,{part},,,,\n" for part in breaks for at in breaks[part])
    log.load(text, earlier_parts=True)
    for zone in ("Asia/Tokyo", "America/Chicago"):
        assert counts(log.load(text, earlier_parts=True, timezone=zone)) == [(0, 4, 0)]
    assert failed_at() == ["01-01 06", "01-01 10", "01-09 08"]


def test_the_first_event_of_a_part_of_unknown_date_can_be_corrected_to_an_earlier_day(log):
    text = HEADER + "2024-02-01 08:00,failure,pump,M1,p,,,,,\n2024-02-01 08:00,remove,pump,M2,p,,failure,,,\n"
    log.load(text)
    change(Failure.objects.get(), time=day(9))
    change(Installation.objects.get(asset__tag="M2"), removed_at=day(9))
    assert counts(log.load(text)) == [(0, 2, 0)]
    assert failed_at() == ["01-10 00"]
    assert set(Installation.objects.values_list("time_known", "removed_at")) == {(False, None), (False, day(9))}


def test_the_last_failure_of_a_part_that_is_gone_can_move_to_a_later_day(log):
    text = FITTED + "2024-02-01,failure,pump,,,GONE,,,,WO-1\n"
    log.load(text, earlier_parts=True)
    log.load(text := text.replace("02-01", "02-05"), earlier_parts=True)
    assert failed_at() == ["02-05 00"]
    change(Failure.objects.get(), time=day(40))
    assert counts(log.load(text, earlier_parts=True)) == [(0, 2, 0)]
    assert (failed_at(), Failure.objects.get().installation.removed_at) == (["02-10 00"], day(40))
