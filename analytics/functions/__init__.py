"""The public function of each method. Each hands its arguments to `run`, which imports the method on first use."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

Numbers: TypeAlias = Sequence[float] | np.ndarray | pd.Series
