import pandas as pd
import pytest

import analytics
from tests.analytics.life.random_tables import repeated_and_shuffled, rescaled, tied_fleet
from tests.analytics.reference import cell, codes, refusal, table


def rank(frame, **options):
    return analytics.run("rank-fits", pd.DataFrame(frame), **options)


def test_twelve_distributions_are_ranked_by_aicc():
    result = rank(table("shock_absorbers"), age_unit="km")
    ranking = result.tables["ranking"]
    # R survival 3.5-3: survreg(Surv(time, event) ~ 1, dist = ...)$loglik, for the 38 shock absorbers.
    for name, height in {
        "weibull": -123.9953612,
        "normal": -124.2300942,
        "smallest-extreme-value": -124.6229333,
    }.items():
        assert cell(result, f"ranking[distribution={name}].aicc") == pytest.approx(-2 * height + 4 + 12 / 35)
    assert cell(result, "ranking[distribution=weibull].b10") == pytest.approx(13600.03472)
    assert ranking["rank"].tolist() == list(range(1, 13))
    assert ranking.aicc.is_monotonic_increasing
    assert ranking.weight.sum() == pytest.approx(1)
    assert "exponential" in cell(result, "ranking[distribution=pareto].note")
    assert result.summary["best"] == "weibull"
    assert "do not separate" in result.verdict


def test_the_plots_stand_in_the_order_of_the_ranking():
    result = rank(table("pike"), distributions="exponential,normal")
    titles = [axes.get_title("left") for axes in result.charts[0].figure().axes]
    assert [title.partition(" (")[0] for title in titles] == ["1. normal", "2. exponential"]


def test_a_fit_that_fails_is_listed_and_does_not_stop_the_rest():
    result = rank(
        {"time": [5, 5], "event": [1, 0], "count": [3, 4]}, distributions="weibull,exponential,threshold-weibull"
    )
    assert result.tables["ranking"].distribution.tolist() == ["exponential"]
    assert cell(result, "refused[distribution=weibull].code") == "no_finite_estimate"
    assert "outlived" in cell(result, "refused[distribution=threshold-weibull].cause")
    assert codes(result) == {"not_fitted", "few_failures"}


def test_too_few_units_for_aicc_are_a_cause():
    result = rank({"time": [3, 5, 9], "event": 1})
    assert cell(result, "refused[distribution=weibull].code") == "few_failures"
    assert refusal("rank-fits", pd.DataFrame({"time": [3, 5], "event": 1})).code == "few_failures"
    assert refusal("rank-fits", table("no_failures")).code == "no_failures"


def test_counts_row_order_the_unit_and_rows_at_age_0_leave_the_ranking_alone():
    frame, columns = tied_fleet(5), ["delta_aicc", "distance"]
    other = pd.concat([repeated_and_shuffled(frame), pd.DataFrame({"time": 0, "entry": 0, "event": [1, 0]})])
    expected, found = rank(frame), rank(rescaled(other, 1e12))
    assert found.tables["ranking"].distribution.tolist() == expected.tables["ranking"].distribution.tolist()
    assert found.tables["ranking"][columns].to_numpy() == pytest.approx(
        expected.tables["ranking"][columns].to_numpy(), abs=1e-6
    )
    assert "zero_age" in codes(found)
