import pytest

from analytics.registry import METHODS
from fleet.analyses.files import analyse_table, read_life_table
from fleet.tabular.errors import TableError
from tests.fleet.log import cells


@pytest.fixture
def read(tmp_path):
    def read_text(text, method="fit", **options):
        (path := tmp_path / "table.csv").write_text(text)
        return read_life_table(path, METHODS[method], **options)

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        "time,event\n10,1\n20,0\n30,1\n",
        "Hours;State F or S\n10;F\n20;s\n30;f\n",
        "Time (hours),Status\n10,Failed\n20,Censored\n30,failure\n",
        "age,censored\n10,0\n20,1\n30,0\n",
        "age,Suspended?\n10,no\n20,Yes\n30,FALSE\n",
        "life,failed\n10,T\n20,F\n30,T\n",
        "time,censor\n10,F\n20,C\n30,F\n",
        "km\n10\n20+\n30\n",
        "lower,upper\n10,10\n20,\n30,30\n",
        "lower,upper\n10,10\n20,Inf\n30,30\n",
    ],
)
def test_the_usual_spellings_give_one_table(read, text):
    assert cells(read(text).rows, "time", "event") == [(10, 1), (20, 0), (30, 1)]


def test_it_says_how_many_failures_it_read_and_in_what_unit(read):
    table = read("Hours,Censored,Qty\n10,0,2\n20,1,50\n")
    assert (table.age_unit, table.warnings) == ("hours", [])
    assert table.account.message.startswith("Read 2 failures and 50 suspensions in 2 rows: Hours as the age;")


@pytest.mark.parametrize(
    ("text", "method", "told"),
    [
        ("hours,status\n10,F\n20,F\n", "fit", True),
        ("hours,status,count\n10,F,3\n20,S,0\n", "fit", True),
        ("hours,status\n10,F\n20,S\n", "fit", False),
        ("unit,start,stop,event\nA,0,5,1\nA,5,9,1\n", "trend", False),
    ],
)
def test_lives_with_no_survivor_are_pointed_out(read, text, method, told):
    assert ("life is understated" in read(text, method).account.message) == told


def test_with_no_status_all_are_failures_and_it_asks_after_the_survivors(read):
    table = read("load,cycles\n30,59\n40,91\n")
    assert (table.rows["event"].tolist(), "survivors" in table.warnings[0]) == ([1, 1], True)


@pytest.mark.parametrize(
    "text",
    ["lower,upper,event\n1,1,Left\n1,2,Interval\n3,3,Right\n4,4,Exact\n", "from,to\n*,1\n1,2\n3,*\n4,4\n"],
)
def test_limits(read, text):
    assert cells(read(text).rows, "last_good", "time", "event") == [(0, 1, 1), (1, 2, 1), (None, 3, 0), (None, 4, 1)]


def test_repairs_with_start_and_end_rows(read):
    text = "Engine,Days,Event,Maker\nA,9,End,\nB,2,Start,Borg\nA,5,repair,Acme\nA,5,repair,\n"
    text += "B,4,end,\nB,6,start,\nB,7,repair,\n"
    table = read(text, "trend")
    assert cells(table.rows, "unit", "start", "stop", "event", "maker") == [
        ("A", 0, 5, 1, "Acme"),
        ("A", 5, 5, 1, "Acme"),
        ("A", 5, 9, 0, "Acme"),
        ("B", 2, 4, 0, "Borg"),
        ("B", 6, 7, 1, "Borg"),
    ]
    assert "no End row" in table.warnings[0]


def test_columns_can_be_named(read):
    table = read("mileage,cens\n10,0\n20,1\n", columns=[("time", "Mileage"), ("censored", "cens")])
    assert cells(table.rows, "time", "event") == [(10, 1), (20, 0)]


@pytest.mark.parametrize(
    ("text", "method", "cause"),
    [
        ("time,censor\n10,1\n20,0\n", "fit", "Programs disagree"),
        ("time,broke\n10,1\n20,0\n", "fit", "broke may say which rows failed"),
        ("time,outcome\n10,leak\n20,Censored\n", "fit", "outcome may say which rows failed"),
        ("time,status\n10,1\n20,2\n", "fit", "line 3: event is '2'"),
        ("time,event\n10+,F\n", "fit", "has a plus, but"),
        ("hours,km,event\n10,5,F\n", "fit", "Any of hours, km could be the time"),
        ("time,event\n10,Interval\n", "fit", "needs two limits"),
        ("unit,time,event\nA,5,F\nA,9,End\n", "fit", "lists repairs"),
        ("unit,time,event\nA,15,F\nA,9,End\n", "trend", "follows its unit's End"),
    ],
)
def test_what_is_unclear_is_refused(read, text, method, cause):
    with pytest.raises(TableError, match=cause):
        read(text, method)


