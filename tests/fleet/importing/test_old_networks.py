"""A network that was laid long before its breaks were recorded, and whose register lists only today's pipes."""

from datetime import UTC, date, datetime

import pytest

from fleet.exporting.records import export_records
from fleet.importing.importer import import_files
from fleet.lifetimes import tables
from fleet.lifetimes.dated_failures import practice
from fleet.lifetimes.in_service import in_service
from fleet.lifetimes.quality import findings
from fleet.lifetimes.selection import find_type, select
from fleet.recording import voiding
from fleet.recording.undoing import undo
from fleet.records.models import Component, Failure, Installation, RecordsMark, Repair
from fleet.tabular.errors import TableError
from tests.fleet.log import cells, codes
from tests.fleet.network import AS_OF, BREAKS, PIPES, analysed, load_network

HEAD = "serial,type,asset,position,installed,removed\n"


def register(*days):
    return HEAD + "".join(f"M{number},main,West,{number},{day},\n" for number, day in enumerate(days))


def mains():
    return select(find_type("main"), as_of=AS_OF)


def laid():
    return [
        each.time.date().isoformat() if each.time_known else None for each in Installation.objects.order_by("position")
    ]


def test_a_pipe_of_1889_is_aged_from_local_mean_time_and_exported_whole(log, tmp_path):
    report = log.load(register("1889-06-01", "30.12.1903", "1895-03-01T00:00:00-05:17:32"), timezone="America/Toronto")
    assert report.questions == []
    # The tz database puts Toronto 5:17:32 behind Greenwich until 1895.
    days = (date(2024, 1, 1) - date(1889, 6, 1)).days - (5 * 3600 + 17 * 60 + 32) / 86400
    assert tables.lifetimes(mains()).rows["time"][0] == pytest.approx(days, abs=1e-9)
    assert export_records(tmp_path / "out").warnings == []
    assert import_files(sorted((tmp_path / "out").glob("*.csv"))).number is None


@pytest.mark.parametrize("zero", ["1899-12-30", "31.12.1899", "1900-01-00", "1900-01-01", "1 January 1900"])
def test_a_spreadsheets_stand_in_is_no_date(log, zero):
    report = log.load(register(zero, "2020-03-01"))
    assert laid() == [None, "2020-03-01"]
    assert "is read as no date" in report.warnings[0]


def test_1900_is_a_date_among_its_like_and_stays_one(log, tmp_path):
    report = log.load(register("1900-01-01", "1903-06-01", "1899-12-30"))
    assert laid() == ["1900-01-01", "1903-06-01", None]
    assert "taken as a true date" in report.warnings[0]
    assert log.load(register("1900-01-01")).number is None
    export_records(tmp_path / "out")
    undo(report.number)
    assert import_files(sorted((tmp_path / "out").glob("*.csv"))).rejections == []
    assert laid() == ["1900-01-01", "1903-06-01", None]


def test_1900_is_no_date_where_it_stands_out(log):
    report = log.load(register(*["1900-01-01"] * 4, "1903-06-01"))
    assert laid() == [None] * 4 + ["1903-06-01"]
    assert "write the year alone" in " ".join(report.warnings)


def test_a_year_alone_dates_an_installation_but_no_failure(log):
    report = log.load(register("1900", "1900", "1889", "1952"))
    assert laid() == ["1900-01-01", "1900-01-01", "1889-01-01", "1952-01-01"]
    assert "is read as its 1 January" in report.warnings[0]
    assert "is not a date" in log.attempt("date,event,serial\n1998,failure,M1\n").rejections[0].cause


def test_a_slip_in_the_century_is_questioned_or_refused(log):
    report = log.attempt(register("2024-03-01", "1824-03-02", "2024-03-03", "1024-03-04"), skip_invalid=True)
    assert [each.line for each in report.rejections] == [5]
    assert "Is the year right? '1824-03-02' (line 3)" in report.questions[0]


def test_records_start_for_every_asset_that_has_none_and_only_once(log):
    log.load("date,event,asset\n1990-01-01,records_start,East\n")
    report = log.load(PIPES, records_start="1997", timezone="America/Toronto")
    starts = [("East", datetime(1990, 1, 1, tzinfo=UTC)), ("West", datetime(1997, 1, 1, 5, tzinfo=UTC))]
    assert list(RecordsMark.objects.order_by("time").values_list("asset__tag", "time")) == starts
    assert "already have another start" in " ".join(report.warnings)
    assert log.load(PIPES, records_start="1997", timezone="America/Toronto").number is None
    undo(report.number)
    assert RecordsMark.objects.count() == 1


