"""Which factors a forecast finds, what it makes of them, and its track record, on fleets whose truth is known."""

import numpy as np
import pandas as pd
import pytest

import analytics
from analytics import AnalysisError
from tests.analytics.decisions.fleets import NOW, dates, repaired, two_makers

DAYS = np.arange(-1461, 0)


def forecast(frame, **options):
    return analytics.forecast(frame, **{"age_unit": "days", "confidence": 0.9, **options})


def used(result):
    factors = result.tables["factors"]
    return set(factors["factor"][factors["used"]]) - {"age"}


def said(result):
    return {caution.code: caution.message for caution in result.warnings}


def steady(units=200, rate=1e-3):
    return np.full((units, len(DAYS)), rate)


@pytest.fixture(scope="module")
def makers():
    return two_makers()


@pytest.fixture(scope="module")
def by_maker(makers):
    return forecast(makers, after_failure="none", by="maker", top=10_000, failure_cost=200)


def test_each_maker_gets_its_own_chance(makers, by_maker):
    ranked = by_maker.tables["at_risk"].merge(makers, on="serial")
    truth = 1 - np.exp(
        np.where(ranked["maker"] == "Borg", 3, 1) * (ranked["age"] ** 2 - (ranked["age"] + 365) ** 2) / 9e6
    )
    assert used(by_maker) == {"attribute maker"}
    assert "It allows for age and maker" in by_maker.verdict
    assert len(ranked) == makers["in_service"].sum()
    assert ranked["chance"].is_monotonic_decreasing
    assert ((ranked["lower"] < truth) & (truth < ranked["upper"])).mean() > 0.8
    assert ranked["reason"][0] in ("maker Borg, old", "old, maker Borg")
    groups = by_maker.tables["groups"].set_index("group")
    assert (groups["lower"] < truth.groupby(ranked["maker"]).sum()[groups.index]).all()
    assert (groups["upper"] > truth.groupby(ranked["maker"]).sum()[groups.index]).all()
    assert list(groups.index) == ["Borg", "Acme"]


def test_units_groups_months_and_money_add_up(by_maker):
    summary = by_maker.summary
    for name in ("at_risk", "groups", "months"):
        totals = by_maker.tables[name][["expected", "cost"]].sum().tolist()
        assert totals == pytest.approx([summary["expected"], 200 * summary["expected"]], rel=2e-3)
    assert [summary["cost_lower"], summary["cost_upper"]] == [200 * summary["lower"], 200 * summary["upper"]]
    assert "in costs" in by_maker.verdict


def test_replacements_inherit_the_risk_of_their_place():
    """At a constant rate, each place fails at that rate however often it is refitted."""
    lives = pd.DataFrame({"time": [50.0, 400.0], "event": 1, "count": 10**6, "maker": ["Borg", "Acme"]})
    units = pd.DataFrame({"age": 0, "count": [30, 100], "maker": ["Borg", "Acme"]})
    result = forecast(lives, units=units, omit=["age"], by="maker")
    wanted = np.array([30 / 50, 100 / 400]) * 365.25
    assert result.tables["groups"]["expected"].tolist() == pytest.approx(wanted, rel=2e-3)
    assert result.summary["upper"] - result.summary["lower"] == pytest.approx(3.29 * wanted.sum() ** 0.5, rel=0.07)


def test_a_distribution_or_a_bare_file_gives_the_single_curve(makers):
    bare = forecast(makers[["time", "event", "in_service"]], start=str(NOW))
    asked = forecast(makers, distribution="weibull")
    pd.testing.assert_frame_equal(asked.tables["months"], bare.tables["months"])
    assert "With no dates, it has no past to be tried on." in bare.verdict
    assert asked.summary["trials"] > 3
    assert "The limits do not allow for those errors." in asked.verdict


def test_a_steady_fleet_takes_no_factor():
    result = forecast(frame := repaired(steady(), colour=np.arange(200) % 3))
    assert result.summary["expected"] == forecast(frame, distribution="weibull").summary["expected"]
    assert used(result) == set()
    assert result.summary["lower"] < 73 < result.summary["upper"]


def test_a_size_is_found_and_is_an_offset():
    length = np.random.default_rng(3).lognormal(4, 1, 400)
    length[:8] = np.median(length[8:])
    written = np.where(np.arange(400) < 8, [0, np.nan] * 200, length)
    result = forecast(repaired(steady(400, 1e-5) * length[:, None], length=written), top=400, omit=["record"])
    ranked = result.tables["at_risk"].astype({"unit": int}).query("unit >= 8")
    assert used(result) == {"size"}
    per_metre = ranked["expected"] / length[ranked["unit"]]
    assert per_metre.to_numpy() == pytest.approx(per_metre.iloc[0])
    assert per_metre.iloc[0] == pytest.approx(365e-5, rel=0.2)
    assert ranked["reason"].iloc[0].startswith("length ")
    assert "(8) are taken to have the median" in said(result)["unknown_sizes"]


