"""Fleets are drawn from a known law, or laid out by hand, so that the right finding is known."""

import numpy as np
import pandas as pd
import pytest

import analytics
from analytics import AnalysisError
from analytics.decisions.changes.identity import is_same

START, DAYS = pd.Timestamp("2020-01-01"), 1461
CHANGE = 1096  # 1 January 2023
# A month with 4 failures, among others with 43 to 131.
SILENT = [88, 131, 64, 43, 97, 120, 71, 4, 55, 109, 83, 62]


def repaired(rate, units=100, began=0.0, seed=0, cluster=1, **attributes):
    """`rate(unit, day, age)` is in failures a day. Attributes repeat their values along the units."""
    random, unit, day = np.random.default_rng(seed), np.arange(units)[:, None], np.arange(DAYS)[None]
    began = np.zeros(units) + began
    age = day - began[:, None]
    due = rate(unit, day, np.maximum(age, 0) + 0.5) * (age >= 0)
    storm = random.gamma(*(due.sum(axis=0) / (cluster - 1), cluster - 1)) / due.sum(axis=0) if cluster > 1 else 1
    counts = random.poisson(due * storm)
    who, when = np.nonzero(counts)
    failures = pd.DataFrame({"unit": who, "until": when + 0.5, "event": counts[who, when]})
    ends = pd.DataFrame({"unit": unit[:, 0], "until": DAYS, "event": 0})
    rows = pd.concat([failures, ends]).sort_values(["unit", "until"], ignore_index=True)
    born = pd.Series(began[rows["unit"]])
    since = rows.groupby("unit")["until"].shift().fillna(born)
    return rows[["unit", "event"]].assign(
        start=since - born,
        stop=rows["until"] - born,
        start_date=START + pd.to_timedelta(since, unit="D"),
        end_date=START + pd.to_timedelta(rows["until"], unit="D"),
        **{name: np.resize(values, units)[rows["unit"]] for name, values in attributes.items()},
    )


def monthly(failures, exposure=900):
    months = pd.period_range("2022-01", periods=len(failures), freq="M").astype(str)
    return pd.DataFrame({"date": months, "exposure": exposure, "failures": failures})


def found(frame, **options):
    tables = analytics.changes(frame, **options).to_dict()["tables"]
    return [*tables["changes"], *tables["batches"], *tables["units"]]


def days_off(text, day=CHANGE):
    return abs((pd.Timestamp(text) - START).days - day)


@pytest.mark.parametrize(("ratio", "kind"), [(2, "rise"), (0.4, "fall")])
def test_a_lasting_change_is_dated_and_measured(ratio, kind):
    frame = repaired(lambda unit, day, age: np.where(day < CHANGE, 0.01, 0.01 * ratio))
    (change,) = found(frame)
    assert (change["kind"], change["end"], change["attribute"]) == (kind, None, None)
    assert days_off(change["date"]) <= 21
    assert change["earliest"] <= "2023-01-01" <= change["latest"]
    assert change["ratio"] == pytest.approx(ratio, rel=0.2)
    assert change["observed"] == frame["event"][frame["end_date"] >= change["date"]].sum()


def test_a_fall_that_ended_is_not_taken_up_by_a_curve_of_age():
    rise, fall = found(repaired(lambda unit, day, age: np.where((day > 600) & (day < 1050), 0.002, 0.008), 30))
    assert (rise["kind"], fall["kind"], fall["ratio"]) == ("rise", "fall", pytest.approx(0.25, abs=0.1))


def test_a_change_that_wear_out_could_explain_says_so():
    (ramp,) = found(repaired(lambda unit, day, age: np.interp(age, [800, 1300], [0.001, 0.003]), seed=1))
    assert ramp["message"].endswith("age could also explain it.")
    (rise,) = found(repaired(lambda unit, day, age: np.where(day < CHANGE, 0.01, 0.03)))
    assert "explain" not in rise["message"]


@pytest.mark.parametrize("seed", range(3))
def test_a_fourfold_rise_in_the_first_year_is_not_taken_for_the_season(seed):
    late = DAYS - 365
    frame = repaired(lambda unit, day, age: np.where(day < late + 220, 0.003, 0.012), began=late, seed=seed)
    (rise,) = found(frame)
    assert (rise["kind"], rise["ratio"]) == ("rise", pytest.approx(4, rel=0.3))
    assert days_off(rise["date"], late + 220) <= 21


