"""Tables as other people and programs lay them out. Each is read rightly, or refused with advice that works."""

import json
import re
import shlex
from datetime import timedelta
from pathlib import Path

import pytest
import xlsxwriter

from analytics.registry import METHODS
from fleet.analyses.files import analyse_table, read_life_table
from fleet.config.cli import main
from fleet.tabular.controls import LIFE_TABLE_FORM, in_a_form
from fleet.tabular.errors import TableError
from tests.fleet.log import cells

TABLES = Path(__file__).parents[2] / "data" / "tables"


@pytest.fixture
def read(tmp_path):
    def read_text(text, method="fit", **options):
        (path := tmp_path / "table.csv").write_text(text.replace(" / ", "\n") + "\n")
        return read_life_table(path, METHODS[method], **options)

    return read_text


@pytest.fixture
def analyse(capsys):
    def run(method, path, *flags):
        assert main(["analyse", method, "--file", str(path), "--format", "json", *flags]) == 0
        out, err = capsys.readouterr()
        return json.loads(out) | {"err": err}

    return run


def lives(table):
    """Such as "5<10 20+ 3:30x2": failed between 5 and 10, suspended at 20, and two that entered at 3."""
    rows = table.rows.reindex(columns=["entry", "last_good", "time", "event", "count"]).fillna({"entry": 0, "count": 1})
    return " ".join(
        f"{entry:g}:" * (entry > 0)
        + f"{good:g}<" * (event == 1 and good < time)
        + f"{time:g}"
        + "+" * (event == 0)
        + f"x{count:g}" * (count != 1)
        for entry, good, time, event, count in rows.itertuples(index=False)
    )


def weibull(result):
    return [row["estimate"] for row in result["tables"]["parameters"]]


# Shape and scale from R's survreg.
@pytest.mark.parametrize(
    ("name", "shape", "scale"),
    [
        ("counts", 1.136491, 7222.058),
        ("counts_per_age", 0.7742419, 35887.7),
        ("row_numbers", 1.184416, 1095.49),
        ("totals_row", 0.850462, 1793.518),
        ("own_r_export", 1.423124, 62.66176),
        ("states_with_units", 0.7325409, 21529.96),
        ("start_end", 1.925384, 4451.22),
        ("durations", 1.345806, 482.7674),
    ],
)
def test_fits_agree_with_r(analyse, name, shape, scale):
    assert weibull(analyse("fit", TABLES / f"{name}.csv")) == pytest.approx([shape, scale], rel=5e-6)


def test_modes_entry_ages_and_the_last_step(analyse):
    modes = analyse("competing-risks", TABLES / "mode_as_status.csv")
    assert {row["mode"]: row["failures"] for row in modes["tables"]["modes"]} == {"Wear": 2, "Surge": 1}
    assert analyse("competing-risks", TABLES / "mode_as_status.csv", "--map", "event=mode") == modes
    curve = analyse("kaplan-meier", TABLES / "entry_with_unit.csv", "--at", "600")
    assert curve["tables"]["at"][0]["survival"] == pytest.approx(0.125)
    assert analyse("kaplan-meier", TABLES / "last_step.csv")["summary"]["median"] == 30


