import pandas as pd
import pytest

from fleet.tabular.moments import parse_moments
from fleet.tabular.numbers import parse_numbers
from fleet.tabular.reading import read_table
from fleet.tabular.spellings import is_no_date


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        (path := tmp_path / "list.txt").write_text(text)
        return read_table(path, known={"serial", "note"})

    return read_text


@pytest.mark.parametrize(
    "text",
    [
        "-------------\n|Serial|Note|\n-------------\n|A     |x, y|\n|B     |    |\n-------------\n",
        "31.01.2024  Dynamic List Display  1\n------\n|Orders: 2  |\n|-----------|\n|Serial|Note|\n|------|----|\n"
        "|A     |x, y|\n------\n\f31.01.2024  Dynamic List Display  2\n------\n|Serial|Note|\n|B     |    |\n",
        "+--------+------+\n| serial | note |\n+========+======+\n| A | x, y |\n+---+---+\n| B | |\n2 rows in set\n",
        "```markdown\n| Serial | Note |\n|:--|--:|\n| A | x, y |\n| B | |\n```\n",
        "Serial | Note\n--- | ---\nA | x, y\nB |\n",
        '```csv\nSerial,Note\nA,"x, y"\nB,\n```\n',
        "\nSERIAL NOTE\n------ ------\nA      x, y\nB      -\n\n  2 record(s) selected.\n\n",
        " serial | note\n--------+------\n A      | x, y\n B      |\n(2 rows)\n",
        "Serial;Note\n------;----\nA;x, y\nB;\n",
        "┌──────┬────┐\n│Serial│Note│\n├──────┼────┤\n│A│x, y│\n│B││\n└──────┴────┘\n",
    ],
)
def test_ruled_tables(read, text):
    table = read(text)
    assert (table.cells.to_dict("list"), table.faults) == ({"serial": ["A", "B"], "note": ["x, y", ""]}, {})


def test_quotes_and_bars_in_a_printed_list_are_text(read):
    table = read('|Serial|Note   |\n|A     |2" pipe|\n|B     |in|out |\n')
    assert table.cells["note"].to_dict() == {2: '2" pipe', 3: "in|out"}


def test_a_rule_inside_a_quoted_note_is_kept(read):
    assert read('serial,note\nA,"one\n-----\ntwo"\n').cells["note"].tolist() == ["one\n-----\ntwo"]


def test_timestamps_of_db2_and_sap():
    texts = ["2024-01-15-08.30.00.000000", "2024-01-15-08.30.00", "2024-01-15-08.30.00.000000000000", "20240115083000"]
    texts += ["20.240.115.083.000", "20,240,115,083,000.0000000", "20240115 083000", "15.01.2024 08:30:00"]
    moments, faults, _ = parse_moments(pd.Series(texts), "UTC")
    assert (set(moments), faults) == ({pd.Timestamp("2024-01-15 08:30Z")}, {})


def test_the_ways_to_write_no_date():
    none = "00.00.0000|00000000|0|0000-00-00 00:00:00|0001-01-01|0001-01-01-00.00.00.000000|31.12.9999|12/31/9999"
    none += "|99991231235959|00000000000000|9999-12-31T23:59:59Z|1/1/1900 12:00:00 AM|1899-12-30|.  .|31-DEC-4712"
    assert [text for text in none.split("|") if not is_no_date(text)] == []
    assert not any(map(is_no_date, ["", "2024-01-01", "1970-01-01", "31.12.1999", "00.01.2024", "0001", "1900-11-01"]))


def test_durations_are_hours_where_the_caller_says_so():
    texts = pd.Series(["120:30", "120:30:36", "1,200:15", "2 days, 1:30:00", "7.25", "120:75"])
    hours, faults = parse_numbers(texts, durations=True)
    assert (hours.tolist()[:5], list(faults)) == ([120.5, 120.51, 1200.25, 49.5, 7.25], [5])
    assert "hours and minutes" in parse_numbers(texts)[1][0]


def test_empty_outer_cells_are_no_ruling(read):
    assert read("site|serial|asset|note\n|A|T1|\n|B|T2|\n").cells["serial"].tolist() == ["A", "B"]
