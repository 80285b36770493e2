"""RTE's power transformers, against the figures of ReLife 3.0."""

import pandas as pd
import pytest

import analytics


@pytest.fixture(scope="module")
def transformers(field):
    return pd.read_csv(field / "grid_assets" / "power_transformer.csv")


@pytest.mark.parametrize(
    ("distribution", "survival"),
    [("weibull", [0.918457, 0.706961, 0.390662]), ("gompertz", [0.914666, 0.725915, 0.333751])],
)
def test_survival_under_late_entry(transformers, distribution, survival):
    model = analytics.fit(transformers, distribution=distribution, quantiles=[], bounds="wald").model
    assert model.survival([40, 60, 80]) == pytest.approx(survival, rel=1e-5)


@pytest.mark.parametrize(
    ("distribution", "rate", "figures"),
    [
        ("weibull", 0, [47.532, 0.0902284, 0.150190]),
        ("weibull", 0.04, [58.948, 0.0357523, 0.0400810]),
        ("gompertz", 0, [50.403, 0.0891719, 0.158139]),
        ("gompertz", 0.04, [59.569, 0.0377832, 0.0443286]),
    ],
)
def test_the_best_age_its_cost_and_that_of_running_to_failure(transformers, distribution, rate, figures):
    result = analytics.replacement(
        transformers, planned_cost=3, failure_cost=11, distribution=distribution, discount_rate=rate, age_unit="years"
    )
    usual = result.tables["policies"].set_index("policy")["cost_rate"]["run_to_failure"]
    assert [result.summary["age"], result.summary["cost_rate"], usual] == pytest.approx(figures, rel=1e-5)