def test_a_start_reaches_the_assets_of_serials_and_is_not_added_again_once_voided(log):
    log.load(PIPES)
    log.load(breaks := "date,event,serial\n1998-02-01,failure,A\n", records_start="1997-01-01")
    (mark,) = RecordsMark.objects.all()
    assert mark.asset.tag == "West"
    voiding.void_record(mark, "wrong", "")
    assert log.load(breaks, records_start="1997-01-01").number is None


@pytest.mark.parametrize("text", ["97", "1997-13-01", "1024", "2999-01-01"])
def test_a_bad_start_is_refused(log, text):
    with pytest.raises(TableError, match=text):
        log.attempt(PIPES, records_start=text)


def test_failures_that_a_start_hides_are_asked_about(log):
    log.load(PIPES)
    breaks = "date,event,serial\n1997-01-01,failure,A\n1996-05-01,failure,A\n1997-01-02,failure,A\n"
    (question,) = log.load(breaks, records_start="1997").questions
    assert "2 failures, 1 of them at that very moment" in question


def test_decades_without_a_failure_are_asked_about_until_a_start_is_given(log):
    assert log.load(PIPES).questions == []
    (question,) = log.load(breaks := "date,event,serial\n1998-02-01,failure,A\n2001-02-01,failure,B\n").questions
    assert "since 1889, but their first failure on record is from 1998" in question
    assert "--records-start" in question
    assert "unrecorded_years" in codes(tables.lifetimes(mains()))
    assert len(findings(mains())["unrecorded_years"]) == 1
    assert log.load(breaks, records_start="1997").questions == []
    assert "unrecorded_years" not in codes(tables.sequences(mains()))
    assert findings(mains())["unrecorded_years"] == {}


def test_a_site_whose_records_start_later_than_the_others_is_named(log):
    log.install("1950-01-01", "A", "N1", type="main", site="North").fail("1951-01-01", "A")
    log.install("1950-01-01", "B", "S1", type="main", site="South")
    for year in range(2000, 2010):
        log.fail(f"{year}-01-01", "B")
    (question,) = log.load().questions
    assert "at South" in question


def test_a_rejection_offers_an_earlier_part(log):
    log.load(PIPES)
    rejections = log.attempt(BREAKS).rejections
    assert [each.line for each in rejections] == [4, 6, 9, 10, 11, 13]
    assert all("--earlier-parts" in each.cause for each in rejections)


@pytest.mark.parametrize("start", ["1997", None])
def test_earlier_parts_make_counts_and_costs_whole_and_stay_out_of_lifetimes(log, start):
    load_network(log, records_start=start)
    figures = analysed("fleet-figures", period="year")
    assert (figures.summary["failures"], figures.summary["cost"]) == (7, 127)
    assert {"earlier_parts", "left_out"}.intersection(codes(figures)) == {"earlier_parts"}
    lives = tables.lifetimes(mains())
    assert cells(lives.rows, "serial", "event") == [("A", 1), ("B", 0), ("R", 1)]
    assert cells(tables.sequences(mains()).left_out, "unit", "failures") == [
        ("G (earlier)/1", 2),
        ("H (earlier)/1", 1),
        ("R (earlier)/1", 2),
    ]
    assert "earlier_parts" in codes(lives)
    assert in_service(mains())["serial"].tolist() == ["A", "B", "R"]
    assert Repair.objects.filter(component__serial="R").count() == 1
    assert (practice(mains()).repaired, practice(mains()).replaced) == (2, 0)
    assert findings(mains())["left_out"] == {}


def test_an_earlier_part_is_exposed_from_the_start_of_records_to_its_successor_or_its_last_record(log):
    load_network(log, records_start="1997")
    ends = [date(2024, 1, 1)] * 3 + [date(2004, 3, 1), date(2006, 3, 1)]
    exposure = sum((end - date(1997, 1, 1)).days for end in ends)
    assert analysed("fleet-figures", period="year").summary["exposure"] == pytest.approx(exposure)


