"""Expected kinds are those of the simulation that made each fleet."""

import json

import numpy as np
import pandas as pd
import pytest

import analytics
from analytics.decisions.assessment import attributes
from analytics.decisions.assessment.multiplicity import holm
from benchmarks.assessment import lives, renewed, repaired
from tests.analytics.reference import table

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def assess(table, **more):
    result = analytics.run("assess", table, **more)
    json.dumps(result.to_dict(), allow_nan=False)
    assert "step_failed" not in codes(result)
    return result


def kind(table, **more):
    return assess(table, **more).summary["kind"]


def codes(result):
    return [caution.code for caution in result.warnings]


def findings(result, name="attributes"):
    return dict(zip(result.tables[name].iloc[:, 0], result.tables[name]["finding"], strict=True))


def quantiles(size, shape=1.0):
    """Weibull lives with no sampling noise."""
    return (-np.log1p(-(np.arange(size) + 0.5) / size)) ** (1 / shape)


def failed(time, **columns):
    return pd.DataFrame({"time": time, "event": 1, **columns})


@pytest.mark.parametrize(
    ("draw", "options", "expected"),
    [
        (lives, {"shape": 0.5, "watched": 1, "extras": True}, "early_failures"),
        (lives, {"shape": 3, "watched": 2, "inspected": 0.2}, "wearing_out"),
        (repaired, {"shape": 2, "units": 10}, "deteriorating"),
        (repaired, {"shape": 3, "units": 60, "window": 0.2}, "deteriorating"),
        (repaired, {"shape": 0.5, "units": 10}, "early_failures"),
        (renewed, {"shape": 3, "units": 60}, "wearing_out"),
        (renewed, {"shape": 0.5, "units": 3}, "early_failures"),
        (renewed, {"shape": 3, "units": 60, "parts": True}, "wearing_out"),
        (renewed, {"shape": 2, "units": 10, "parts": True, "decay": 0.8}, "deteriorating"),
    ],
)
def test_each_kind_is_named(rng, draw, options, expected):
    result = assess(**draw(rng, 100, **options))
    assert result.summary["kind"] == expected
    assert result.verdict.endswith(result.summary["advice"])
    assert list(result.tables["steps"]["step"][:2]) == ["Data", "Trend"]
    assert result.tables["rates"]["failures"].sum() == pytest.approx(100)


@pytest.mark.parametrize(
    ("draw", "options"),
    [(lives, {"watched": 1, "late": True}), (lives, {"watched": 0.015}), (repaired, {"units": 10, "spread": 1})],
)
def test_random_fleets_are_named_so(rng, draw, options):
    # One in twenty raises a false alarm, so three in eight would be a fault.
    assert [kind(**draw(rng, 100, 1, **options)) for _ in range(8)].count("random") >= 6


def test_a_trend_is_tested_before_times_between_failures_count_as_lifetimes():
    gaps = quantiles(60)

    def one_unit(order):
        stop = np.cumsum(order)
        return pd.DataFrame({"unit": "A", "start": np.append(0, stop[:-1]), "stop": stop, "event": 1})

    assert [kind(failed(gaps)), kind(one_unit(gaps[::-1])), kind(one_unit(gaps))] == [
        "random",
        "deteriorating",
        "early_failures",
    ]


def test_weibull_first_lives_of_repaired_parts_are_deterioration(rng):
    repairs = repaired(rng, 200, 3, units=80)["table"]
    first = repairs.groupby("unit").head(1).rename(columns={"stop": "time"})[["time", "event"]]
    assert (kind(first), kind(first, repairs=repairs)) == ("wearing_out", "deteriorating")


def test_failed_parts_left_on_record_as_running_are_not_taken_as_repaired():
    life = quantiles(60, 3)
    rows = [(unit, *row) for unit, age in enumerate(life) for row in ((0, age, 1), (age, 5, 0))]
    result = assess(pd.DataFrame(rows, columns=["unit", "start", "stop", "event"]))
    assert (result.summary["kind"], codes(result)) == ("wearing_out", ["no_repeats"])


