"""The options that a forecast shares with a plan."""

from typing import Annotated

from pydantic import Field

from analytics.decisions.choice import Distribution

Positive = Annotated[float, Field(gt=0, le=1e100)]
Usage = Annotated[
    Positive | None,
    Field(title="Usage a day", description="The age gained in a day by units whose own usage is unknown."),
]
Start = Annotated[
    str | None,
    Field(
        max_length=64,
        title="Start",
        description="For a file: the date at which its ages stand. Records use the as-of moment.",
    ),
]
OneCurve = Annotated[
    Distribution | None,
    Field(title="Distribution", description="Use one curve of age for all units, and no other factor."),
]
OneShape = Annotated[
    Annotated[float, Field(ge=0.1, le=100)] | None,
    Field(title="Fixed shape", description="Use one Weibull of this shape. Works with few failures, or none."),
]
PredictionLevel = Annotated[
    float,
    Field(ge=0.01, le=0.998, title="Confidence", description="The chance that a count lies within its limits."),
]