def test_next_months_export_adds_only_what_is_new(log):
    load_network(log, records_start="1997")
    assert log.load(BREAKS).number is None
    assert log.load(BREAKS, earlier_parts=True).number is None
    voiding.void_record(Failure.objects.get(cost=4), "twice", "")
    later = BREAKS + "2015-01-01,failure,G,,,\n"
    assert [each.line for each in log.attempt(later).rejections] == [14]
    report = log.load(later, earlier_parts=True)
    assert (report.failures, Failure.objects.count(), Installation.objects.count()) == (1, 7, 6)
    assert Installation.objects.get(component__serial="G (earlier)").removed_at.year == 2015
    undo(report.number)
    assert Installation.objects.get(component__serial="G (earlier)").removed_at.year == 2004


def test_the_export_of_all_records_keeps_earlier_parts(log, tmp_path):
    report = load_network(log, records_start="1997")
    before = analysed("fleet-figures", period="year").to_dict()
    export_records(tmp_path / "out")
    undo(report.number)
    assert not Component.objects.exists()
    assert import_files(sorted((tmp_path / "out").glob("*.csv"))).rejections == []
    assert analysed("fleet-figures", period="year").to_dict() == before
    assert log.load(BREAKS, earlier_parts=True).number is None


@pytest.mark.parametrize("position", ["7", ""])
def test_breaks_that_name_only_a_place(log, position):
    log.load(f"{HEAD}N,main,West,{position},2010-01-01,\n")
    days = ["2003-01-01,West", "2005-01-01,West", "2012-01-01,West", "2004-01-01,Gone"]
    breaks = "event,position,date,asset\n" + "".join(f"failure,{position},{each}\n" for each in days)
    offered = log.attempt(breaks, dry_run=True, defaults=(("type", "main"),))
    assert "--earlier-parts" in " ".join([*offered.warnings, *map(str, offered.rejections)])
    log.load(breaks, earlier_parts=True)
    assert in_service(mains())["serial"].tolist() == ["N"]
    assert tables.sequences(mains()).left_out["failures"].tolist() == [1, 2]
    assert log.load(breaks).number is None


def test_a_serial_that_contradicts_the_register_is_still_rejected(log):
    log.load(PIPES)
    breaks = "date,event,serial,asset,position\n2000-01-01,failure,A1,West,1\n"
    assert len(log.attempt(breaks, earlier_parts=True).rejections) == 1


def test_a_removal_ends_an_earlier_part(log):
    log.load(PIPES)
    rows = "date,event,serial,reason\n2000-01-01,failure,X,\n2003-01-01,remove,X,preventive\n"
    log.load(rows, earlier_parts=True)
    gone = Installation.objects.get(component__serial="X (earlier)")
    assert (gone.removed_at.year, gone.removal_reason) == (2003, "preventive")
    assert log.load(rows).number is None


def test_rows_that_were_skipped_can_be_kept_later_and_their_repairs_go_with_them(log):
    log.load(PIPES)
    typed = {"defaults": (("type", "main"),)}
    assert log.attempt(BREAKS, skip_invalid=True, **typed).failures == 2
    report = log.load(BREAKS, earlier_parts=True, **typed)
    assert report.failures == 5
    repaired = Repair.objects.order_by("time").values_list("component__serial", flat=True)
    assert list(repaired) == ["A", "R (earlier)", "G (earlier)", "A", "R"]
    assert log.load(BREAKS, **typed).number is None
    undo(report.number)
    assert list(repaired.all()) == ["A", "R", "G", "A", "R"]


def test_an_earlier_part_stays_to_the_end_of_its_outage(log):
    log.load(PIPES)
    rows = "date,event,serial,end\n2000-01-01 08:00,outage,X,2000-01-01 14:00\n"
    rows += "2001-01-01 08:00,outage,R,2001-01-01 10:00\n"
    log.load(rows, earlier_parts=True)
    assert analysed("fleet-figures", period="year").summary["downtime_hours"] == pytest.approx(8)
    assert log.load(rows).number is None


def test_the_start_of_records_is_asked_about_for_children_too(log):
    log.install("1960-01-01", "V1", "", "valve", type="valve", parent="S1")
    log.install("1962-01-01", "S1", "West", "1", type="station").fail("1998-05-01", "V1")
    (question,) = log.load().questions
    asked = "valve have been in service since 1962, but their first failure on record is from 1998"
    assert asked in question
    assert any(asked in each.message for each in log.lifetimes(type="valve").warnings)
    (question,) = log.fail("2001-05-01", "V1").load(records_start="1999").questions
    assert "in no estimate: 1 failure." in question
    assert "unrecorded_years" not in codes(log.lifetimes(type="valve"))
