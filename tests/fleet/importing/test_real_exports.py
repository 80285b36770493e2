"""What maintenance systems and spreadsheets write where they have nothing to say, and headings of their own."""

from datetime import timedelta
from pathlib import Path

import pytest
import xlsxwriter

from fleet.importing.importer import import_files
from fleet.records.models import ArrivalAge, Asset, Attribute, Component, Failure, Installation, MeterReading
from fleet.records.placeholders import is_placeholder, is_rounded
from fleet.tabular.errors import TableError
from tests.fleet.log import cells

FOLDER = Path(__file__).parents[2] / "data" / "imports"
LIST = "serial,type,asset,position,installed,removed,reason\n"
JUNE = 152


def sample(name):
    return (FOLDER / name).read_text()


def lives(log, as_of=JUNE):
    return sorted(cells(log.lifetimes(as_of).rows, "time", "event"))


def said(sentences, text):
    return any(text in sentence for sentence in sentences)


def workbook(folder, rows, number_format="General"):
    with xlsxwriter.Workbook(path := folder / "book.xlsx") as book:
        sheet, form = book.add_worksheet(), book.add_format({"num_format": number_format})
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row, form)
    return path


def test_which_texts_are_no_serial():
    none = "N/A|n.a.|#N/A|NONE|Unknown|-|--|0|0000|TBD|?|???|no serial|No S/N|not available|XXXX|k.A.|#REF!|NULL"
    assert [text for text in none.split("|") if not is_placeholder(text)] == []
    assert not any(map(is_placeholder, ["", "007", "NA1", "A", "X", "10", "NO-7", "Nadia", "泵"]))
    assert list(map(is_rounded, ["1.23457E+15", "1,23457E+15", "1E+15", "12E345", "1E15"])) == [True] * 3 + [False] * 2


@pytest.mark.parametrize("serial", ["N/A", "1.23457E+15", "1234570000000000", "123457000000", "1234567890123450"])
def test_parts_with_one_placeholder_serial_are_so_many_parts(log, serial):
    text = sample("placeholder_serials.csv").replace("N/A", serial)
    assert said(log.load(text).warnings, "a part with no serial (lines 2, 3, 4)")
    assert log.load(text).files[0].added == 0
    assert lives(log) == [(31, 1), (60, 1), (61, 0)]


def test_serials_that_number_cells_have_merged(log, tmp_path):
    first, second = 1234567890123450001, 1234567890123450002
    rows = [
        [first, "pump", "M1", "p", "2024-01-01", "2024-02-01", "failure"],
        [second, "pump", "M1", "p", "2024-02-01"],
    ]
    assert said(import_files([workbook(tmp_path, [LIST.strip().split(","), *rows])]).warnings, "rounded the serial")
    assert lives(log) == [(31, 1), (121, 0)]


def test_a_long_serial_that_happens_to_end_in_zero_is_kept(log):
    row = "1234567890123450,pump,M1,p,2024-01-01,,\n"
    assert log.load(LIST + row + "1234567890123451,pump,M2,p,2024-01-01,,\n").warnings == []
    assert log.load(LIST + row).files[0].added == 0
    assert Component.objects.filter(tracked=True).count() == 2


def test_a_placeholder_in_a_log_means_the_part_in_that_place_and_no_work_order(log):
    log.install(0, "P", reference="n/a").fail(5, "?", asset="T1", position="left", reference="n/a")
    assert said(log.load().warnings, "'n/a' is no reference")
    assert list(Failure.objects.values_list("installation__component__serial", "reference")) == [("P", "")]


