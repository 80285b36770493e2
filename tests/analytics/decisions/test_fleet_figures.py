import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analytics
from analytics.decisions.figures.excess import exact_p, moments


def run(frame, **options):
    return analytics.run("fleet-figures", pd.DataFrame(frame), **options)


def monthly(failures, exposure=1000.0, **columns):
    months = pd.period_range("2023-01", periods=len(failures), freq="M").astype(str)
    return pd.DataFrame({"date": months, "exposure": exposure, "failures": failures, **columns})


def fleet(failures, exposure=100.0):
    return {
        "date": "2024-01",
        "unit": [f"P{n}" for n in range(len(failures))],
        "exposure": exposure,
        "failures": failures,
    }


def codes(result):
    return [caution.code for caution in result.warnings]


def alerted(frame, **options):
    return run(frame, **options).tables["alerts"]["name"].tolist()


def test_limits_are_those_of_r():
    # poisson.test(10, 2000), poisson.test(8, 2000) and binom.test(2, 8)
    total = run(monthly([4, 6], unscheduled_removals=[5, 3], no_fault_found=[2, 0])).summary
    assert (total["mtbf"], total["mtbur"], total["nff_rate"]) == (200, 250, 0.25)
    assert (1 / total["mtbf_upper"], 1 / total["mtbf_lower"]) == pytest.approx((0.002397694, 0.009195178))
    assert (1 / total["mtbur_upper"], 1 / total["mtbur_lower"]) == pytest.approx((0.001726916, 0.007881595))
    assert (total["nff_rate_lower"], total["nff_rate_upper"]) == pytest.approx((0.03185403, 0.65085579))


def test_with_no_failures_there_is_a_bound_and_never_a_zero():
    result = run(monthly([0, 0]), confidence=0.8)
    row = json.loads(json.dumps(result.to_dict(), allow_nan=False))["tables"]["periods"][0]
    assert (row["mtbf"], row["mtbf_lower"], row["mtbf_upper"]) == (None, pytest.approx(1000 / np.log(10)), None)
    assert ("at least 868.6" in result.verdict, "no_failures" in codes(result)) == (True, True)
    assert result.charts[0].svg()


def test_what_the_table_does_not_say_is_null():
    total = run(monthly([1, 2])).to_dict()["summary"]
    assert [total[name] for name in ("mtbur", "mtbur_lower", "nff_rate", "mttr", "open", "cost")] == [None] * 6
    assumed = run(monthly([1, 2], no_fault_found=[1, None]))
    assert (assumed.summary["mtbur"], "removals_assumed" in codes(assumed)) == (500, True)


def test_repairs_and_costs_leave_out_what_is_unknown():
    columns = {"repair_hours": [12, None, 3, 0], "open": [1, 0, 0, 0], "cost": [90, None, 10, None]}
    result = run(monthly([3, 2, 1, 1], mode=["leak", "$wear$", "leak", None], **columns))
    assert [result.summary[name] for name in ("mttr", "repaired", "open", "cost", "cost_unknown")] == [
        3.75,
        4,
        1,
        100,
        3,
    ]
    modes = result.to_dict()["tables"]["modes"]
    assert [(row["mode"], row["cumulative_share"], row["cost"], row["mean_cost"]) for row in modes] == [
        ("leak", 4 / 7, 100, 25),
        ("$wear$", 6 / 7, None, None),
        ("(none)", 1, None, None),
    ]
    assert {"open_failures", "instant_repairs", "missing_costs"} <= set(codes(result))
    assert b"$wear$" in result.charts[1].svg()


def test_repairs_that_all_took_no_time_give_no_mttr():
    assert run(monthly([1, 2], repair_hours=0)).to_dict()["summary"]["mttr"] is None


def test_failures_without_exposure_do_not_count_against_that_of_others():
    for frame in (monthly([1, 9, 1, 1], [100, None, 100, 100]), fleet([1, 9, 1, 1], [100, None, 100, 100])):
        result = run(frame)
        assert result.summary["mtbf"] == 100
        assert "9 failures (row 1)" in result.warnings[0].message


