"""The failures of a selection, one by one, for a reader who wants their records."""

import pandas as pd
import sqlalchemy as sa

from fleet.lifetimes import sql
from fleet.lifetimes.descriptions import describe, life_columns
from fleet.lifetimes.failures import of_mode
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.service import Service
from fleet.records.models import Component, FailureMode


def listed_failures(selection: Selection) -> pd.DataFrame:
    """Those of the selected mode, the latest first. Unlike an estimate, it has those in gaps and before records start.

    Each has its `time`, `serial`, `asset`, `position` and `mode`, and a `component_id` and `installation_id`. One that
    a removal implies has no `failure_id`.
    """
    with sql.snapshot():
        rows, _ = describe(sql.fetch(_query(selection)), selection, "life")
    ids = {f"{name}_id": rows[f"_{name}_id"].astype("Int64") for name in ("component", "installation", "failure")}
    time = pd.to_datetime(rows["_at"].astype("int64"), unit="us", utc=True)
    found = rows[["serial", "asset", "position"]].assign(time=time, mode=rows["_mode"], **ids)
    return found.sort_values(["time", "installation_id", "failure_id"], ascending=False, ignore_index=True)


def _query(selection: Selection) -> sa.Select:
    service, component, mode = Service.of(selection), sql.table_of(Component), sql.table_of(FailureMode)
    failures, stint, _ = service.locate(service.failures)
    return (
        sa.select(
            *life_columns(component, sa.literal(0), service.stints),
            sql.microseconds(failures.c.time).label("_at"),
            failures.c.id.label("_failure_id"),
            failures.c.installation_id.label("_installation_id"),
            mode.c.name.label("_mode"),
        )
        .join_from(failures, service.stints, service.stints.c.id == stint)
        .join(component, component.c.id == failures.c.component_id)
        .outerjoin(mode, mode.c.id == failures.c.mode_id)
        .where(of_mode(selection, failures) == 1)
    )