def test_a_part_that_was_stored_under_a_placeholder_is_pointed_out(log):
    log.install(0, "N/A", installation_key="1").load()
    assert said(log.install(0, "N/A", asset="T2").load().warnings, "may be several parts in one")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (sample("breakdown_list.csv"), {}),
        (sample("breakdown_list.csv"), {"ignore_others": True}),
        (sample("breakdown_list.csv"), {"defaults": (("event", "failure"),)}),
        ("Equipment,Malfunction start\nE1,45294\n", {}),
        ("Equipment,Malfunction start\nE1,week 3\n", {}),
        ("Equipment,Commissioned,Malfunction start\nE1,2001-05-01,20240103\n", {}),
    ],
)
def test_a_list_of_breakdowns_is_no_register(log, text, options):
    with pytest.raises(TableError, match=r"Which column is the date\? It may be 'Malfunction start'"):
        log.attempt(text, **options)


@pytest.mark.parametrize("headings", ["Work order,Due date", "Text,Warranty claim", "Text,Eingang"])
def test_nor_is_a_list_of_other_work(log, headings):
    with pytest.raises(TableError, match="Which column is the date"):
        log.attempt(f"Equipment,{headings}\nE1,A7,2024-01-03\n")


def test_the_list_of_breakdowns_goes_in_as_advised(log):
    defaults = (("event", "failure"), ("type", "pump"))
    log.load(sample("breakdown_list.csv"), columns=(("date", "Malfunction start"),), defaults=defaults)
    assert sorted(failure.time.day for failure in Failure.objects.all()) == [3, 23]


def test_a_register_may_have_dates_of_its_own(log):
    text = "Equipment,Commissioned,Purchase date,Weight,Spare,Handover\nE1,03.01.2001,2000-12-24,45000,0,2001-01-05\n"
    with pytest.raises(TableError, match=r"It may be 'Handover'\..*--map asset_handover=Handover"):
        log.attempt(text)
    assert log.load(text, columns=(("asset_handover", "Handover"),)).files[0].layout == "a register of assets"
    assert set(Asset.objects.get().attributes) == {"commissioned", "purchase_date", "weight", "spare", "handover"}


def test_zero_dates_leave_parts_in_place(log):
    report = log.load(sample("zero_dates.csv"), defaults=(("reason", "failure"),))
    assert said(report.warnings, "still in place (lines 2, 3, 4)")
    assert lives(log) == [(138, 0), (138, 0), (152, 0)]


def test_a_zero_date_makes_an_installation_unknown_and_a_failure_invalid(log):
    log.load(LIST + "A,pump,M1,p,0000-00-00,2024-02-01,failure\n")
    log.install("00.00.0000", "B").fail("00.00.0000", "B")
    assert [(each.line, each.cause) for each in log.attempt(skip_invalid=True).rejections] == [
        (3, "the date is missing")
    ]
    assert list(Installation.objects.values_list("time_known", flat=True)) == [False, False]


def test_a_ruled_list(log):
    log.load(sample("ruled_list.txt"))
    assert lives(log) == [(55, 1)]


@pytest.mark.parametrize(
    "date", ["1970-01-01", "1969-12-31 18:00", "1970-01-01T01:00+01:00", "1980-01-01", "1904-01-01"]
)
def test_a_computers_day_zero_is_questioned(log, date):
    report = log.load(sample("epoch_date.csv").replace("1970-01-01", date), timezone="Asia/Tokyo")
    assert said(report.questions, f"{date!r} (line 3) may stand in for a missing one")


def test_a_fleet_that_knows_only_its_years_is_questioned_only_if_one_stands_out(log):
    def questioned(*years):
        rows = (f"P{number},main,M{number},,{year}-01-01,,\n" for number, year in enumerate(years))
        return said(log.attempt(LIST + "".join(rows), dry_run=True).questions, "stand in")

    assert (questioned(1969, 1970, 1970, 1980, 1981, 2000), questioned(1969, *[1970] * 4)) == (False, True)