def test_a_rise_that_an_unrepeated_season_could_explain_says_so():
    first_year = [10] * 7 + [18, 28, 30, 32, 28, 24]
    (rise,) = found(monthly(first_year))
    assert rise["message"].endswith("The season could also explain it.")
    assert found(monthly(first_year[1:] * 3)) == []


@pytest.mark.parametrize(("seed", "ratio", "change"), [(46, 0.25, 457), (101, 4, 195)])
def test_a_step_and_a_steep_curve_of_age_do_not_cancel_in_the_expected_count(seed, ratio, change):
    frame = repaired(lambda unit, day, age: 6e-6 * age * np.where(day < change, 1, ratio), 30, seed=seed)
    (step,) = found(frame)
    assert 1 / 1.8 < step["expected"] / (30 * 3e-6 * (DAYS**2 - change**2)) < 1.8


@pytest.mark.parametrize("seed", [129, 162])
def test_a_rate_that_only_ever_rises_with_age_is_not_said_to_fall(seed):
    frame = repaired(lambda unit, day, age: 0.001 + 1e-12 * age**3, seed=seed)
    assert "fall" not in [each["kind"] for each in found(frame)]


def test_a_long_silence_is_no_fall():
    frame = repaired(lambda unit, day, age: np.where(day < 1000, 0.005, 0.00003))
    assert [each["kind"] for each in found(frame)] == ["silence"]


def test_a_table_of_months_gives_the_plain_ratio_of_rates():
    (change,) = found(monthly([10] * 12 + [60] * 6, [900] * 12 + [1800] * 6))
    assert (change["kind"], change["date"], change["observed"]) == ("rise", "2023-01-01", 360)
    assert (change["ratio"], change["expected"]) == pytest.approx((3, 120), rel=0.01)
    assert (
        change["message"]
        == "Since about 1 January 2023, failures have come 3 times as often: 360 where 120 were expected."
    )


