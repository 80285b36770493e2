"""A failure and its own repair in one row, in the ways that people write its end; and in next month's export."""

from datetime import datetime, time, timedelta

import pytest
import xlsxwriter

from fleet.importing.importer import import_files
from fleet.importing.options import ImportOptions
from fleet.recording.undoing import undo
from fleet.records.models import Failure, Import, Installation, Repair
from fleet.tabular.errors import TableError
from tests.fleet.log import day

AS_OUTAGES = {"defaults": (("event", "outage"), ("type", "press"))}


def hours():
    """For each failure in order, the hours to its own repair."""
    ends = {repair.failure_id: repair.time for repair in Repair.objects.all()}
    assert len(ends) == Repair.objects.count()
    failures = Failure.objects.order_by("time", "pk")
    return [(ends[each.pk] - each.time) / timedelta(hours=1) if each.pk in ends else None for each in failures]


def send(log, *rows, headings="date,asset,end", **options):
    return log.load("\n".join([headings, *rows]), **AS_OUTAGES | options)


def test_overlapping_outages_keep_their_own_repairs_and_an_empty_end_is_open(log):
    rows = ["2024-01-01 08:00,A,2024-01-01 18:00", "2024-01-01 09:00,A,2024-01-01 10:00"]
    report = send(log, *rows, "2024-01-01 12:00,A,2024-01-01 18:00", "2024-01-02 00:00,A,")
    assert hours() == [10, 1, 6, None]
    assert (report.files[0].added, report.failures) == (4, 4)
    assert any("still open" in each and "line 5" in each for each in report.warnings)


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("date,asset,Downtime (min)", "90", 1.5),
        ("date,asset,duration_days", "0.5", 12),
        ("date,asset,duration", "4:30", 4.5),
        ("date,asset,Duration", "1 d 2h 30m", 26.5),
        ("date,asset,Duration (hours),Duration (minutes)", "1.5,90", 1.5),
        ("date,asset,end", "23:15", 1.25),
        ("date,asset,End time", "2:00 AM", 4),
        ("date,asset,end", "00:00", 2),
        ("date,asset,end", "00.00.0000", None),
        ("Outage start,asset,End date,End time", "2024-01-03,22:30", 48.5),
        ("date,asset,end,Duration (h)", "23:00,25", 25),
        ("date,asset,end,Duration (h)", "2024-01-01,1.5", 1.5),
        ("date,asset,end,Duration (h)", "2024-01-01 23:00,5", 1),
    ],
)
def test_the_ways_to_write_an_end(log, headings, cells, expected):
    send(log, f"2024-01-01 22:00,A,{cells}", headings=headings, ignore_others=True)
    assert hours() == [expected]


def test_a_time_of_day_is_on_the_clock_of_the_start_and_a_duration_is_time_elapsed(log):
    rows = ["2024-03-30 23:00,A,04:00,", "2024-03-30 23:30,B,,5", "2024-04-02 08:00+09:00,A,10:00,"]
    send(log, *rows, headings="date,asset,end,duration_hours", timezone="Europe/Oslo")
    assert hours() == [4, 5, 2]


def test_an_end_settles_the_order_of_day_and_month_and_a_log_needs_no_type(log):
    text = "Equipment,Malfunction start,Malfunction end\nE1,03.01.2024,14.01.2024\nE1,01.02.2024,02.02.2024"
    log.load(text, defaults=(("event", "outage"),))
    assert (hours(), Failure.objects.earliest("time").time) == ([264, 24], day(2))
    assert Installation.objects.get().component.type.name == "equipment"
    assert log.load(text, defaults=(("event", "outage"),)).files[0].unchanged == 2


def test_a_workbook_may_hold_times_of_day_and_durations(log, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "log.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Start", "Machine", "End", "Downtime"])
        for row, column, value, shown in ((1, 2, time(9, 30), "hh:mm"), (2, 3, timedelta(hours=30), "[h]:mm")):
            sheet.write_datetime(row, 0, datetime(2024, 1, row, 8), book.add_format({"num_format": "yyyy-mm-dd hh:mm"}))
            sheet.write(row, 1, "A")
            sheet.write_datetime(row, column, value, book.add_format({"num_format": shown}))
    import_files([tmp_path / "log.xlsx"], ImportOptions(**AS_OUTAGES))
    assert hours() == [1.5, 30]


