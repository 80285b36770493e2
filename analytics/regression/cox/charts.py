"""The charts of a Cox model."""

import pandas as pd

from analytics.charts.chart import Chart
from analytics.charts.forest import forest_chart
from analytics.charts.prediction import prediction_chart
from analytics.charts.residuals import cox_snell_chart, dfbeta_chart, residual_chart, schoenfeld_chart
from analytics.regression.attributes import Factor
from analytics.regression.cox.prediction import Prediction
from analytics.regression.design import Design
from analytics.wording import Wording, listing


def hazard_ratio_chart(
    design: Design, parameters: pd.DataFrame, confidence: float, ratio: str = "Hazard ratio"
) -> Chart:
    references = {
        term: f"{term}[{kind.levels[0]}]"
        for term, columns in design.terms.items()
        if isinstance(kind := design.attributes.get(term), Factor) and len(columns) == len(kind.levels) - 1
    }
    terms = [coefficient.term.name for coefficient in design.coefficients]
    return forest_chart(parameters, terms, references, confidence, ratio)


def cox_charts(shown: Prediction, tables: dict[str, pd.DataFrame], wording: Wording) -> list[Chart]:
    """The charts hold tables only, so that a result does not keep the fit's large arrays alive."""
    fit, predicted = shown.fit, "survival" in tables
    values = tables["profile"].iloc[:, [0, -1]].to_numpy()
    charts = [
        hazard_ratio_chart(fit.design, tables["parameters"], shown.confidence),
        prediction_chart(
            tables["survival" if predicted else "baseline"],
            pd.DataFrame({"stratum": fit.strata.names, "first": shown.covered[0], "last": shown.covered[1]}),
            wording,
            shown.confidence,
            title=f"{'Predicted' if predicted else 'Baseline'} survival",
            conditions=listing((f"{name} = {value}" for name, value in values), most=6),
            quantity=("Surviving" if fit.episodes.unit is None else "Chance of no failure")
            + ("" if shown.given is None else f", from age {wording.age(shown.given)}"),
        ),
    ]
    if "residuals" in tables:
        charts += [
            residual_chart(tables["residuals"]),
            cox_snell_chart(tables["residuals"]),
            schoenfeld_chart(tables["schoenfeld"], tables["parameters"], wording),
            dfbeta_chart(tables["influence"], tables["parameters"]),
        ]
    return charts