def test_a_unit_that_failed_often_is_ranked_first_and_says_why():
    frame = repaired(steady() * np.where(np.arange(200) < 10, 12, 1)[:, None])
    result = forecast(frame, top=10)
    first = result.tables["at_risk"].iloc[0]
    assert used(result) == {"record"}
    assert set(result.tables["at_risk"]["unit"]) == set("0123456789")
    assert first["reason"] == f"{frame['event'][frame['unit'] == int(first['unit'])].sum()} earlier failures"
    undated = frame.drop(columns=["start_date", "end_date"])
    assert (used(forecast(undated)), used(forecast(undated, use=["record"]))) == (set(), {"record"})


def test_a_record_that_recent_years_refute_gives_way_and_a_silent_unit_is_named():
    rates = steady(20, 0.2)
    rates[0] *= np.where(DAYS > -1100, 0, 4)
    rates[1] *= np.where(DAYS > -730, 5, 1)
    result = forecast(repaired(rates), omit=["season"])
    expected = result.tables["at_risk"].set_index("unit")["expected"]
    # Over its whole life, the first has failed as often as any, and the second three times as often.
    assert expected["0"] < 0.5 * 0.2 * 365
    assert expected["1"] > 3.5 * 0.2 * 365
    assert "long time: 0." in said(result)["silent_units"]
    assert "silent_units" not in said(forecast(repaired(steady(20, 0.2))))


def test_a_season_is_found_in_its_months_and_sets_the_spares():
    wave = np.exp(np.cos(2 * np.pi * np.arange(-1461, 365) / 365.25))
    frame = repaired(steady(400, 2e-3) * wave[:1461])
    result, truth = forecast(frame), pd.Series(0.8 * wave[1461:]).groupby(dates(range(365)).month).sum()
    months = result.tables["months"]
    assert "season" in used(result)
    assert months["expected"].to_numpy() == pytest.approx(truth.to_numpy(), rel=0.25)
    # Chance alone, at 90%, gives this width; it must not be lost in the months that the season raises.
    assert (months["upper"] - months["lower"] >= 3.2 * np.sqrt(months["expected"])).all()
    assert result.summary["spares"] > truth.iloc[0] + 1.6 * truth.iloc[0] ** 0.5
    assert "season" not in used(forecast(frame, omit=["season"]))


def test_a_trend_is_no_season():
    assert "season" not in used(forecast(repaired(steady(400, 0.02) * np.exp(DAYS / 200))))


def test_the_level_follows_a_change_and_the_limits_remember_the_miss():
    born = -np.random.default_rng(4).integers(1461, 9000, 300)
    frame = repaired(steady(300, 2e-3) * np.where(DAYS > -550, 3, 1), born=born)
    result, calm = forecast(frame, months=6), forecast(repaired(steady(300, 6e-3), born=born), months=6)
    assert "level" in used(result)
    assert result.summary["expected"] == pytest.approx(300 * 6e-3 * 181, rel=0.15)
    assert forecast(frame, months=6, omit=["level"]).summary["expected"] < 0.75 * 300 * 6e-3 * 181
    assert result.summary["upper"] - result.summary["lower"] > 2 * (calm.summary["upper"] - calm.summary["lower"])
    assert result.summary["spares"] > calm.summary["spares"]


def test_the_track_record_holds_real_forecasts_and_real_counts():
    frame = repaired(steady() * np.where(np.arange(200) < 10, 12, 1)[:, None] * np.where(DAYS > -800, 2, 1))
    result = forecast(frame, months=6)
    record = result.tables["track_record"]
    row = record.iloc[-2]
    start, end = pd.Timestamp(row["start"]), pd.Timestamp(row["end"])

    def failures(after, until):
        return frame["event"][(frame["end_date"] > after) & (frame["end_date"] <= until)].sum()

    half = pd.DateOffset(months=6)
    assert row["observed"] == failures(start, end)
    assert row["guess"] in (failures(start - half, start), failures(start - 2 * half, start - half))
    known = frame[frame["start_date"] < start]
    late = (known["end_date"] - start).dt.days.clip(lower=0)
    known = known.assign(
        stop=known["stop"] - late, event=known["event"] * (late == 0), end_date=known["end_date"].clip(upper=start)
    )
    assert row["expected"] == pytest.approx(forecast(known, months=6).summary["expected"], rel=1e-3)
    errors = [(record[name] - record["observed"]).abs().mean() for name in ("expected", "guess")]
    assert [result.summary["trial_error"], result.summary["guess_error"]] == pytest.approx(errors)
    assert b"What happened" in result.charts[1].svg()


def test_the_headline_says_when_the_guess_did_better():
    """Exactly the same failures in every year, so that "as a year before" is never wrong."""
    days = np.array([(NOW - pd.DateOffset(months=back, days=9) - NOW).days for back in range(96)])
    until = np.append(np.sort(days), 0)
    since = np.append(until[0] - 30, until[:-1])
    event = np.append(1 + 7 * (dates(until[:-1]).month == 3), 0)
    ages = {"start": since - since[0], "stop": until - since[0], "start_date": dates(since), "end_date": dates(until)}
    result = forecast(pd.DataFrame({"unit": 1, "event": event, **ages}), months=3)
    assert (result.summary["guess_error"], result.summary["beat_guess"]) == (0, False)
    assert "It has not beaten the plain guess" in result.verdict


