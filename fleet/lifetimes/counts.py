"""How many failures there have been, by the same rules as the derived tables."""

from dataclasses import replace
from datetime import timedelta
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd
import sqlalchemy as sa
from django.utils import timezone

from analytics.wording import number
from fleet.lifetimes import sql
from fleet.lifetimes.exposure import installations_of
from fleet.lifetimes.failures import failures_of
from fleet.lifetimes.in_service import in_service
from fleet.lifetimes.ledger import SIZED, ledger
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.sizes import Sizes
from fleet.records.models import DAYS, ComponentType


def type_counts(component_type: ComponentType) -> dict[str, Any]:
    """Its `components`, its `failures`, their recent `rate` by size, and the failures of its `modes`."""
    with sql.snapshot():
        counts = failures_by_mode(Selection(component_type, DAYS, timezone.now()))
        names = dict(component_type.modes.values_list("pk", "name"))
        return {
            "components": component_type.components.count(),
            "failures": int(counts["failures"].sum()),
            "rate": _recent_rate(Selection(component_type, DAYS, timezone.now())),
            "modes": [
                {"name": names.get(row["mode_id"], "Not recorded"), "failures": int(row["failures"])}
                for row in counts.to_dict("records")
            ],
        }


def _recent_rate(selection: Selection) -> dict[str, str] | None:
    """Failures by size in the last 365 days, in words, if the type has a size."""
    if (sizes := Sizes.of(selection)) is None:
        return None
    since = selection.as_of - timedelta(days=365)
    derived, _ = ledger(selection, [since, selection.as_of], since, ZoneInfo("UTC"), sizes)
    if not (exposure := derived.rows[SIZED].sum()) > 0:
        return None
    doubts = (each.message for each in derived.warnings if each.code in ("unknown_sizes", "size_without_unit"))
    value = number(derived.rows["failures"].sum() / exposure, 3)
    return {"value": value, "unit": f"failures per {sizes.per}", "doubt": " ".join(doubts)}


def count_in_service(selection: Selection) -> int:
    """Parts on an asset whose records are being kept. Where they have stopped, nobody knows what is still there."""
    return int(in_service(replace(selection, scale=DAYS))["observed"].sum())


def failures_by_mode(selection: Selection) -> pd.DataFrame:
    """The `failures` of each `mode_id`, commonest first."""
    with sql.snapshot():
        c = failures_of(selection.as_of, installations_of(selection)).c
        query = sa.select(c.mode_id, sa.func.count().label("failures")).group_by(c.mode_id)
        return sql.fetch(query).sort_values(["failures", "mode_id"], ascending=[False, True])