def test_durations_in_a_workbook(analyse, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet, style = book.add_worksheet(), book.add_format({"num_format": "[h]:mm"})
        sheet.write_column(0, 1, ["Status", *"FFS"])
        sheet.write_column(0, 0, ["Run time", *(timedelta(hours=hours) for hours in (120.5, 340.25, 560))], style)
    result = analyse("fit", tmp_path / "t.xlsx")
    assert (weibull(result), "hours" in result["verdict"]) == (pytest.approx([1.345806, 482.7674], rel=5e-6), True)


def test_every_result_says_how_each_column_was_read(analyse, tmp_path):
    (path := tmp_path / "t.csv").write_text("No.,Hrs,Code,Maker,Site,Load\n1,5,2,A,x,1\n2,9,1,B,y,2\n3,7,2,B,y,3\n")
    flags = "--map event=code --value event:2=failed --value Code:1=suspended --by maker --ignore load --at 3,930"
    result = analyse("kaplan-meier", path, *flags.split())
    message = (
        "Read 2 failures and 1 suspension in 3 rows: Hrs as the age; Code as the status (2 = failed, 1 = suspended); "
        "Maker as an attribute. Not used: No., Site, Load (left out as asked)."
    )
    assert (result["warnings"][0], message in result["err"]) == ({"code": "columns", "message": message}, True)
    assert "If 3,930 is one number, write 3930" in result["err"]


@pytest.mark.parametrize(
    "heading",
    ["Counts", "No. of units", "# Units", "Qty (pcs)", "NumberOfItems", "n_units", "Unit count", "Units", "Anzahl"],
)
def test_spellings_of_a_count(read, heading):
    assert lives(read(f"Hours,Status,{heading} / 10,F,2 / 20,F,1 / 30,S,40")) == "10x2 20 30+x40"


@pytest.mark.parametrize("heading", ["Entry (h)", "Age at entry", "EntryAge", "Hours at entry", "Left truncation"])
def test_spellings_of_an_entry_age(read, heading):
    assert lives(read(f"{heading},Operating hours,Failed? / 5,10,yes / ,20,no")) == "5:10 20+"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Mileage,Status / 10,F / 20,S", "10 20+"),
        ("Hours at failure,Outcome / 10,Failed / 20,Still running", "10 20+"),
        ("Time,Status (1=censored) / 10,0 / 20,1", "10 20+"),
        ("Time;Status (2 = failed, 1 = suspended) / 10;2 / 20;1", "10 20+"),
        ("Hours,Status / 10:30,F / 20:15:00,S", "10.5 20.25+"),
        ("Entry,Time / 0:30,10:30 / 0,20:15+", "0.5:10.5 20.25+"),
        ("Entry,Time,Status / [h],[h],- / 5,10,F / 0,20,S", "5:10 20+"),
        ("Number,Time,Status / 1.0E+00,10,F / 2.0E+00,20,S / 3.0E+00,35,S / 4.0E+00,40,S", "10 20+ 35+ 40+"),
        # Failures and survivors by age
        ("Age,No. failed,No. censored / 10,2, / 20,1,5", "10x2 20 20+x5"),
        ("Hours,Failed,Suspended / 10,2,0 / 20,1,1 / 30,0,7", "10x2 20 20+ 30+x7"),
        ("Hours,Failed,Suspended,Qty / 10,1,0,3 / 20,0,1,7", "10x3 20+x7"),
        ("time,n.risk,n.event,n.censor / 10,9,2,0 / 20,7,1,6", "10x2 20 20+x6"),
        ("Months,Failures,Survivors / 1,2,98 / 2,3,95 / 3,1,94", "1x2 2x3 3 3+x94"),
        ("Hours,Failures,Survivors,Total / 10,2,0,2 / 20,1,5,6", "10x2 20 20+x5"),
        ("Failure times,Suspension times / 10,40 / 20, / 30,", "10 40+ 20 30"),
        # Bounds
        ("Lower (h),Upper (h),Qty / ,10,2 / 10,20,3 / 20,,9", "0<10x2 10<20x3 20+x9"),
        ("Age from,Age to,Failures / 0,10,2 / 10,20,3 / 20,,9", "0<10x2 10<20x3 20+x9"),
        ("Start Time,End Time,Freq / .,10,2 / 10,20,3 / 20,.,9", "0<10x2 10<20x3 20+x9"),
        ("Start,End,Failed / 0,10,2 / 10,20,3 / 20,*,9", "0<10x2 10<20x3 20+x9"),
        ("Last OK,Found failed / 5,10 / 20,", "5<10 20+"),
        ("Time,Last inspection (h),Status / 10,5,F / 20,20,S", "5<10 20+"),
        ("id,tstart,tstop,status / A,0,10,1 / B,5,20,0", "10 5:20+"),
        ("Entry age,Exit age,Event / 0,10,1 / 5,20,0", "10 5:20+"),
        # Numbers that count nothing
        ("No.,Hours,Status / 1,10,F / 2,20,S", "10 20+"),
        ("#,Hours,Status / 1,10,F / 2,20,S / 4,30,S", "10 20+ 30+"),
        ("N,Hours,Status,Qty / 1,10,F,2 / 2,20,S,1 / 3,30,S,1 / 4,40,S,9", "10x2 20+ 30+ 40+x9"),
        ("Unit No.,Hours,Status,Frequency (Hz),Weight (kg),Start year / 7,10,F,50,1,2019 / 2,20,S,60,9,2020", "10 20+"),
        ("Hours,Status,Number of cylinders,Max load / 10,F,4,7 / 20,S,6,90", "10 20+"),
        ("Start hours,End hours,Life,Status / 5,15,10,F / 15,35,20,S", "10 20+"),
        ("Hours,Status,Qty / 10,F,1 / 20,F,2 / 30,S,3", "10 20x2 30+x3"),
        # Words that are no totals, and sums by chance
        ("Maker,Hours,Status / Total,10,F / Shell,20,F / Total,30,S / Total,45,F", "10 20 30+ 45"),
        ("Load,Hours,Failed / Min,10,1 / Average,20,1 / Max,35,0", "10 20 35+"),
        ("Hours,Status / 10,F / 20,F / 30,F / 60,S", "10 20 30 60+"),
        ("Hours,Failed,Mode / 10,1,Wear / 25,0, / 40,1,Total loss", "10 25+ 40"),
        # A mode that carries the status
        ("Hours,Failure cause / 10,Wear / 20,still running / 30,Censored", "10 20+ 30+"),
        ("Hours,Mode / 10,A / 20,B / 30,C", "10 20 30"),
    ],
)
def test_layouts(read, text, expected):
    assert lives(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("Unit,Hours,Failed / A,10,1 / B,25,0 / C,45,1 / Grand total:,80,2 / Average,26.7,0.67", "lines 5, 6"),
        ("Unit,Hours,Failed / Total,80,2 / A,10,1 / B,25,0 / C,45,1", "line 2"),
        ("Unit,Hours,Failed / A,10,1 / B,25,0 / North total,35,1 / C,45,1 / South total,45,1", "lines 4, 6"),
        ("Unit,Hours,Failed / A,10,1 / B,25,0 / ,35,1 / C,45,1 / ,80,2", "lines 4, 6"),
        ("Hours,Status / 10,F / 25,S / 45,F / 80,", "line 5"),
        ("Unit,Hours,Failed / A,10,1 / B,25,0 / C,45,1 / Sum,80,2 / Max,45,1 / Min,10,0", "lines 5, 6, 7"),
        ("Site,Unit,Hours,Failed / N,A,10,1 / N,B,25,0 / N,Total,35,1 / S,C,45,1 / S,Total,45,1", "lines 4, 6"),
        ("Hours,Status / 10,F / 25,S / 45,F / 80,Total / 26.67,Mean", "lines 5, 6"),
        ("Number,Hours,Status / 7,10,F / 7,25,S / 7,45,F / Summe,80,", "line 5"),
        ("Hours,Failures,Suspensions / 10,1,0 / 25,0,1 / 45,1,0 / Total,2,1", "line 5"),
        ("Hours,Failures,Suspensions / 10,1,0 / 25,0,1 / 45,1,0 / ,2,1", "line 5"),
        ("Unit,Hours / A,10 / B,25+ / C,45 / Total (3 units),80", "line 5"),
    ],
)
def test_totals_are_left_out_and_named(read, text, lines):
    table = read(text)
    assert cells(table.rows, "time", "event") == [(10, 1), (25, 0), (45, 1)]
    assert table.warnings == [f"Left out, as totals or averages of other rows: {lines}."]


