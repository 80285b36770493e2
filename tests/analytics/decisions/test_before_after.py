"""Most fleets here fail exactly as often as their rates say, so the right figures follow from the definitions."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import beta

import analytics
from analytics.decisions.before_after.arms import Arms
from analytics.decisions.before_after.study import Study, Timeline
from analytics.decisions.fleet_model.history import Stretches
from benchmarks import before_after as study

CHANGE = pd.Timestamp("2024-01-01")
DAYS = {"start": "since", "end": "until"}


def dated(rows):
    dates = {f"{side}_date": CHANGE + pd.to_timedelta(rows.pop(day), "D") for side, day in DAYS.items()}
    return rows.assign(**dates)


def unit(name, rate, first=-730, last=365, usage=lambda day: 1 + 0 * day, **attributes):
    """A repaired unit, new on the first day, with `rate(day)` failures a year. Days count from the change."""
    days = np.arange(first, last) + 0.5
    due, age = (np.append(0, np.cumsum(each)) for each in (rate(days) / 365 + 0 * days, usage(days)))
    edges = np.arange(first, last + 1)
    times = np.interp(np.arange(0.5, due[-1]), due, edges)
    cuts = np.unique([first, *times, *[0] * (first < 0 < last), last])
    ages = np.interp(cuts, edges, age)
    rows = {"start": ages[:-1], "stop": ages[1:], "event": np.isin(cuts[1:], times).astype(int)}
    return dated(pd.DataFrame({"unit": name, **rows, "since": cuts[:-1], "until": cuts[1:], **attributes}))


def step(before, after):
    return lambda day: np.where(day < 0, before, after)


def judge(*units, **options):
    return analytics.before_after(pd.concat(units, ignore_index=True), **{"change": "2024-01-01", **options})


def codes(result):
    return [each.code for each in result.warnings]


def test_a_fall_is_better_by_the_ratio_of_the_rates_and_saves_the_difference():
    result = judge(unit("A", step(100, 40)), failure_cost=250)
    found = result.summary
    assert (found["outcome"], found["failures_before"], found["failures_after"]) == ("better", 200, 40)
    assert [found[name] for name in ("ratio", "failures_saved", "money_saved")] == pytest.approx([0.4, 60, 15000], 1e-3)
    assert 0 < found["failures_saved_lower"] < 60 < found["failures_saved_upper"]
    assert found["money_saved_lower"] == pytest.approx(250 * found["failures_saved_lower"])
    assert result.verdict.startswith("Better. 40 failures since the change, against 100 expected without it.")
    assert result.tables["months"].query("after_change")["expected"].sum() == pytest.approx(100, 1e-3)
    # Limits for every look must hold those of Clopper and Pearson for one.
    low, high = (2 * share / (1 - share) for share in (beta.ppf(0.025, 40, 201), beta.ppf(0.975, 41, 200)))
    assert found["ratio_lower"] < low < high < found["ratio_upper"] < 1


@pytest.mark.parametrize(("after", "outcome"), [(200, "worse"), (100, "unchanged")])
def test_a_rise_is_worse_and_the_same_rate_is_unchanged(after, outcome):
    found = judge(unit("A", step(100, after))).summary
    assert (found["outcome"], found["ratio"]) == (outcome, pytest.approx(after / 100, 1e-3))
    assert not {"money_saved", "months_needed", "returned_on"} & set(found)


def test_a_halving_is_credited_after_as_many_months_as_were_asked_for():
    early = judge(unit("A", step(100, 50), last=61))
    months = early.summary["months_needed"]
    assert early.verdict.startswith(f"Too early: about {months} more months.")
    outcomes = [judge(unit("A", step(100, 50), last=61 + 30 * (months + off))).summary["outcome"] for off in (-2, 1)]
    assert outcomes == ["too_early", "better"]


def test_a_change_that_is_still_to_come_is_too_early():
    result = judge(unit("A", step(100, 100), last=0), change="2024-07-01")
    assert (result.summary["outcome"], codes(result)) == ("too_early", ["no_service_since"])
    assert result.summary["months_needed"] > 6
    assert result.to_dict()["summary"]["ratio"] is None


def test_running_less_is_no_improvement():
    found = judge(unit("A", step(120, 40), usage=step(24, 8))).summary
    assert (found["outcome"], found["ratio"]) == ("unchanged", pytest.approx(1, 1e-3))


def test_swapping_long_units_for_short_is_no_improvement():
    fleet = unit("A", step(120, 0), last=0, length=300), unit("B", step(0, 40), first=0, length=100)
    assert judge(*fleet, size="length").summary["ratio"] == pytest.approx(1, 0.02)


def test_ageing_is_expected_to_go_on():
    """The rate is proportional to age: 400 failures in two years, and 500 due in the third."""
    found = judge(unit("A", lambda day: (day + 730) / 365 * np.where(day < 0, 200, 80))).summary
    assert (found["outcome"], found["expected_after"]) == ("better", pytest.approx(500, 0.03))


@pytest.mark.parametrize(
    ("rate", "last"),
    [(lambda day: 300 * (1 + 0.8 * np.sin(-2 * np.pi * day / 365)), 180), (lambda day: 200 * np.exp(-day / 900), 365)],
    ids=["season", "decline"],
)
def test_what_was_coming_anyway_is_not_credited(rate, last):
    found = judge(unit("A", rate, first=-1095, last=last)).summary
    assert (found["outcome"], found["ratio"]) == ("unchanged", pytest.approx(1, 0.05))


@pytest.mark.parametrize(("others", "ratio", "outcome"), [(80, 1, "unchanged"), (200, 0.4, "better")])
def test_untreated_units_say_what_would_have_happened(others, ratio, outcome):
    fleet = unit("A", step(200, 80), site="North"), unit("B", step(200, others), site="South")
    found = judge(*fleet, treated=["Site=north"]).summary
    assert (found["outcome"], found["failures_after"], found["ratio"]) == (outcome, 80, pytest.approx(ratio, 0.01))


def test_a_comparison_that_is_too_small_to_tell_says_what_the_past_alone_shows():
    fleet = unit("A", step(100, 40), site="North, Old"), unit("B", step(4, 4), site="South")
    result = judge(*fleet, treated="site=North, Old")
    assert (result.summary["outcome"], codes(result)) == ("too_early", ["better_alone"])
    assert result.charts[0].title.endswith(": site North, Old")


def test_the_end_of_a_bad_spell_counts_only_if_the_spell_would_have_lasted():
    rows = unit("A", lambda day: np.where((day > -184) & (day < 0), 240, 80))
    result = judge(rows)
    (caution,) = result.warnings
    assert (result.summary["outcome"], result.summary["ratio"]) == ("unchanged", pytest.approx(1, 0.02))
    assert (caution.code, caution.remedy.option, caution.remedy.value) == ("bad_spell", "since", "2023-07-01")
    lasting = judge(rows, since="2023-07-01").summary
    assert (lasting["outcome"], lasting["ratio"]) == ("better", pytest.approx(1 / 3, 0.02))


def test_the_worst_of_like_groups_is_expected_to_fail_as_they_do():
    counts = np.sort(np.random.default_rng(0).poisson(60, 50))[::-1]
    fleet = [unit(str(n), step(count, 60), first=-365, group=n) for n, count in enumerate(counts)]
    assert counts[0] > 75
    assert judge(*fleet, treated=["group=0"]).summary["expected_after"] == pytest.approx(60, 0.07)


@pytest.mark.parametrize("years", [1, 4])
def test_the_luck_allowed_for_is_that_of_one_year(years):
    """The greatest of 50 normal values has the mean 2.249. That of one year's count is spread over the whole past."""
    days = np.arange(-365.0 * years, 365)
    age, ones = days - days[0], np.ones(len(days))
    rows = Stretches(np.zeros(len(days), dtype=int), age, age + 1, 100 * ones, ones, days - 365, days - 364)
    timeline = Timeline.of(CHANGE, rows.since[0], -365)
    arms = Arms.of(rows, pd.DataFrame(index=days), [], rows.since[0], -365, False)
    found = Study.of(rows, ones, arms, timeline, 0.95).evidence.baselines
    assert found.best.expected - found.least.expected == pytest.approx(2.249 * 36500**0.5 / years, 0.02)


