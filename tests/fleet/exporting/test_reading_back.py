"""Whatever is exported for another program reads back as the lives that it came from."""

import numpy as np
import pandas as pd
import pytest

import analytics
from analytics.lifetimes import Lifetimes
from analytics.registry import METHODS
from fleet.analyses.files import analyse_table, read_life_table
from fleet.exporting.programs import LIFETIME_COLUMNS, PROGRAMS, hand_over
from fleet.tabular.workbook_writing import workbook_bytes
from fleet.tabular.writing import csv_text
from tests.fleet.engines import moved_engine, turbo

# Names that could pass for a status, a number, a total or a field.
MODES = ["leak", "Suspension", "007", "Total", "S", "N/A", "=wear, heavy", "1,5", None]
ATTRIBUTES = ["frequency", "status", "hours", "lower", "end", "censored", "failures", "entry_age", "qty", "cause"]


def random_lives(random, *, late):
    size = random.choice([1, 2, 4, 5, 30])
    time = random.choice([random.integers(1, 6, size) * 10.0, (random.weibull(1.5, size) * 9).round(3) + 0.125])
    event = random.random(size) < random.choice([0.0, 0.6, 0.6, 1.0])
    entry = time * random.choice([0, 0.25], size) * late
    inspected = event & (random.random(size) < random.choice([0, 0.5, 1]))
    last_good = np.where(inspected, time * random.choice([0, 0.5, 1], size), np.nan)
    lives = pd.DataFrame({"entry": entry, "last_good": last_good, "time": time, "event": event.astype(int)})
    lives = lives.assign(
        unit=[f"P{row}/1" for row in range(size)], mode=np.where(event, random.choice(MODES, size), None)
    )
    lives = lives.reindex(columns=list(LIFETIME_COLUMNS)).assign(
        asset=random.choice(["T1", "Total"], size), position="1"
    )
    return lives.assign(**{str(name): random.integers(0, 4, size) for name in random.choice(ATTRIBUTES, 3)})


def read_back(lives, program, path, method="fit"):
    rows = hand_over(lives, PROGRAMS[program]).rows
    path.write_bytes(workbook_bytes({"pump": rows}) if path.suffix == ".xlsx" else csv_text(rows).encode())
    return read_life_table(path, METHODS[method])


def facts(frame):
    table = Lifetimes.from_frame(frame)
    ages = np.nan_to_num([table.entry, table.last_good, table.time, table.event, table.count], nan=-1)
    return ages.round(10).tolist(), frame["mode"].fillna("").tolist()


@pytest.mark.parametrize("program", PROGRAMS)
def test_any_lives_read_back_unchanged(program, tmp_path):
    for seed in range(20):
        lives = random_lives(np.random.default_rng(seed), late=PROGRAMS[program].takes_late_entry and seed % 2)
        table = read_back(lives, program, tmp_path / ("lives.csv" if seed % 5 else "lives.xlsx"))
        assert (facts(table.rows), table.warnings) == (facts(lives), []), seed


@pytest.mark.parametrize("program", PROGRAMS)
def test_the_modes_give_the_same_result(program, tmp_path):
    lives = pd.DataFrame({"time": [40, 69, 19, 91, 50, 75], "last_good": [31, 60, 0, None, None, None], "entry": 0})
    lives = lives.assign(event=[1, 1, 1, 0, 1, 1], mode=["leak", "wear", "leak", None, "wear", None], unit=[*"ABCDEF"])
    exported = lives.reindex(columns=list(LIFETIME_COLUMNS)).assign(asset="T1", position="1")
    table = read_back(exported, program, tmp_path / "lives.csv", "competing-risks")
    found = analyse_table(METHODS["competing-risks"], table, "", {}).to_dict()
    assert found["tables"] == analytics.run("competing-risks", lives).to_dict()["tables"]


def test_children_are_written_with_the_hours_of_the_assets_that_carried_them(log, tmp_path):
    turbo(moved_engine(log).remove(60, "U1", "failure", mode="seized"), 60, "U2")
    lives = log.lifetimes(type="turbo", scale="hours").rows
    for program in PROGRAMS:
        rows = read_back(lives, program, tmp_path / "turbos.csv").rows
        # 30 days at 10 hours and 20 at 20; then 40 at 20.
        assert (rows["time"].tolist(), rows["event"].tolist(), rows["mode"].iloc[0]) == ([700, 800], [1, 0], "seized")
