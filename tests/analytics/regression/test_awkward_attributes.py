"""Rare reference levels, levels with no failures, terms with no value, and sequences that name no unit."""

import numpy as np
import pandas as pd
import pytest

import analytics
from analytics import AnalysisError


@pytest.fixture(scope="module")
def pipes():
    rng = np.random.default_rng(0)
    material = np.repeat(["AC", "CI", "DI", "ST"], [8, 150, 240, 12])
    life = rng.exponential(np.where(material == "CI", 1, 3))
    failed = (life < 2) & (material != "ST")
    diameter = np.where(np.arange(410) % 200 == 7, 0, rng.choice([100, 150, 300], 410))
    columns = {"time": life.clip(max=2), "event": failed, "material": material, "diameter": diameter}
    return pd.DataFrame({"serial": [f"M{each}" for each in range(410)], **columns})


def estimates(result):
    return result.tables["parameters"].set_index("term")["estimate"]


@pytest.mark.parametrize("method", [analytics.cox, analytics.aft])
def test_a_rare_first_level_gives_way_to_the_commonest_unless_it_is_asked_for(pipes, method):
    frame = pipes[pipes["material"] != "ST"]
    usual, asked = (method(frame, covariates=["material"], reference=each) for each in (None, {"material": "AC"}))
    assert "material[DI]" not in estimates(usual)
    contrast = estimates(asked)["material[CI]"] - estimates(asked)["material[DI]"]
    assert estimates(usual)["material[CI]"] == pytest.approx(contrast, rel=1e-5)
    units = pd.DataFrame({"material": ["AC", "CI", "DI"]})
    pd.testing.assert_frame_equal(*(each.model.survival([1], units) for each in (usual, asked)), rtol=1e-4)
    assert all(chart.svg() for chart in usual.charts)
    for reference, words in (({"material": "PVC"}, "no level 'PVC'"), ({"diameter": 100}, "no such factor")):
        with pytest.raises(AnalysisError, match=words):
            method(frame, covariates=["material", "diameter"], reference=reference)


def test_a_factor_with_a_level_that_never_failed_still_has_its_test(pipes):
    def log_likelihood(*covariates):
        return analytics.cox(pipes, covariates=covariates).summary["log_likelihood"]

    terms = analytics.cox(pipes, covariates=["material", "diameter"]).tables["terms"]
    assert terms["test"].tolist() == ["likelihood-ratio", "wald"]
    assert terms["statistic"][0] == pytest.approx(
        2 * (log_likelihood("material", "diameter") - log_likelihood("diameter"))
    )
    clustered = analytics.cox(pipes, covariates=["material"], cluster="serial").tables["terms"]
    assert (clustered["df"][0], clustered["p"][0] < 0.001) == (2, True)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (analytics.cox, {"covariates": ["log(diameter)"]}),
        (analytics.aft, {"covariates": ["log(diameter)"]}),
        (analytics.aft, {"covariates": ["diameter"], "sigma_covariates": ["log(diameter)"]}),
    ],
)
def test_units_for_which_a_term_has_no_value_are_named_and_can_be_left_out(pipes, method, options):
    with pytest.raises(AnalysisError, match=r"for M7, M207, M407, whose diameter is 0\..*skip_undefined"):
        method(pipes, **options)
    skipped = method(pipes, skip_undefined=True, **options)
    pd.testing.assert_series_equal(estimates(skipped), estimates(method(pipes[pipes["diameter"] > 0], **options)))
    assert "Left out 3 units of 410" in skipped.warnings[0].message


def test_cox_takes_start_and_stop_with_no_unit():
    """The table `test2` of R's `coxph` help, for which R gives -0.0211."""
    frame = pd.DataFrame(
        {
            "start": [1, 2, 5, 2, 1, 7, 3, 4, 8, 8],
            "stop": [2, 3, 6, 7, 8, 9, 9, 9, 14, 17],
            "event": [1, 1, 1, 1, 1, 1, 1, 0, 0, 0],
            "x": [1, 0, 0, 1, 0, 1, 1, 1, 0, 0],
        }
    )
    assert estimates(analytics.cox(frame, covariates=["x"]))["x"] == pytest.approx(-0.0211, abs=1e-4)