def test_one_like_site_is_enough_to_credit_a_halving():
    fleet = unit("A", step(60, 30), first=-1095, site="North"), unit("B", step(60, 60), first=-1095, site="South")
    found = judge(*fleet, treated=["site=North"]).summary
    assert (found["outcome"], found["ratio"]) == ("better", pytest.approx(0.5, 0.01))


def test_a_fall_that_may_be_of_age_or_the_calendar_is_expected_to_go_on():
    """A power of age fits this past a little better, but would flatten out."""
    rows = unit("A", lambda day: 70 * ((day + 1095) / 1095) ** -0.2, first=-1095)
    assert "already falling" in " ".join(judge(rows).tables["allowances"]["how"])


@pytest.mark.parametrize(("ratio", "credited"), [(1, range(3)), (0.5, range(15, 21))])
def test_the_worst_of_fifty_is_credited_only_with_a_real_change(ratio, credited):
    """A sample of the benchmark."""
    design, random = study.Design("", ratio, years=1, window=52), np.random.default_rng(1)
    fleets = [study.judge(design, random, every=26) for _ in range(20)]
    for records in ("compared", "alone"):
        assert sum("better" in each[records] for each in fleets) in credited


def lives(new_scale):
    """150 places, whose parts have Weibull lives of shape 3. Half of them get a new part on the day of the change."""
    random, rows = np.random.default_rng(2), []
    for place in range(150):
        day = -1500.0
        while day < 600:
            life, end = (new_scale if day >= 0 else 400) * random.weibull(3), 0 if day < 0 and place % 2 else 600
            rows.append((min(life, end - day), day + life < end, day, min(day + life, end), "AB"[int(day >= 0)]))
            day = rows[-1][3]
    return dated(pd.DataFrame(rows, columns=["time", "event", "since", "until", "make"]))


