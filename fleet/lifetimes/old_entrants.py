"""Parts that came under observation older than parts of their type ever get: their dates may be their assets'."""

from collections.abc import Iterator

import pandas as pd

from analytics.cautions import Caution
from analytics.wording import Wording, counted, percent

_FEWEST_FAILURES, _FEWEST_PARTS = 10, 5
_SURVIVING = 0.02
# Of those that entered late. A few hardy ones are to be expected.
_LEAST_SHARE = 0.25


def old_entrants(rows: pd.DataFrame, scale: str) -> Iterator[Caution]:
    """`rows` are lifetimes, perhaps with several for a life."""
    if (rows["entry"] > 0).sum() < _FEWEST_PARTS:
        return
    if rows["outcome"].isin(("moved", "gap")).any():
        rows = rows.groupby("unit").agg({"entry": "min", "time": "max", "event": "max"})
    is_late = rows["entry"] > 0
    if (reach := _age_reached_by_few(rows[~is_late])) is None:
        return
    if (parts := int((rows["entry"] > reach).sum())) >= max(_FEWEST_PARTS, _LEAST_SHARE * is_late.sum()):
        yield Caution(
            "old_entrants",
            f"{counted(parts, 'part')} came under observation older than {Wording(age_unit=scale).age(reach)}, which "
            f"under {percent(_SURVIVING)} of those seen from new reach. If they were replaced before records were "
            "kept, their ages are too great, which hides wear: give their installation date as unknown. If they are of "
            "another kind, analyse them apart.",
            {"parts": parts, "age": reach},
        )


def _age_reached_by_few(from_new: pd.DataFrame) -> float | None:
    if from_new["event"].sum() < _FEWEST_FAILURES:
        return None
    # Every command loads this module, and most never need SciPy.
    from analytics.life.limits import product_limit
    from analytics.life.risk import risk_table
    from analytics.lifetimes import Lifetimes

    risk = risk_table(Lifetimes.from_frame(from_new[["time", "event"]]))
    below = product_limit(risk.failures, risk.at_risk)[0] < _SURVIVING
    return float(risk.time[below.argmax()]) if below.any() else None