@pytest.mark.parametrize("failures", [1, 3])
def test_waiting_for_removal_after_a_last_failure_is_no_trend(rng, failures):
    ages = np.cumsum(rng.permutation(quantiles(60 * failures)).reshape(60, failures), axis=1)
    edges = np.column_stack([np.zeros(60), ages, ages[:, -1] + 0.08])
    frame = pd.DataFrame({"start": edges[:, :-1].ravel(), "stop": edges[:, 1:].ravel()})
    assert kind(frame.assign(unit=frame.index // (failures + 1), event=([1] * failures + [0]) * 60)) == "random"


def test_a_unit_that_fell_silent_is_named(rng):
    fleet = repaired(rng, 150, 1, units=3)["table"]
    sold = fleet[fleet["unit"] == 1].tail(1).assign(start=lambda last: last["stop"], stop=3)
    assert "silent_units" not in codes(assess(fleet))
    assert "for a long time: 1. " in assess(pd.concat([fleet, sold])).warnings[0].message


def test_one_bad_unit_does_not_make_a_fleet_deteriorate(rng):
    fleet = repaired(rng, 80, 1, units=10)["table"]
    result = assess(pd.concat([fleet, repaired(rng, 60, 6, units=1)["table"].assign(unit="X9")]))
    assert result.summary["kind"] == "random"
    assert "Unit X9 has a trend of its own" in result.verdict


def test_failures_unrecorded_at_first_do_not_make_places_deteriorate(rng):
    tables = renewed(rng, 200, 3, units=40, parts=True)
    places = tables["positions"]
    places = places.assign(start=places["start"] + 0.8 * (places["start"] > 0), stop=places["stop"] + 0.8)
    result = assess(tables["table"], positions=places)
    assert (result.summary["kind"], codes(result)) == ("wearing_out", ["trend_in_places"])


def test_a_mix_of_makers_is_not_early_failure():
    mix = pd.concat([failed(quantiles(100), maker="Acme"), failed(quantiles(100) / 8, maker="Borg")])
    result = assess(mix)
    assert (kind(mix.drop(columns="maker")), result.summary["kind"]) == ("early_failures", "random")
    assert result.tables["attributes"]["ratio"][0] == pytest.approx(8, rel=0.1)
    assert "Those with maker Borg fail" in result.verdict


def test_one_bad_batch_among_hundreds_is_found(rng):
    good = failed(quantiles(600), batch=[f"B{each}" for each in rng.permutation(600) % 300])
    result = assess(pd.concat([good, failed(quantiles(30) / 30, batch="B777")]))
    assert (findings(result), result.tables["attributes"]["worst"][0]) == ({"batch": "differs"}, "B777")
    assert findings(assess(good)) != {"batch": "differs"}


def test_attributes_that_cannot_explain_anything_are_named(rng):
    # Each maker's lives are dealt out in turn to the plants and colours, so these have no effect of their own.
    life, turn = np.append(quantiles(120, 2), quantiles(120, 2) / 2), np.arange(240)
    frame = pd.DataFrame({"time": np.minimum(life, 1.2), "event": life < 1.2}).assign(
        maker=np.where(turn < 120, "Acme", "Borg"),
        plant=np.where((turn < 120) != (turn % 10 == 5), "north", "south"),
        colour=np.array(["red", "blue", None])[turn % 3],
        ticket=[f"T{each}" for each in turn],
        state=np.where(life < 1.2, "broken", "fine"),
        odometer=np.minimum(life, 1.2) * rng.uniform(40, 42, 240),
        empty=np.nan,
    )
    assert findings(assess(frame)) == {
        "maker": "differs",
        "plant": "differs, but cannot be told apart from maker",
        "colour": "no difference shown",
        "ticket": "not tested: it has too many values, or too few failures for each",
        "state": "not tested: it tells failures from survivors, so it seems to record the outcome",
        "odometer": "not tested: it follows the age reached",
    }


def test_a_difference_that_stands_alone_does_not_among_twenty_tests(rng):
    frame = pd.concat([failed(quantiles(60), maker="Acme"), failed(quantiles(60) / 1.55, maker="Borg")])
    idle = {f"a{each}": np.repeat(rng.integers(2, size=60)[None], 2, axis=0).ravel() for each in range(19)}
    assert findings(assess(frame))["maker"] == "differs"
    assert findings(assess(frame.assign(**idle)))["maker"] == "no difference shown"


def test_holm_agrees_with_r():
    # p.adjust(c(0.04, NA, 0.01, 0.03, 0.6), "holm")
    assert holm([0.04, np.nan, 0.01, 0.03, 0.6]) == pytest.approx([0.09, np.nan, 0.04, 0.09, 0.6], nan_ok=True)


def test_a_bathtub_is_not_called_random_and_its_modes_are_named(rng):
    early, worn = 6 * rng.weibull(0.45, 300), rng.weibull(4, 300)
    frame = failed(np.minimum(early, worn), mode=np.where(early < worn, "seal", "bearing"))
    blind, result = assess(frame.drop(columns="mode")), assess(frame)
    assert "both early failures and wear-out: their failure rate falls at first" in blind.verdict
    assert "seal comes early, and bearing with age" in result.verdict
    assert findings(result, "modes") == {"bearing": "rises with age", "seal": "falls with age"}
    assert "poor_fit" in codes(result)


def test_a_certain_but_trivial_shape_is_not_wear_out():
    result = assess(failed(quantiles(2000, 1.03), count=500))
    assert (result.summary["kind"], result.summary["shape_lower"] > 1.02) == ("random", True)
    assert "too little to matter" in result.verdict


def test_rounded_ages_are_not_wear_out():
    assert [kind(failed(np.ceil(3 * quantiles(400, shape)))) for shape in (1, 2.5)] == ["random", "wearing_out"]
    assert kind(failed(np.floor(3 * quantiles(400)))) == "random"


def test_counts_by_period_are_not_wear_out(rng):
    months = pd.DataFrame({"unit": "A", "start": np.arange(48), "stop": np.arange(48) + 1})
    assert kind(months.assign(event=rng.poisson(4, 48))) == "random"
    assert kind(months.assign(event=rng.poisson(np.linspace(0.5, 12, 48)))) == "deteriorating"


def test_many_dead_on_arrival_are_early_failures():
    few, many = (assess(failed(np.append(np.zeros(dead), quantiles(60)))) for dead in (1, 20))
    assert (few.summary["kind"], codes(few), many.summary["kind"]) == ("random", ["zero_age"], "early_failures")


def test_random_is_not_said_where_marked_shapes_remain_possible():
    # Sixty failures, but all the running lies between ages 100 and 105.
    result = assess(failed(100 + quantiles(60), entry=100))
    assert result.summary["kind"] == "too_little_data"


def test_no_failures_give_a_bound():
    result = assess(pd.DataFrame({"time": [500.0, 1500.0], "event": 0}), age_unit="hours")
    assert (result.summary["kind"], codes(result)) == ("too_little_data", ["no_failures"])
    assert result.summary["mtbf_lower"] == pytest.approx(2000 / -np.log(0.025))
    assert "at least 542.2 hours" in result.verdict
    assert result.charts[0].svg()


@pytest.mark.parametrize(
    "columns",
    [
        {"time": [3, 8, 9], "event": [1, 1, 0]},
        {"time": [0, 0], "event": [1, 0]},
        {"time": [7], "event": [1], "count": [50]},
        {"unit": ["A", "B"], "start": [0, 2], "stop": [5, 9], "event": [0, 0]},
        {"unit": ["A", "A", "A"], "start": [0, 0, 4], "stop": [0, 4, 9], "event": [1, 2, 0]},
        {"unit": ["A", "A", "B"], "start": [0, 0, 0], "stop": [0, 4, 0], "event": [1, 0, 1]},
    ],
)
def test_scant_data_are_a_result(columns):
    assert kind(pd.DataFrame(columns)) == "too_little_data"


def test_counts_row_order_and_the_unit_of_age_change_nothing(rng):
    frame = lives(rng, 40, 0.7, watched=2, ratio=4, extras=True)["table"].drop(columns="ticket")
    frame["count"] = rng.integers(1, 4, len(frame))
    spelt_out = frame.loc[frame.index.repeat(frame.pop("count"))].assign(count=1)
    counted = spelt_out.groupby(level=0).first().assign(count=spelt_out.groupby(level=0).size())
    one, other = assess(counted), assess(spelt_out.assign(time=spelt_out["time"] * 1e9).sample(frac=1, random_state=1))
    assert (one.summary["kind"], one.summary["shape"]) == (other.summary["kind"], pytest.approx(other.summary["shape"]))
    for name in ("modes", "attributes"):
        pd.testing.assert_frame_equal(one.tables[name], other.tables[name], rtol=1e-4)


def test_a_failing_step_does_not_lose_the_assessment(monkeypatch):
    def broken(*_):
        raise np.linalg.LinAlgError("Singular matrix")

    monkeypatch.setattr(attributes, "groupings", broken)
    result = analytics.run("assess", failed(quantiles(60, 3)), positions=pd.DataFrame({"unit": ["A"]}))
    assert (result.summary["kind"], codes(result)) == ("wearing_out", ["step_failed"] * 2)
    assert findings(result, "steps")["Attributes"] == "Could not be done."


def test_published_fleets():
    # Meeker and Escobar give the fans shape 1.06, and the shock absorbers 3.16.
    fans, absorbers = (assess(table(name)).summary for name in ("generator_fans", "shock_absorbers"))
    assert (fans["kind"], round(fans["shape"], 2)) == ("random", 1.06)
    assert (absorbers["kind"], round(absorbers["shape"], 2)) == ("wearing_out", 3.16)


def test_rare_values_that_fail_most_are_named():
    rare = [failed(quantiles(20) / 11, model=name) for name in ("X1", "X2")]
    frame = pd.concat([failed(quantiles(80), model="A"), failed(quantiles(80) * 1.1, model="B"), *rare])
    assert "Those with model X1 or X2 fail" in assess(frame).verdict
