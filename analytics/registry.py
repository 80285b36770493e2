"""The list of methods. It drives `run`, the command line, the admin's forms and the worker."""

import importlib
import inspect
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analytics.errors import AnalysisError
from analytics.lifetimes import Lifetimes
from analytics.options import Option, options_of
from analytics.results import Result
from analytics.sequences import Sequences
from analytics.wording import Wording


@dataclass(frozen=True)
class Method:
    """`path` is `module:function`, imported on first use. The function takes a table, then any
    `companions`, then keyword options. The table's class has `from_frame`, which checks it, and `warnings`.

    `main_table` is the one to export where there is room for only one. If `rows_stand_alone`, its estimates do
    not depend on which rows of sequences are one unit's, so the table need not say.
    """

    name: str
    title: str
    question: str
    path: str
    main_table: str
    rows_stand_alone: bool = False

    @cached_property
    def function(self) -> Callable[..., Result]:
        module, _, name = self.path.partition(":")
        return getattr(importlib.import_module(f"analytics.{module}"), name)

    @cached_property
    def options(self) -> dict[str, Option]:
        return options_of(self.function)

    @cached_property
    def companions(self) -> list[str]:
        """Further tables that the method can use. Each is a DataFrame or None, but `model` is a fitted model."""
        return [name for name in inspect.signature(self.function).parameters if name not in self.options][1:]

    @property
    def takes_lifetimes(self) -> bool:
        return Lifetimes in self._tables

    @property
    def takes_sequences(self) -> bool:
        return Sequences in self._tables

    @property
    def takes_ledger(self) -> bool:
        """Exposure and failures by date. It is told by name, since its class is loaded only with the method."""
        return self._tables[-1].__name__ == "Ledger"

    @cached_property
    def _tables(self) -> tuple[Any, ...]:
        hint = typing.get_type_hints(self.function)[next(iter(inspect.signature(self.function).parameters))]
        return typing.get_args(hint) or (hint,)

    def clean(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every option's value, checked, with the defaults filled in."""
        for name in given:
            if name not in self.options:
                known = ", ".join(self.options)
                raise AnalysisError("invalid_option", f"{self.name} has no option {name!r}. It has: {known}.")
        for name, option in self.options.items():
            if option.required and name not in given:
                raise AnalysisError("invalid_option", f"{self.name} needs the option {name}. {option.help}")
        return {
            name: option.clean(given[name]) if name in given else option.default
            for name, option in self.options.items()
        }

    def read(self, frame: pd.DataFrame, wording: Wording) -> Any:
        looks_like_sequences = "stop" in frame.columns and "time" not in frame.columns
        if looks_like_sequences and self.rows_stand_alone and "unit" not in frame.columns:
            frame = frame.assign(unit=np.arange(1, len(frame) + 1))
        if self.takes_ledger and "exposure" in frame.columns and {"time", "stop"}.isdisjoint(frame.columns):
            return self._tables[-1].from_frame(frame, wording)
        if self.takes_lifetimes and self.takes_sequences:
            return (Sequences if looks_like_sequences else Lifetimes).from_frame(frame, wording)
        return self._tables[0].from_frame(frame, wording)


METHODS = {
    method.name: method
    for method in (
        Method(
            "assess",
            "Assessment",
            "What is going on with this type, and what should be done?",
            "decisions.assessment.assess:assess",
            "steps",
        ),
        Method(
            "replacement",
            "Replacement age",
            "At what age does it pay to replace or overhaul?",
            "decisions.replacement.replacement:replacement",
            "policies",
        ),
        Method(
            "forecast",
            "Forecast and spares",
            "How many will fail in the coming months, and how many spares does that take?",
            "decisions.forecasting.forecast:forecast",
            "months",
        ),
        Method(
            "plan",
            "Renewal plan",
            "Which units should be renewed in which year, and what does a budget buy?",
            "decisions.planning.plan:plan",
            "renewals",
        ),
        Method(
            "fleet-figures",
            "Fleet figures",
            "What were the MTBF, MTTR and availability in each period, and is anything getting worse?",
            "decisions.figures.fleet_figures:fleet_figures",
            "periods",
        ),
        Method(
            "changes",
            "Changes and silences",
            "Has the failure rate changed, when and where, and are records missing?",
            "decisions.changes.changes:changes",
            "changes",
        ),
        Method(
            "before-after",
            "Before and after a change",
            "Did a change lower the failure rate, and what has it saved?",
            "decisions.before_after.before_after:before_after",
            "months",
        ),
        Method(
            "system",
            "Reliability of an asset",
            "How likely is an asset to keep running, and which of its components matters most?",
            "decisions.systems.system:system",
            "components",
        ),
        Method(
            "kaplan-meier",
            "Survival curve",
            "What share survives to each age?",
            "life.curves.kaplan_meier:kaplan_meier",
            "curve",
        ),
        Method(
            "life-table",
            "Life table",
            "How many fail in each band of age?",
            "life.curves.life_table:life_table",
            "intervals",
        ),
        Method(
            "fit",
            "Life distribution",
            "What are the Weibull shape, B10 life and mean life?",
            "life.fitting.fit:fit",
            "parameters",
        ),
        Method(
            "nelson-aalen",
            "Failure rate by age",
            "How does the failure rate change with age? Is there a bathtub?",
            "life.curves.nelson_aalen:nelson_aalen",
            "curve",
        ),
        Method(
            "turnbull",
            "Survival curve from inspections",
            "What share survives, when failures are only found at inspections?",
            "life.turnbull.turnbull:turnbull",
            "curve",
        ),
        Method(
            "exponential",
            "MTBF",
            "What is the MTBF, and does it meet the target?",
            "life.rates.exponential:exponential",
            "parameters",
        ),
        Method(
            "rank-fits",
            "Compare distributions",
            "Which life distribution fits best?",
            "life.fitting.rank_fits:rank_fits",
            "ranking",
        ),
        Method("ageing", "Ageing tests", "Do they wear out, or fail at random?", "life.rates.ageing:ageing", "tests"),
        Method(
            "compare",
            "Compare groups",
            "Does one group last longer than another?",
            "life.groups.compare:compare",
            "tests",
        ),
        Method(
            "competing-risks",
            "Failure modes",
            "Which failure mode ends most lives, and what if it were designed out?",
            "life.modes.competing_risks:competing_risks",
            "modes",
        ),
        Method(
            "cox",
            "Cox model",
            "Which attributes shorten life?",
            "regression.cox.cox:cox",
            "parameters",
            rows_stand_alone=True,
        ),
        Method(
            "aft",
            "Life regression",
            "How long will they last under given conditions?",
            "regression.aft.aft:aft",
            "parameters",
        ),
        Method(
            "trend",
            "Trend tests",
            "Are repaired units failing more and more often?",
            "repairable.trend.trend:trend",
            "tests",
        ),
        Method(
            "nhpp",
            "Failure rate of repaired units",
            "How fast is the failure rate changing, and how many failures are to come?",
            "repairable.nhpp.nhpp:nhpp",
            "parameters",
        ),
        Method(
            "mcf",
            "Failures and cost per unit",
            "How many failures, or how much cost, has a unit run up by each age?",
            "repairable.mcf.mcf:mcf",
            "curve",
        ),
        Method(
            "renewal",
            "Effect of repairs",
            "How much does a repair restore?",
            "repairable.renewal.renewal:renewal",
            "parameters",
        ),
    )
}


def method_names() -> list[str]:
    """The names that `run` accepts."""
    return list(METHODS)


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise AnalysisError("unknown_method", f"There is no method {name!r}. Choose from: {', '.join(METHODS)}.")
    return METHODS[name]


def run(method: str, frame: pd.DataFrame, *, subject: str = "", age_unit: str = "", **options: Any) -> Result:
    """Run a method on a table of lifetimes or sequences, or raise `AnalysisError`.

    `subject` ("pump") and `age_unit` ("hours") only word the verdict and label the charts.
    """
    chosen = find_method(method)
    companions = {name: table for name in chosen.companions if (table := options.pop(name, None)) is not None}
    cleaned = chosen.clean(options)
    for name, given in {"the table": frame, **companions}.items():
        if name == "model":
            _require_model(given)
        elif not isinstance(given, pd.DataFrame):
            raise AnalysisError("invalid_data", f"Give {name} as a pandas DataFrame, not {type(given).__name__}.")
    table = chosen.read(frame, Wording(subject, age_unit))
    result = chosen.function(table, **companions, **cleaned)
    return replace(result, method=method, options=cleaned, warnings=(*table.warnings, *result.warnings))


def _require_model(given: object) -> None:
    # Imported late, so that `import analytics` need not load SciPy.
    from analytics.models.fitted import FittedModel

    if not isinstance(given, FittedModel):
        raise AnalysisError("invalid_option", f"Give as model the `model` of a result, not {type(given).__name__}.")