@pytest.mark.parametrize("asked", [{"new_part": True}, {"treated": ["make=B"]}])
@pytest.mark.parametrize(("scale", "outcome"), [(400, "unchanged"), (600, "better"), (280, "worse")])
def test_new_parts_are_compared_with_old_at_like_ages(scale, outcome, asked):
    found = judge(lives(scale), **asked).summary
    assert found["outcome"] == outcome
    assert found["ratio_lower"] < (400 / scale) ** 3 < found["ratio_upper"]


def test_failures_that_come_back_are_dated_and_counted():
    result = judge(unit("A", lambda day: np.where((day > 0) & (day < 366), 30, 100), last=731))
    found = result.summary
    assert (found["returned_on"], found["failures_since_return"]) == ("2025-01-01", 100)
    assert found["expected_since_return"] == pytest.approx(30, 0.01)
    assert result.verdict.startswith("The failures are back: 100 since about 2025-01-01, against 30 ")


@pytest.mark.parametrize("rates", [(1000, 100, 300), (100, 130, 300)], ids=["most of the gain is kept", "no fall"])
def test_not_every_rise_is_a_return(rates):
    rows = unit("A", lambda day: np.take(rates, np.digitize(day, [0, 366])), last=731)
    assert "returned_on" not in judge(rows).summary


def test_failures_in_clusters_count_for_less():
    rows = unit("A", step(100, 50))
    rows["event"] *= np.random.default_rng(0).permutation(np.arange(len(rows)) % 10 == 0) * 10
    assert judge(rows).summary["outcome"] == "too_early"


def test_no_failure_at_all_since_is_questioned():
    result = judge(unit("A", step(100, 0)))
    assert (result.summary["outcome"], result.summary["ratio"], codes(result)) == ("better", 0, ["none_recorded"])


@pytest.mark.parametrize("rates", [(0, 0), (0, 3), (1, 0), (0, 50)])
@pytest.mark.parametrize("options", [{}, {"new_part": True}, {"treated": ["site=North"]}])
def test_next_to_no_failures_before_is_never_better(rates, options):
    result = judge(unit("A", step(*rates), site="North"), unit("B", step(*rates), site="South"), **options)
    assert result.summary["outcome"] in ("too_early", "worse")
    assert "nan" not in json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"change": "last May"}, "change cannot be 'last May'"),
        ({"change": "2020-01-01"}, "No unit had served before the change"),
        ({"since": "2024-02-01"}, "No unit had served before the change"),
        ({"since": "2030-02-01"}, "No unit had served before the change"),
        ({"treated": ["North"]}, "takes ATTRIBUTE=VALUE"),
        ({"treated": ["plant=North"]}, "no attribute 'plant'. Choose from: site"),
        ({"treated": ["site=West"]}, "No unit has served with site 'West'. There are: North"),
        ({"size": "site"}, "site cannot be the size"),
    ],
)
def test_a_refusal_names_its_cause(options, words):
    with pytest.raises(analytics.AnalysisError, match=words):
        judge(unit("A", step(5, 5), site="North"), **options)