def test_full_width_letters_are_letters(read):
    assert cells(read("\uff54ime,status\n10,\uff26\n").rows, "time", "event") == [(10, 1)]


def test_a_word_among_a_covariates_numbers_is_named_with_its_line(read):
    (warning,) = read("time,event,load\n10,1,1.5\n20,0,2.5kg\n30,1,3\n40,1,n/a\n").warnings
    assert all(words in warning for words in ("load", "2.5kg", "line 3", "not as a quantity"))
    assert read("time,event,maker,load\n10,1,Acme,1\n20,0,3,n/a\n30,1,Borg,2\n").warnings == []


def test_a_method_with_a_table_of_its_own_gets_the_columns_as_they_are(read):
    rows = read(
        "Part Name;Age;Qty;Status\n007;1,5;2;F\nvalve;3;;S\n", "system", columns=[("component", "Part Name")]
    ).rows
    assert cells(rows, "component", "age", "qty", "status") == [("007", 1.5, 2, "F"), ("valve", 3, None, "S")]


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-01", "2024-02"),
        ("2024/01", "2024/02"),
        ("Jan 2024", "February 2024"),
        ("Jan-24", "Feb-24"),
        ("01/2024", "2.2024"),
        ("31/01/2024", "01/02/2024"),
        ("2024-01-31 23:30", "2024-01-31T23:30Z"),
        ("Jan 31 2024 11:30 PM", "31 Jan 2024 18:30 -0500"),
    ],
)
def test_fleet_figures_read_months_and_dates_as_people_write_them(read, dates):
    table = read("Month;Operating hours;Failures\n{};1 200,5;2\n{};800;\n".format(*dates), "fleet-figures")
    result = analyse_table(METHODS["fleet-figures"], table, "", {"time_zone": "Europe/Oslo"})
    assert cells(result.tables["periods"], "period", "exposure", "failures") == [
        ("2024-01", 1200.5, 2),
        ("2024-02", 800, 0),
    ]
    assert result.label("periods.mtbf") == "MTBF (hours)"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,exposure,failures\n2024-01,10,1\nTotal,10,1\n", "line 3: date"),
        ("date,exposure,failures\n2024-01,10,1\n,10,1\n", "line 3: the date is missing"),
        ("date,exposure,failures\n2024-01,10,unknown\n", "line 2: failures"),
        ("date,exposure,failures\n01/02/2024,10,1\n01/03/2024,10,1\n", "date-order"),
        ("date,hours,km,failures\n2024-01,10,100,1\n", "--map exposure=COLUMN"),
        ("date,unit,exposure,failures\n2024-01,A,10,1\n2024-01,Total,10,1\n", "line 3: a row of totals"),
        ("time,event\n10,1\n", "need the columns date, exposure and failures"),
    ],
)
def test_fleet_figures_refuse_a_doubtful_file(read, text, words):
    with pytest.raises(TableError, match=words):
        read(text, "fleet-figures")


def test_the_order_of_day_and_month_can_be_given(read):
    table = read("date,exposure,failures\n01/02/2024,10,1\n", "fleet-figures", date_order="dmy")
    assert table.rows["date"].tolist() == ["2024-02-01"]


def test_units_in_service_and_their_usage_reach_the_forecast(read):
    failed = "".join(f"{age};F;no;\n" for age in range(100, 1300, 100))
    table = read(f"Hours;Status;In service;Usage\n{failed}500;S;Yes;2,5\n600;S;no;\n700;S;TRUE;10\n", "forecast")
    result = analyse_table(METHODS["forecast"], table, "", {})
    assert sorted(cells(result.tables["at_risk"], "age", "usage")) == [(500, 2.5), (700, 10)]
    with pytest.raises(TableError, match="line 2: in_service is 'maybe'"):
        read("time,event,in_service\n10,0,maybe\n", "forecast")


def test_a_list_of_repairs_with_only_a_header_is_refused(read):
    with pytest.raises(TableError, match="no rows"):
        read("unit,age,status,maker\n", "mcf")
