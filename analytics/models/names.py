"""The names of the life distributions. They stand apart so that `import analytics` need not load SciPy for them."""

from typing import Literal

PlainName = Literal[
    "exponential",
    "weibull",
    "lognormal",
    "loglogistic",
    "normal",
    "smallest-extreme-value",
    "gamma",
    "linear-failure-rate",
    "gompertz",
    "makeham",
    "pareto",
    "exponentiated-exponential",
]
Name = Literal[PlainName, "defective-weibull", "weibull-mixture"]
Candidate = Literal[Name, "threshold-weibull", "threshold-lognormal", "threshold-exponential"]
