"""The best age for each of RTE's 12,000 insulator strings, beside ReLife's.

    pip install relife==3.0.0
    python -m benchmarks.replacement insulator_string.csv

Both start from one Weibull regression on the three covariates, with late entry: ReLife's own fit stops short of the
maximum. Costs are not discounted, since its search then fails on these strings. The exit status is 1 if fleetlife
takes longer, or if over 1% of the ages differ.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from relife.lifetime_models import ParametricAcceleratedFailureTime, Weibull
from relife.policies import AgeReplacementPolicy

import analytics

COVARIATES, PLANNED, FAILURE, RUNS = ["pHCl", "pH2SO4", "HNO3"], 3, 11, 5


def timed(work: Callable[[], Any]) -> tuple[np.ndarray, float]:
    """What it gives, and the median of its CPU-seconds."""
    seconds = []
    for _ in range(RUNS):
        began, found = time.process_time(), work()
        seconds.append(time.process_time() - began)
    return np.ravel(found), float(np.median(seconds))


def main(path: str) -> int:
    strings = pd.read_csv(path)
    fit = analytics.aft(strings, covariates=COVARIATES, quantiles=[], bounds="wald")
    terms = fit.tables["parameters"].set_index("term")["estimate"]
    model = ParametricAcceleratedFailureTime(
        Weibull(terms["shape"], np.exp(-terms["intercept"])), tuple(terms[COVARIATES])
    )
    policy = AgeReplacementPolicy(model.freeze(*(strings[[name]].to_numpy() for name in COVARIATES)))
    costs: dict[str, Any] = {"planned_cost": PLANNED, "failure_cost": FAILURE}
    ours, seconds = timed(lambda: analytics.replacement(strings, model=fit.model, **costs).tables["units"]["age"])
    theirs, their_seconds = timed(lambda: policy.compute_optimal_ar(cf=FAILURE, cp=PLANNED))
    agreeing = np.isclose(ours, theirs, rtol=1e-5)
    print(f"{seconds:.3f} CPU-seconds against ReLife's {their_seconds:.3f}: {their_seconds / seconds:.1f}x as fast")
    print(f"{agreeing.sum():,} of {len(ours):,} ages agree to 5 digits")
    return int(seconds > their_seconds or agreeing.mean() < 0.99)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
