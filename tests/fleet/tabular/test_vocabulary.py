import pandas as pd
import pytest

from fleet.tabular.comma_lists import thousands_warning
from fleet.tabular.contents import holds_dates, holds_numbers, numbers_the_rows
from fleet.tabular.heading_words import column_key, words_of
from fleet.tabular.reading import read_table
from fleet.tabular.vocabulary import A_UNIT, Field, Vocabulary

FIELDS = Vocabulary(
    {
        "date": Field(("timestamp", "time"), fits=holds_dates),
        "removed": Field(("removal_date",), fits=holds_dates),
        "serial": Field(("serial_number",)),
        "entry": Field(phrases=("entry age",), fits=holds_numbers),
        "age": Field(phrases=(A_UNIT,), fits=holds_numbers),
    }
)


def match(columns, **options):
    headers = {column_key(heading): heading for heading in columns}
    cells = pd.DataFrame({column_key(heading): [text] for heading, text in columns.items()})
    return {field: tuple(found) for field, found in FIELDS.match(cells, headers, **options).items()}


@pytest.mark.parametrize(
    ("field", "text", "headings"),
    [
        ("serial", "A1", ["Serial No.", "SerialNumber", "SERIALNUMBER", "Ser. #", "Serials", "Serial (new)"]),
        ("removed", "2024-01-31", ["Date of removal", "Date (removed)", "RemovedDt", "Removed [UTC]"]),
        ("entry", "120:30", ["Entry (hours)", "Age at entry, hrs", "Entry ages in km", "Hours (entry)", "entry_h"]),
        ("age", "1,5", ["Hours", "Hrs.", "Age [h:mm]", "Cycles (approx.)"]),
    ],
)
def test_headings_are_matched_by_their_words(field, text, headings):
    for heading in headings:
        assert match({heading: text}) == {field: ([column_key(heading)], True)}


def test_only_a_guess_is_checked_against_the_values():
    assert match({"Date of removal": "Smith", "Hours": "many", "Date in": "2024-01-01"}) == {}
    assert match({"Removal date": "Smith"}) == {"removed": (["removal_date"], False)}


def test_the_closest_heading_wins_and_equals_are_all_given():
    day = "2024-01-01"
    assert match({"Dates": day, "Time": day, "Timestamp": day}) == {"date": (["timestamp", "time"], False)}
    assert match({"Hours": "1", "km": "2", "Serial": "A"}, settled=["serial"]) == {"age": (["hours", "km"], True)}


def test_the_unit_of_a_heading():
    assert [words_of(h).unit for h in ("Time (hr)", "Min age in days", "Status")] == ["hours", "days", ""]


def test_guessed_headings_find_the_header(tmp_path):
    (path := tmp_path / "t.csv").write_text("Plant,North,Line\nSer. No.,Age (hrs),Who\nA,5,me\n")
    assert list(read_table(path, known=FIELDS).cells) == ["ser_no", "age_hrs", "who"]


def test_a_run_of_whole_numbers_numbers_the_rows():
    columns = ("1 2 3", "3 1 2 4", "0 1 2", "101 102 103", "1 2", "1 2 2", "2 3 90")
    assert [numbers_the_rows(pd.Series(cells.split())) for cells in columns] == [True] * 4 + [False] * 3


def test_a_list_that_looks_like_one_number_gets_a_warning():
    assert "write 3930" in thousands_warning("at", "3,930")
    assert all(thousands_warning("at", text) for text in ("12,500", "100,000", "1,500,2,500", "500,1,200", "1,250,500"))
    assert not any(thousands_warning("at", text) for text in ("365,730", "30,90,365", "3, 930", "0,500", "0.1,0.5"))
