"""What a look at a fleet finds."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

INSTALLED, MODE = "installed", "mode"


@dataclass(frozen=True)
class Finding:
    """It lasts from `date` to `end`, both included; with no `end` it goes on. `date` may lie from `earliest` to
    `latest`. The figures are of the `whole_fleet`, or else of the group that `attribute` and `value` name. A batch is
    compared with all other units but those of the batches `set_aside`.
    """

    kind: Literal["rise", "fall", "silence", "batch", "unit"]
    ratio: float
    observed: float
    expected: float
    date: pd.Timestamp | None = None
    end: pd.Timestamp | None = None
    earliest: pd.Timestamp | None = None
    latest: pd.Timestamp | None = None
    attribute: str | None = None
    value: str | None = None
    whole_fleet: bool = False
    may_be_age: bool = False
    may_be_season: bool = False
    set_aside: tuple["Finding", ...] = ()
