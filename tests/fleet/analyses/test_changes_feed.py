"""`changes`, and the peers of `fleet-figures`, from the records and from files."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from analytics.registry import METHODS
from fleet.analyses.computing import analyse, gather
from fleet.analyses.files import analyse_table, read_life_table
from fleet.records.models import Gap
from fleet.tabular.errors import TableError
from tests.analytics.decisions.test_changes import CHANGE, SILENT, days_off, monthly, repaired
from tests.fleet.log import day

END = 400


def tables(log, name="changes", end=END):
    method, selection = METHODS[name], log.selection(end)
    return analyse(method, selection, gather(method, selection, "", {}), {}).to_dict()["tables"]


def failing(log, days, mode, pumps=5):
    for number, when in enumerate(days):
        log.fail(when, f"P{number % pumps}", mode=mode)
        log.repair(when + 0.01, f"P{number % pumps}")


@pytest.fixture
def pumps(log):
    for number in range(5):
        log.install(0, f"P{number}", asset=f"T{number}")
    return log


def test_a_rise_is_put_down_to_its_mode(pumps):
    failing(pumps, np.arange(1.5, 800, 8), "wear")
    failing(pumps, [*np.arange(2.2, 600, 40), *np.arange(600.2, 800, 2.2)], "leak")
    (rise,) = tables(pumps, end=800)["changes"]
    assert (rise["kind"], rise["attribute"], rise["value"]) == ("rise", "mode", "leak")
    assert abs(pd.Timestamp(rise["date"]) - pd.Timestamp(day(600).date())).days <= 7


def test_a_silence_that_is_marked_as_a_gap_is_found_no_more(pumps):
    failing(pumps, [each for each in np.arange(1.5, END, 2) if not 200 < each < 260], "wear")
    (silence,) = tables(pumps)["changes"]
    first, last = (date.fromisoformat(silence[name]) for name in ("date", "end"))
    assert (silence["kind"], first, last) == ("silence", day(200).date(), day(260).date())
    Gap.objects.create(first_day=first, last_day=last)
    assert tables(pumps)["changes"] == []


@pytest.mark.parametrize("column", ["site", "system"])
def test_fleet_figures_find_peers_by_site_or_attribute(log, column):
    for number in range(40):
        log.install(0, f"P{number}", asset=f"T{number}", **{column: "AB"[number >= 6]})
        for when in range({True: 12, False: 10 if number == 39 else number % 2}[number < 6]):
            log.fail(30 * when + number / 2 + 1, f"P{number}")
            log.repair(30 * when + number / 2 + 1.1, f"P{number}")
    assert {each["name"] for each in tables(log, "fleet-figures")["alerts"] if each["kind"] in ("asset", "unit")} == {
        "P39",
        "T39",
    }


def of_file(frame, folder):
    frame.to_csv(folder / "table.csv", index=False)
    return analyse_table(METHODS["changes"], read_life_table(folder / "table.csv", METHODS["changes"]), "", {})


def test_a_file_may_hold_months(tmp_path):
    result = of_file(monthly(SILENT).set_axis(["Month", "Operating hours", "Breakdowns"], axis=1), tmp_path)
    assert result.tables["changes"][["kind", "date"]].values.tolist() == [["silence", "2022-08-01"]]


def test_a_file_may_hold_dated_repairs(tmp_path):
    frame = repaired(lambda unit, day, age: np.where(day < CHANGE, 0.003, 0.012))
    dates = {name: frame[name].dt.strftime("%d/%m/%Y %H:%M") for name in ("start_date", "end_date")}
    (rise,) = of_file(frame.assign(**dates), tmp_path).to_dict()["tables"]["changes"]
    assert (rise["kind"], days_off(rise["date"]) <= 21) == ("rise", True)


def test_a_file_with_no_dates_is_told_of_both_layouts(tmp_path):
    with pytest.raises(TableError, match="start_date and an end_date, or else the columns date, exposure and failures"):
        of_file(pd.DataFrame({"time": [5, 6], "event": 1}), tmp_path)