def test_exposure_written_on_every_row_of_a_month_earns_a_warning():
    rows = {"date": "2024-01", "exposure": 700, "failures": [1, 2]}
    assert "repeated_exposure" in codes(run(rows | {"mode": ["leak", "wear"]}))
    assert "repeated_exposure" not in codes(run(rows | {"unit": ["A", "B"]}))


def test_units_are_compared_only_if_their_exposure_is_known():
    rows = {"date": "2024-01", "exposure": [900, None, None], "failures": [0, 40, 1], "unit": [None, "A", "B"]}
    assert (alerted(rows), "not_compared" in codes(run(rows))) == ([], True)
    assert alerted(rows, exposures=pd.DataFrame({"unit": list("ABC"), "exposure": 300})) == ["A"]


def test_a_period_with_failures_and_an_exposure_of_zero_has_no_mtbf():
    result = run(monthly([1, 1], [100, 0]))
    assert (result.summary["mtbf"], result.to_dict()["tables"]["periods"][1]["mtbf"]) == (50, None)
    assert "idle_failures" in codes(result)


@pytest.mark.parametrize(
    ("date", "period", "name"),
    [
        ("2024-12-30", "week", "2025-W01"),
        ("2021-01-03 23:59", "week", "2020-W53"),
        ("2020-W53", "week", "2020-W53"),
        ("2024-Q2", "quarter", "2024-Q2"),
        (2024, "year", "2024"),
        ("2024-03-31T23:30", "month", "2024-03"),
        ("2024-03-31T23:30Z", "month", "2024-04"),
        (pd.Timestamp("2024-03-31T23:30"), "month", "2024-03"),
        (pd.Timestamp("2024-03-31T23:30Z"), "month", "2024-04"),
        (pd.Period("2024-03"), "month", "2024-03"),
    ],
)
def test_dates_fall_in_local_periods(date, period, name):
    result = run({"date": [date], "exposure": 1, "failures": 0}, period=period, time_zone="Europe/Oslo")
    assert result.tables["periods"]["period"].tolist() == [name]


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"exposure": [1, -1]}, {}, "exposure is negative or infinite in row 1"),
        ({"failures": [1.5, 1]}, {}, "failures is not a whole number"),
        ({"date": ["2024-01", "01/02/2024"]}, {}, "date is not such as"),
        ({"date": ["2024-01", "now"]}, {}, "date is not such as"),
        ({"date": ["2024-01", None]}, {}, "date is missing in row 1"),
        ({"unscheduled_removals": 1, "no_fault_found": 2}, {}, "no_fault_found exceeds"),
        ({"open": 2}, {}, "open exceeds failures"),
        ({"partial": "maybe"}, {}, "partial is neither"),
        ({"exposure": 0}, {}, "no exposure"),
        ({}, {"period": "week"}, "choose a longer one"),
        ({"date": ["2024-01-01", "2024-04-01"]}, {}, "seem to cover more than a month"),
        ({}, {"time_zone": "../Oslo"}, "time_zone cannot be"),
        ({}, {"periods": 1001}, "periods cannot be"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, options, words):
    with pytest.raises(analytics.AnalysisError, match=words):
        run(monthly([1, 1]).assign(**changes), **options)


def test_the_exact_test_is_binomial_given_the_total():
    others = moments(np.array([3.0, 4]), np.array([20.0, 50])).sum(axis=0)
    assert exact_p(np.array(9.0), np.array(30.0), others) == pytest.approx(stats.binom.sf(8, 16, 0.3))


def test_a_jump_is_an_alert_and_does_not_hide_the_next():
    counts = [5, 4, 6, 5, 3, 7, 40, 5, 6, 4, 5, 22]
    assert alerted(monthly(counts)) == ["2023-12", "2023-07"]
    (latest,) = run(monthly(counts), periods=1).to_dict()["tables"]["alerts"]
    assert latest["message"] == "2023-12 had 22 failures, where the rate of 10 earlier months would give 5."
    assert alerted(monthly([5] * 12, no_fault_found=counts)) == ["2023-12", "2023-07"]


