"""The options that regression methods share."""

from typing import Annotated

from pydantic import Field

from analytics.options import COLUMNS, TERMS

MOST_TERMS = 100

Covariates = Annotated[
    tuple[str, ...],
    TERMS,
    Field(
        min_length=1,
        max_length=MOST_TERMS,
        title="Covariates",
        description="Attributes that may affect life: name, a:b, x^2, log(x), sqrt(x), inverse(x), arrhenius(x) "
        "with x in Celsius, or boxcox(x,power).",
    ),
]
Factors = Annotated[
    tuple[str, ...],
    COLUMNS,
    Field(
        max_length=MOST_TERMS,
        title="Factors",
        description="Covariates whose numbers are only labels, such as a slot. Text is always a factor.",
    ),
]
Reference = Annotated[
    dict[str, float | str] | None,
    Field(
        title="Reference levels",
        description="The level of a factor with which its others are compared, such as maker=Acme. By default the "
        "first, or the commonest if the first is rare.",
    ),
]
SkipUndefined = Annotated[
    bool,
    Field(title="Skip undefined", description="Leave out units for which a term has no value, such as the log of 0."),
]
ProfileOption = Annotated[
    dict[str, float | str] | None,
    Field(title="Predict for", description="A value for each attribute in the model, such as cage=1,load=80."),
]
