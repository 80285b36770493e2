"""What a later payment is worth today."""

import math
from typing import Annotated

from pydantic import Field

# Below 1, so that 4 typed for 4% is refused.
DiscountRate = Annotated[
    float,
    Field(
        ge=0,
        lt=1,
        title="Discount rate",
        description="A share a year, net of inflation: 0.04 for 4%, at which 1 paid a year from now is worth 1 / 1.04.",
    ),
]


def force_of_interest(rate: float) -> float:
    """The continuous rate a year: 1 paid after t years is worth (1 + rate)^-t, which is exp(-force * t)."""
    return math.log1p(rate)