def test_bad_ends_are_refused_with_their_cause(log):
    rows = ["2024-01-02,A,2024-01-01,", "2024-01-02,B,soon,", "2024-01-02,C,,-5", "2024-01-02,D,,4:30"]
    text = "\n".join(["date,asset,end,duration_minutes", *rows, "2024-01-02,E,2190-01-01,"])
    causes = [each.cause for each in log.attempt(text, **AS_OUTAGES).rejections]
    for cause, part in zip(
        causes, ("before it starts", "not a date", "cannot last", "of minutes", "future"), strict=True
    ):
        assert part in cause
    with pytest.raises(TableError, match="hours, minutes or days"):
        send(log, "2024-01-02,A,5", headings="date,asset,duration")


def test_a_file_without_outages_keeps_such_columns_as_before_and_can_gain_its_ends(log):
    text = "date,asset,end,duration\n2024-01-01,A,2024-01-02,7"
    report = log.load(text, defaults=(("event", "failure"), ("type", "press")))
    assert (hours(), Failure.objects.get().note) == ([None], "duration: 7\nend: 2024-01-02")
    assert any("make the event an outage" in each for each in report.warnings)
    log.load(text, **AS_OUTAGES)
    assert hours() == [24]


def test_an_open_outage_gains_its_end_among_others_that_began_with_it(log):
    send(log, "2024-01-01,A,2024-01-05", "2024-01-01,A,")
    later = ["2024-01-01,A,2024-01-03", "2024-01-01,A,2024-01-05"]
    report = send(log, *later)
    assert (sorted(hours()), report.files[0].added, report.questions) == ([48, 96], 1, [])
    assert send(log, *later).files[0].unchanged == 2
    assert send(log, "2024-01-01,A,2024-01-05", "2024-01-01,A,").files[0].unchanged == 2


def test_an_end_that_the_export_changes_moves_unless_it_was_corrected_or_voided_here(log):
    send(log, *(f"2024-01-0{n},{asset},2024-01-05" for n, asset in enumerate("ABCD", 1)))
    _, corrected, voided, whole = Repair.objects.order_by("failure__time")
    corrected.time = day(5)
    corrected.save()
    voided.delete()
    whole.delete()
    whole.failure.delete()
    again = send(log, *(f"2024-01-0{n},{asset},2024-01-05" for n, asset in enumerate("ABCD", 1)))
    assert (hours(), again.files[0].unchanged, again.questions) == ([96, 96, None], 4, [])
    changed = send(log, "2024-01-01,A,2024-01-09", "2024-01-02,B,2024-01-09")
    assert (hours(), len(changed.questions)) == ([192, 96, None], 2)


def test_a_work_order_that_moves_takes_its_end_along(log):
    send(log, "2024-01-01,A,5,W1", headings="date,asset,duration_hours,reference")
    send(log, "2024-01-03,A,5,W1", headings="date,asset,duration_hours,reference")
    assert (hours(), Failure.objects.get().time) == ([5], day(2))


def test_a_bad_end_of_a_known_outage_is_rejected_until_it_has_been_mended(log):
    options, headings = AS_OUTAGES | {"skip_invalid": True}, "date,asset,end,reference"
    send(log, "2024-01-02,A,,W1", headings=headings)
    bad = f"{headings}\n2024-01-02,A,2023-01-03,W1\n2024-01-09,A,2024-01-10,W2"
    assert len(log.attempt(bad, **options).rejections) == 1
    send(log, "2024-01-02,A,2024-01-03,W1", headings=headings)
    assert (log.attempt(bad, **options).rejections, hours()) == ([], [24, 24])


def test_an_outage_adopts_the_repair_that_was_imported_as_a_row_of_its_own(log):
    log.install(0, "P1").fail(1, "P1").repair(3, "P1").repair(5, "P1").load()
    for start, end in ((1, 5), (2, 3)):
        log.add(start, "outage", serial="P1", end=day(end).isoformat())
    log.load()
    assert hours() == [96, 24]
    undo(Import.objects.latest("pk").pk)
    assert (Failure.objects.count(), Repair.objects.filter(failure=None).count()) == (1, 2)


def test_a_back_dated_replacement_takes_an_outage_whole_or_not_at_all(log):
    send(log, "2024-01-02,A,2024-01-08", "2024-01-09,A,2024-01-10")
    log.load("date,event,asset,type,reason\n2024-01-05,replace,A,press,preventive")
    assert all(each.component == each.failure.installation.component for each in Repair.objects.all())
    assert len({each.component for each in Repair.objects.all()}) == 2


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/Chicago"])
def test_an_open_outage_that_ends_in_an_export_of_another_zone_keeps_its_length(log, zone):
    send(log, "2024-03-03 08:00,M1,")
    for _ in range(2):
        assert send(log, "2024-03-03 08:00,M1,2024-03-03 10:00", timezone=zone).questions == []
        assert hours() == [2]
