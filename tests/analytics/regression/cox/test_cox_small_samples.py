import numpy as np
import pandas as pd
import pytest
from scipy import stats

import analytics
from tests.analytics.reference import cell, table


def test_likelihood_ratio_and_score_tests_have_bartletts_correction():
    result = analytics.run("cox", table("remission"), covariates="group,logwbc")
    # 42 units and two coefficients; the test of proportionality adds two more.
    for path, excess in {
        "tests[test=likelihood-ratio]": 42 / 40,
        "tests[test=score]": 42 / 40,
        "tests[test=wald]": 1,
        "proportionality[term=global]": 42 / 38,
    }.items():
        statistic = cell(result, f"{path}.statistic")
        assert cell(result, f"{path}.p") == pytest.approx(stats.chi2.sf(statistic / excess, 2), rel=1e-9, abs=0)
        assert cell(result, f"{path}.p_chi_square") == pytest.approx(stats.chi2.sf(statistic, 2), rel=1e-9, abs=0)


def test_limits_with_few_clusters_are_close_to_those_of_the_jackknife():
    rng, assets = np.random.default_rng(0), 12
    asset = np.arange(assets).repeat(30)
    life = rng.exponential(size=len(asset)) / rng.gamma(8, 1 / 8, assets)[asset]
    frame = pd.DataFrame({"time": np.minimum(life, 0.5), "event": life < 0.5, "asset": asset, "load": asset / assets})

    def load(rows, **options):
        return analytics.run("cox", rows, covariates="load", **options).tables["parameters"].iloc[0]

    found = load(frame, cluster="asset")
    changes = [load(frame[asset != one])["estimate"] - found["estimate"] for one in range(assets)]
    margin = np.log(found["upper"]) - found["estimate"]
    # Satterthwaite's degrees of freedom for the slope of a line through equally precise points.
    squares = (np.arange(assets) - (assets - 1) / 2) ** 2
    df = squares.sum() ** 2 / np.sum(squares**2)
    assert margin == pytest.approx(stats.t.ppf(0.975, df) * np.linalg.norm(changes), rel=0.05)
    assert margin > 1.25 * 1.96 * found["se"]
    result = analytics.run("cox", frame, covariates="load", cluster="asset")
    assert cell(result, "terms[term=load].p") == pytest.approx(found["p"])