@pytest.mark.parametrize(
    ("text", "advice", "expected"),
    [
        ("Use,Status / 10,F / 20,S", "--map time=use", "10 20+"),
        ("Hours,Status / 10,2 / 20,1", "--value event:2=failed", None),
        ("Hours,Status / 10,X / 20,S", "--value event:X=failed", "10 20+"),
        ("Hours,Status / 10,Wear / 20,Suspended", "--map mode=status", "10 20+"),
        ("Hours,What / 10,Wear / 20,Suspended", "--map mode=what", "10 20+"),
        ("Hours,Mode / 10,Wear / 20,", "--value mode:=suspended", "10 20+"),
        ("Hours,Mode / 10,Wear / 20,S", "--value mode:S=suspended", "10 20+"),
        ("km,Mode / 10,Brakes / 20,Suspension", "--value mode:Suspension=failed", "10 20"),
        ("Time,Censor,Freq / 10,0,2 / 20,1,9", "--map censored=censor", "10x2 20+x9"),
        ("Time,Status (censored) / 10,0 / 20,1", "--map censored=status_censored", "10 20+"),
        ("Hours,Status,Pumps / 10,F,2 / 20,F,1 / 30,S,40", "--map count=pumps", "10x2 20 30+x40"),
        ("Hours,Status,Number of pumps / 10,F,2 / 20,F,1 / 30,S,4", "--map count=number_of_pumps", "10x2 20 30+x4"),
        ("time,status,weights / 10,1,2 / 20,1,1 / 30,0,4", "--ignore weights", "10 20 30+"),
        ("Number,Hours,Status / 1041,10,F / 1007,20,S / 2210,30,S", "--ignore number", "10 20+ 30+"),
        ("Number,Hours,Status / 2,10,F / 1,20,S / 3,30,S", "--map count=number", "10x2 20+ 30+x3"),
        ("Hours,Failures / 10,2 / 20,3", "--map failures=failures", "10x2 20x3"),
        ("Hours,Failures / 10,1 / 20,0", "--map event=failures", "10 20+"),
        ("Months,Failures,Survivors / 1,2,50 / 2,3,20", "--map suspensions=survivors", "1x2 1+x50 2x3 2+x20"),
        ("Start,End,Status / 5,10,F / 0,20,S", "--map entry=start and --map time=end", "5:10 20+"),
        ("Start,End / 5,10 / 10,20", "--map lower=start and --map upper=end", "5<10 10<20"),
        ("Hours at install,Hours,Status / 5,10,F / 0,20,S", "--map entry=hours_at_install", "5:10 20+"),
        ("Lower bound,Hours,Status / 5,10,F / 20,20,S", "--map last_good=lower_bound", "5<10 20+"),
        ("time,time2 / 5,10 / 20,", "--map lower=time and --map upper=time2", "5<10 20+"),
        ("time,lower,upper / 7.5,5,10 / 20,20,", "--ignore time", "5<10 20+"),
        ("Time,Hours,Status / 08:30,10,F / 14:00,20,S", "time of day", None),
        ("Minutes,Status / 8:30,F / 14:00,S", "only a column of hours", None),
        ("Entry (days),Time (hours),Status / 1,30,F", "in one unit", None),
        ("Hours,Cumulative failures / 10,2 / 20,5", "not up to it", None),
        ("Hours,At risk,Failures,Suspensions / 10,50,2,0 / 20,48,1,3", "more units at risk", None),
        ("Hours,Failed / 10,1 / 25,0 / 45,0 / 80,1", "line 5", None),
        ("Unit,Hours,Failed / A,10,1 / B,25,0 / Total,99,1", "line 4", None),
        ("Entry (h);Hours;Status / 900;1.000;F / 0;800;S", "--decimal", None),
        ("Start,End,Frequency", "no rows", None),
        ("Hours,Status,Sample size / 10,F,2 / 25,S,6", "--map count=sample_size", "10x2 25+x6"),
        ("Hours,Status,Num / 10,F,2 / 25,F,3 / 40,S,6", "--map count=num", "10x2 25x3 40+x6"),
        ("Hours,Defekte,Intakte / 10,2,0 / 40,0,30", "failures and suspensions at each age", None),
        ("Hours,Failed,Inspected / 10,1,20 / 25,0,30", "Column Inspected was not read", None),
        ("Observed from,Hours,Failed / 5,10,1 / 0,25,0", "--map entry=observed_from", "5:10 25+"),
        ("Time,Removal reason / 10,Failure / 25,Preventive", "--map mode=removal_reason", None),
        ("Fitted,Removed,Status / 2024-01-01,2024-03-01,F", "import the file", None),
    ],
)
def test_a_doubt_stops_the_run_with_advice_that_settles_it(read, text, advice, expected):
    with pytest.raises(TableError, match=re.escape(advice)):
        read(text)
    with in_a_form(LIFE_TABLE_FORM), pytest.raises(TableError) as refusal:
        read(text)
    assert "--" not in str(refusal.value)
    if expected:
        words = shlex.split(advice.replace(" and ", " "))
        given = {"--map": [], "--value": [], "--ignore": []}
        for flag, value in zip(words[::2], words[1::2], strict=True):
            given[flag].append(value if flag == "--ignore" else re.split("[:=]", value))
        assert lives(read(text, columns=given["--map"], values=given["--value"], ignore=given["--ignore"])) == expected