def test_growth_ageing_and_a_fleet_that_always_varies_raise_no_alert():
    rising = np.round(200 * 1.08 ** np.arange(24))
    grown, aged = run(monthly(rising, 10 * rising)), run(monthly(rising))
    assert [(each.summary["alerts"], each.summary["trend"]) for each in (grown, aged)] == [(0, "none"), (0, "rising")]
    assert "rate_not_constant" in codes(aged)
    assert alerted(monthly([100, 160, 60, 130, 70, 150, 50, 90, 170])) == []
    assert alerted(monthly([100, 104, 96, 92, 108, 99, 101, 110, 90, 100, 190])) == ["2023-11"]


def test_the_trend_is_the_quasi_poisson_test_of_r():
    # anova(glm(y ~ t, quasipoisson, offset = log(e)), test = "F")
    total = run(monthly([30, 9, 22, 6, 14, 3, 8], [10, 8, 12, 9, 10, 11, 10])).summary
    assert (total["trend"], total["p_trend"]) == ("falling", pytest.approx(0.031671149, rel=1e-4))


def test_several_bad_units_do_not_hide_one_another():
    assert alerted(fleet([16, 18, 17] + [1, 2, 3] * 9)) == ["P1", "P2", "P0"]
    assert alerted(fleet([16, 18, 17] + [1, 2, 3] * 9, [800] * 3 + [100] * 27)) == []
    assert alerted(fleet([1] + [0] * 50, [1e-9] + [100] * 50)) == []


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_row_order_and_the_unit_of_exposure_change_nothing(scale):
    random = np.random.default_rng(1)
    frame = pd.concat([monthly(random.poisson(1 + 5 * (unit == 3), 12), unit=unit) for unit in range(10)])
    one, other = run(frame), run(frame.sample(frac=1, random_state=1).assign(exposure=1000 * scale))
    assert one.tables["alerts"]["name"].tolist() == other.tables["alerts"]["name"].tolist() == ["3"]
    assert other.tables["alerts"]["p"][0] == pytest.approx(one.tables["alerts"]["p"][0], rel=1e-6, abs=0)
    assert other.summary["mtbf_lower"] / scale == pytest.approx(one.summary["mtbf_lower"])


def test_one_bad_month_is_no_trend_but_several_are():
    assert run(monthly([2] * 29 + [24])).summary["trend"] == "none"
    assert run(monthly([2] * 26 + [24] * 4)).summary["trend"] == "rising"


def test_the_pareto_chart_lumps_the_rarest_modes():
    result = run(monthly(range(20, 0, -1), mode=[f"mode {number}" for number in range(20)]))
    assert (len(result.tables["modes"]), b"9 other modes" in result.charts[1].svg()) == (20, True)


def test_a_table_gives_availability_only_with_its_downtime_and_its_time_in_service():
    table = monthly([2, 0, 1, 1], downtime_hours=[10, None, None, 30], type=["pump", "pump", "fan", "fan"])
    assert (run(table).summary["availability"], run(table).summary["downtime_hours"]) == (None, 40)
    result = run(table.assign(service_hours=500))
    assert result.tables["periods"]["availability"].fillna(-1).tolist() == pytest.approx([0.98, 1, -1, 0.94])
    assert result.summary["availability"] == pytest.approx(1 - 40 / 1500)
    assert result.tables["types"][["type", "downtime_share"]].to_numpy().tolist() == [["fan", 0.75], ["pump", 0.25]]
    assert run(table.assign(service_hours=20)).summary["availability"] is None


def test_the_total_time_of_several_repairs_gives_no_median():
    result = run(monthly([2, 1, 1], repair_hours=[10, 3, 4]))
    assert result.tables["periods"]["repair_hours_median"].fillna(-1).tolist() == [-1, 3, 4]
    assert (result.summary["repair_hours_median"], result.summary["downtime_hours"]) == (None, None)