STEADY = {
    "ageing": {"rate": lambda unit, day, age: 0.02 * (age / 1000) ** 2},
    "season": {"rate": lambda unit, day, age: 0.01 * 2.5 ** np.cos(2 * np.pi * day / 365.25)},
    "growth": {"rate": lambda unit, day, age: 0.1 / age**0.4, "began": np.repeat([0, CHANGE], 50)},
    "spells": {"rate": lambda unit, day, age: 0.02 * np.random.default_rng(0).gamma(9, 1 / 9, 50)[day // 30]},
    "clusters": {"rate": lambda unit, day, age: 0.01, "cluster": 6},
}


@pytest.mark.parametrize("name", STEADY)
def test_a_steady_fleet_has_no_finding(name):
    assert found(repaired(**STEADY[name])) == []


def test_ageing_passes_for_a_rise_only_if_age_is_omitted():
    assert "rise" in {each["kind"] for each in found(repaired(**STEADY["ageing"]), omit=["age"])}


def test_a_rise_is_found_on_top_of_ageing_and_a_season():
    def rate(unit, day, age):
        return 0.01 * age / 700 * 2 ** np.cos(2 * np.pi * day / 365.25) * np.where(day < CHANGE, 1, 2)

    (change,) = found(repaired(rate))
    assert (change["kind"], change["ratio"]) == ("rise", pytest.approx(2, rel=0.2))
    assert days_off(change["date"]) <= 21


def test_the_arrival_of_worse_units_is_a_batch_and_no_rise():
    began, maker = np.repeat([0, CHANGE], [70, 30]), np.repeat(["Acme", "Bolt"], [70, 30])
    (batch,) = found(repaired(lambda unit, day, age: np.where(unit < 70, 0.005, 0.02), began=began, maker=maker))
    assert (batch["kind"], batch["attribute"], batch["value"]) == ("batch", "maker", "Bolt")
    assert batch["ratio"] == pytest.approx(4, rel=0.25)


def test_two_attributes_each_give_their_batch_and_an_alias_gives_none():
    def rate(unit, day, age):
        return 0.002 * np.where(unit % 2, 4, 1) * np.where(unit % 5, 1, 3)

    batches = found(repaired(rate, maker=["Acme", "Bolt"], lot=list("ABCDE"), paint=["red", "blue"]))
    assert sorted(each["value"] for each in batches) in (["A", "Bolt"], ["A", "blue"])


def test_a_second_batch_says_that_it_is_compared_without_the_first():
    first, second = found(
        repaired(lambda unit, day, age: 0.001 * np.array([1, 4, 16])[unit % 3], 120, cage=list("ABC"))
    )
    assert "Units with cage C have failed" in first["message"]
    assert "leaving aside" not in first["message"]
    assert "as the others, leaving aside units with cage C:" in second["message"]
    assert second["ratio"] == pytest.approx(4, rel=0.3)


def test_one_rogue_unit_does_not_hide_a_batch():
    def rate(unit, day, age):
        return 0.006 * np.where(unit % 5 == 2, 2.6, 1) * np.where(unit == 3, 7, 1)

    findings = found(repaired(rate, 40, lot=list("ABCDE")))
    assert [(each["kind"], each["value"]) for each in findings] == [("batch", "C"), ("unit", "3")]


def test_the_periods_begin_with_the_first_day_whatever_the_fraction_of_a_second_at_the_end():
    result = analytics.changes(repaired(lambda unit, day, age: 0.001), end="2024-01-01T09:00:00.6")
    assert result.tables["periods"]["start"].iloc[0] == "2020-01-01"


def test_a_bad_period_of_installation_is_found():
    began = np.arange(240) * 3.0
    bad = (began >= 366) & (began < 456)
    (batch,) = found(repaired(lambda unit, day, age: np.where(bad[unit], 0.008, 0.002), 240, began))
    assert (batch["attribute"], batch["date"], batch["end"]) == ("installed", "2021-01-01", "2021-03-31")
    assert "installed from January 2021 to March 2021" in batch["message"]


@pytest.mark.parametrize(("sites", "ratio"), [(3, 3), (12, 3.5)])
def test_the_site_that_carries_a_rise_is_named(sites, ratio):
    def rate(unit, day, age):
        return np.where((unit % sites == 1) & (day >= CHANGE), 0.01 * ratio, 0.01)

    (change,) = found(repaired(rate, 120, site=[f"S{each}" for each in range(sites)]))
    assert (change["kind"], change["attribute"], change["value"]) == ("rise", "site", "S1")
    assert days_off(change["date"]) <= 35


def with_modes(frame, before, after):
    random, late = np.random.default_rng(1), frame["end_date"] >= "2023-01-01"
    modes = np.where(late, random.choice(after, len(frame)), random.choice(before, len(frame)))
    return frame.assign(mode=pd.Series(modes).where(frame["event"] > 0))


def test_the_mode_that_carries_a_rise_is_named():
    frame = repaired(lambda unit, day, age: np.where(day < CHANGE, 0.01, 0.02))
    (change,) = found(with_modes(frame, ["leak", "wear"], ["leak"] * 3 + ["wear"]))
    assert (change["kind"], change["attribute"], change["value"]) == ("rise", "mode", "leak")


def test_starting_to_record_modes_is_no_rise():
    assert found(with_modes(repaired(lambda unit, day, age: 0.01), ["leak", *[None] * 5], ["leak", "wear"])) == []


def test_a_month_with_next_to_no_failures_is_a_silence():
    (silence,) = found(monthly(SILENT))
    assert [silence[name] for name in ("kind", "date", "end", "observed")] == ["silence", "2022-08-01", "2022-08-31", 4]
    assert 43 < silence["expected"] < 131


@pytest.mark.parametrize("month", range(6))
def test_half_a_year_is_enough_to_show_a_silent_month(month):
    (silence,) = found(monthly(np.insert([88, 131, 64, 43, 97], month, 4)))
    assert (silence["kind"], silence["date"]) == ("silence", f"2022-0{month + 1}-01")


def test_fleet_figures_alert_to_the_same_silence():
    result = analytics.fleet_figures(monthly(SILENT))
    assert result.tables["alerts"][["kind", "name", "observed"]].values.tolist() == [["silence", "2022-08", 4]]
    assert "2022-08 had only 4 failures on record" in result.verdict
    assert analytics.fleet_figures(monthly(SILENT), periods=3).tables["alerts"].empty


@pytest.mark.parametrize("cluster", [1, 4])
def test_a_silence_is_dated_by_the_day(cluster):
    frame = repaired(lambda unit, day, age: np.where((day >= 700) & (day < 731), 0.001, 0.03), cluster=cluster)
    (silence,) = found(frame)
    assert (silence["kind"], days_off(silence["date"], 700) <= 4, days_off(silence["end"], 730) <= 4) == (
        "silence",
        1,
        1,
    )


def test_a_few_great_bursts_neither_hide_a_silence_nor_pass_for_a_rise():
    frame = repaired(lambda unit, day, age: np.where(day >= DAYS - 35, 0, np.where(day % 400 == 200, 0.8, 0.01)))
    assert [(each["kind"], each["end"]) for each in found(frame)] == [("silence", None)]


def test_a_silence_at_one_site_is_put_down_to_it():
    frame = repaired(lambda unit, day, age: np.where((unit % 3 == 0) & (day // 90 == 8), 0, 0.02), site=list("ABC"))
    assert [(each["kind"], each["value"]) for each in found(frame)] == [("silence", "A")]


@pytest.mark.parametrize("exposure", [0, None])
def test_a_month_with_no_exposure_is_no_silence(exposure):
    assert found(monthly([80] * 5 + [0] + [80] * 6, [900] * 5 + [exposure] + [900] * 6)) == []


def test_a_unit_is_compared_with_its_peers():
    def rate(unit, day, age):
        return np.where(unit % 10 < 2, 0.03, 0.003) * np.where(unit == 5, 8, 1)

    units = [each for each in found(repaired(rate, 200, asset=list("ABCDEFGHIJ"))) if each["kind"] == "unit"]
    assert [each["value"] for each in units] == ["5"]


def test_fleet_figures_compare_a_node_with_those_of_its_system():
    node = np.arange(1000)
    rate = np.where(node % 10 < 2, 30, 2) * np.where(node == 5, 10, 1)
    failures = np.random.default_rng(0).poisson(rate)
    table = pd.DataFrame({"date": "2024-01", "asset": node % 10, "unit": node, "exposure": 1, "failures": failures})
    alerts = analytics.fleet_figures(table).tables["alerts"]
    assert alerts["name"][alerts["kind"] == "unit"].tolist() == ["5"]


def test_many_types_ask_for_more_evidence():
    table = monthly([20] * 24 + [34] * 4)
    assert [len(found(table, among=types)) for types in (1, 1000)] == [1, 0]


def test_a_later_look_recognises_a_change():
    counts = [20] * 18 + [50] * 12 + [20] * 6
    (first,), (fall, rise) = found(monthly(counts[:22])), found(monthly(counts))
    assert (is_same(first, rise), is_same(first, fall)) == (True, False)


def test_the_order_of_rows_and_the_unit_of_age_change_nothing():
    frame = repaired(lambda unit, day, age: age / 1e5 * np.where(day < CHANGE, 1, 2))
    other = frame.assign(start=frame["start"] * 24, stop=frame["stop"] * 24).sample(frac=1, random_state=0)
    assert [each["message"] for each in found(other)] == [each["message"] for each in found(frame)] != []


@pytest.mark.parametrize("failures", [[0], [0, 0, 0], [3, 4]])
def test_too_few_failures_are_not_called_steady(failures):
    result = analytics.changes(monthly(failures))
    assert ("too early" in result.verdict, [each.code for each in result.warnings]) == (True, ["few_failures"])


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (pd.DataFrame({"time": [1, 2], "event": 1}), {}, "start_date"),
        (pd.DataFrame({"time": [1], "event": 1, "start_date": "2024-02-01", "end_date": "2024-01-01"}), {}, "after"),
        (monthly([1, 2]), {"end": "2024-01-01"}, "leave end empty"),
        (monthly([1, 2], 0), {}, "no exposure"),
        (monthly([1, 2]), {"among": 0}, "among"),
    ],
)
def test_refusals_name_their_cause(frame, options, words):
    with pytest.raises(AnalysisError, match=words):
        analytics.changes(frame, **options)