def test_a_status_is_not_dropped_for_a_column_of_failures(read):
    with pytest.raises(TableError, match="Column Status gives a status"):
        read("Hours,Status,Failures / 10,F,2 / 20,S,3", columns=[("failures", "Failures")])


def test_once_2_is_a_failure_1_is_not_taken_for_one_too(read):
    text, two = "time,status / 10,2 / 20,1", ("event", "2", "failed")
    with pytest.raises(TableError, match="event:1=suspended"):
        read(text, values=[two])
    assert lives(read(text, values=[two, ("event", "1", "suspended")])) == "10 20+"
    assert lives(read(text, values=[("status", "2", "1"), ("status", "1", "0")])) == "10 20+"


def test_a_column_that_the_options_name_is_an_attribute(read):
    text = "time,event,Age at entry,Units / 60,1,41,2 / 70,0,55,9"
    table = read(text, "cox", options={"covariates": ("log(age_at_entry)", "units")})
    assert (lives(table), table.rows["units"].tolist()) == ("60 70+", [2, 9])
    assert lives(read(text, attributes=["Age at entry", "Units"])) == "60 70+"


def test_repairs_take_entry_ages_and_guessed_headings(read):
    table = read("Machine No.,Entry (h),Op. hours,Event / 7,2,5,Repair / 7,2,9,End", "mcf")
    assert cells(table.rows, "unit", "start", "stop", "event") == [("7", 2, 5, 1), ("7", 5, 9, 0)]
    table = read("System,Start,End,Status / A,0,5,F / A,5,9,S", "mcf")
    assert cells(table.rows, "unit", "start", "stop", "event") == [("A", 0, 5, 1), ("A", 5, 9, 0)]


