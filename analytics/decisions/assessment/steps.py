"""The account that an assessment gives of itself."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from analytics.cautions import Caution
from analytics.charts.chart import Chart
from analytics.errors import AnalysisError


@dataclass
class Steps:
    """Each step adds its row, and any tables, charts and warnings. `remarks` go into the verdict."""

    rows: list[tuple[str, str, str]] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    charts: list[Chart] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def add(self, step: str, finding: str, reason: str) -> None:
        self.rows.append((step, finding, reason))

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Caution(code, message))

    @contextmanager
    def attempting(self, step: str) -> Iterator[None]:
        """A step that is refused, or whose arithmetic breaks down, is reported, and the others go on.

        A figure that overflows or has no value shows as not estimable, so the libraries need not warn of it too.
        """
        try:
            with np.errstate(all="ignore"):
                yield
        except (AnalysisError, ArithmeticError, np.linalg.LinAlgError) as refusal:
            self.add(step, "Could not be done.", str(refusal))
            self.warn("step_failed", f"The assessment lacks the step {step}. {refusal}")

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=["step", "finding", "reason"])