@pytest.mark.parametrize("totals", [",M2 Total,,,,,30", "Grand Total:,2,,,,,30.00", "*,,,,,,30", ",,,Summe,,,30 EUR"])
def test_a_row_of_totals_is_passed_over_in_a_list(log, totals):
    text = f"serial,asset,position,installed,removed,reason,cost\nA,Total,p,2024-01-01,,,10\nB,M2,p,,,,20\n{totals}\n"
    report = log.load(text, defaults=(("type", "pump"),))
    assert (said(report.warnings, "totals is passed over (line 4)"), Installation.objects.count()) == (True, 2)


def test_a_row_of_totals_is_passed_over_in_a_log_but_an_undated_failure_is_not(log):
    text = "date,asset,mode,cost\n2024-01-01,T1,leak,5\n,T1,total loss,6\nTotal,,,11\n"
    report = log.attempt(text, defaults=(("event", "failure"), ("type", "pump")))
    assert ([each.line for each in report.rejections], report.files[0].skipped) == ([3], 1)


def test_readings_and_ages_may_be_durations(log, tmp_path):
    rows = [["date", "asset", "meter", "reading"], ["2024-01-01", "T1", "hours", timedelta(hours=1200, minutes=30)]]
    import_files([workbook(tmp_path, rows, "[h]:mm")])
    log.read(1, "1210:15").install(1, "P", age_hours="30:45").load()
    assert sorted(MeterReading.objects.values_list("value", flat=True)) == [1200.5, 1210.25]
    assert ArrivalAge.objects.get().age == 30.75
    (rejection,) = log.attempt("date,asset,meter,reading\n2024-01-01,T1,km,12:30\n").rejections
    assert "not of hours" in rejection.cause


def test_headings_are_matched_by_their_words_and_the_report_says_how(log):
    text = "Ser. No.,Type,Equipment No,Date fitted (local),Hours at removal,Date out,Reason for removal,Spare\n"
    report = log.load(text + "A,pump,M1,2024-01-01,12000,2024-01-11,failure,\n")
    (file,) = report.files
    assert (lives(log), file.unused_columns, said(report.warnings, "Ser. No. as the serial")) == (
        [(10, 1)],
        ["Spare"],
        True,
    )
    assert file.reading == (
        "file1.csv is read as a list of installations. Columns used: Ser. No. as serial; type; Equipment No as asset; "
        "Date fitted (local) as installed; Hours at removal as attribute of the part; Date out as removed; "
        "Reason for removal as reason."
    )


def test_a_column_that_an_earlier_import_kept_in_notes_is_not_guessed_to_be_the_position(log):
    text = "date,event,asset,type,Pos.\n2024-01-05,failure,T1,pump,left\n"
    log.load(text, columns=(("pos", "Pos."),))
    assert log.load(text).files[0].added == 0


def test_all_other_columns_can_be_ignored(log):
    text = (
        "date,time,event,Machine,Kind,type,Maker,Planner,age_hours\n2024-01-01,12:00,install,T1,pump,PM01,Acme,AB,5\n"
    )
    report = log.load(text, columns=(("type", "Kind"), ("maker", "Maker")), ignore_others=True)
    assert report.files[0].unused_columns == ["type", "Planner"]
    assert (Attribute.objects.get().name, ArrivalAge.objects.get().age, Installation.objects.get().time.hour) == (
        "maker",
        5,
        12,
    )


def test_one_code_gives_the_event_and_its_reason_unless_the_row_has_its_own(log):
    place = {"asset": "T1", "position": "left"}
    log.install(0, "").add(10, "BRK", **place).add(30, "BRK", reason="retired", **place).add(60, "replace", **place)
    log.load(values=(("event", "brk", "Replaced:Failure"),), defaults=(("reason", "preventive"),))
    reasons = Installation.objects.order_by("time").values_list("removal_reason", flat=True)
    assert list(reasons) == ["failure", "retired", "preventive", ""]


def test_a_file_with_only_a_header_is_called_empty(log):
    assert said(log.load(LIST).warnings, "The file is empty")
    with pytest.raises(TableError, match="The file is empty"):
        log.attempt("Closed,Job\n")