@pytest.mark.parametrize("method", ["assess", "turnbull", "life-table", "ageing"])
def test_failures_and_suspensions_by_age_give_what_their_rows_would(read, method):
    by_age = read_life_table(TABLES / "counts_per_age.csv", METHODS[method])
    listed = read("hours,event,count / 120,1,2 / 340,1,3 / 340,0,1 / 560,1,1 / 560,0,5 / 1000,0,90", method)
    first, second = (analyse_table(METHODS[method], table, "", {}).to_dict() for table in (by_age, listed))
    assert (first["summary"], first["tables"]) == (second["summary"], second["tables"])


@pytest.mark.parametrize(("count", "is_told"), [("", True), ("0", False)])
def test_a_column_of_failures_that_nobody_filled_in_is_pointed_out(read, count, is_told):
    table = read(f"Month,Hours,Breakdowns / 2024-01,100,{count} / 2024-02,200,", "fleet-figures")
    assert any("'Breakdowns' is empty" in str(each) for each in table.warnings) == is_told


def test_fleet_figures_take_durations_and_leave_out_totals(read):
    text = "Month,Operating hrs,No. of failures,Crew / 2024-01,100:30,1,A / 2024-02,200:00,2,B / Total,300:30,3,"
    table = read(text, "fleet-figures")
    assert (cells(table.rows, "exposure", "failures"), table.age_unit) == ([(100.5, 1), (200, 2)], "hours")
    assert "Not used: Crew" in table.account.message