def test_records_that_have_stopped_do_not_bring_the_forecast_to_nothing():
    frame = repaired(steady(200, 3e-3) * (DAYS < -400))
    result = forecast(frame)
    assert "silent_months" in said(result)
    assert result.summary["expected"] == pytest.approx(200 * 3e-3 * 365, rel=0.2)
    assert forecast(frame, use=["level"]).summary["expected"] < 60


def test_no_dirt_in_the_attributes_stops_a_forecast(makers, by_maker):
    rng, size = np.random.default_rng(5), len(makers)
    dirty = makers.assign(
        ticket=[f"T{each}" for each in range(size)],
        number=rng.permutation(size),
        empty=np.nan,
        nothing=None,
        same="x",
        zeros=0,
        load=rng.choice([0, -1, np.nan, np.inf, 1e300, 3.5], size),
        mixed=pd.Series(rng.choice(np.array([1, "1", " ", None, "=A1", 2.5], dtype=object), size)),
        flag=rng.random(size) < 0.5,
        rare=pd.Categorical(np.where(np.arange(size) < 2, "odd", "usual")),
        bought=dates(rng.integers(-9000, -5000, size)),
    )
    result = forecast(dirty, after_failure="none")
    assert (used(result), set(said(result)) - {"extrapolated"}) == ({"attribute maker"}, set())
    assert result.summary["expected"] == pytest.approx(by_maker.summary["expected"])
    unseen = pd.DataFrame({"unit": list("abcd"), "age": 900, "maker": ["Acme", "Cole", None, "Borg"]})
    assert forecast(makers, units=unseen).tables["at_risk"]["unit"].tolist() == list("dbca")


@pytest.mark.parametrize(
    "leak",
    [
        lambda failed, turn: np.where(failed, "lab " + (turn % 7).astype(str), None),
        lambda failed, turn: np.where(failed & (turn % 3 == 0), "worn", ""),
        lambda failed, turn: np.where(failed, 100.0 + turn, 0),
        lambda failed, turn: np.where(failed, (turn % 5).astype(str), "n/a"),
        lambda failed, turn: np.where(failed, "scrap", "good"),
        lambda failed, turn: np.where(failed, None, "surveyed"),
    ],
)
def test_an_attribute_that_gives_the_outcome_away_is_named_and_not_used(makers, leak):
    undated = makers.drop(columns="start_date")
    frame = undated.assign(report=leak(makers["event"].to_numpy(), np.arange(len(makers))))
    result = forecast(frame.drop(columns="end_date"))
    assert "The attribute report is not used" in said(result)["outcome_leak"]
    assert result.summary["expected"] == forecast(undated.drop(columns="end_date")).summary["expected"]


def test_a_fleet_whose_units_have_nearly_all_failed_has_no_leak():
    frame = two_makers(3000, ratio=3000, shape=1).query("maker == 'Borg' or index < 60")
    assert "outcome_leak" not in said(forecast(frame.assign(load=np.arange(len(frame)) % 40, bay=frame.index % 4 > 1)))


def test_options_force_and_forbid(makers):
    frame = makers.drop(columns=["start_date", "end_date"]).assign(colour=makers.index % 3, mass=1 + makers.index % 50)
    assert used(forecast(frame, use=["colour"], omit=["maker"])) == {"attribute colour"}
    assert used(forecast(frame, omit=["attributes"])) == set()
    assert used(forecast(frame, size="mass")) >= {"size"}
    assert forecast(frame, omit=["age"]).tables["parameters"]["estimate"][0] == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"use": ["weather"]}, "neither a factor"),
        ({"use": ["level"], "omit": ["level"]}, "both used and omitted"),
        ({"use": ["season"]}, "a year of dated failures"),
        ({"use": ["record"]}, "the asset and position"),
        ({"size": "maker"}, "no unit has a number above 0"),
        ({"size": "girth"}, "no column 'girth'"),
        ({"by": "girth"}, "no column 'girth'"),
        ({"use": ["maker"], "shape": 2}, "one curve for all units"),
    ],
)
def test_what_cannot_be_done_as_asked_is_refused(makers, options, words):
    with pytest.raises(AnalysisError, match=words):
        forecast(makers.drop(columns=["start_date", "end_date"]), **options)


def test_dates_that_cannot_be_right_are_not_used_in_silence(makers):
    early = forecast(makers, start="2024-06-01")
    assert "end_date is after the start of the forecast" in said(early)["dates_ignored"]
    assert early.summary["trials"] == 0


def test_a_steep_curve_does_not_run_away():
    """Failures have been recorded for only three months, on units that are eight years old."""
    frame = repaired(np.full((50, 2922), 2e-3) * (np.arange(-2922, 0) >= -90))
    assert forecast(frame, distribution="weibull").summary["expected"] > 10_000
    result = forecast(frame)
    assert result.summary["lower"] < 50 * 2e-3 * 365 < result.summary["upper"] < 1000
