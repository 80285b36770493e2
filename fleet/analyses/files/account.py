"""Saying how each column was read, and which were not used."""

from collections.abc import Collection

import pandas as pd

from analytics.cautions import Caution
from analytics.wording import counted, listing
from fleet.analyses.files.columns import Columns

_MEANINGS = {
    "time": "the age",
    **dict.fromkeys(("event", "censored", "censor"), "the status"),
    "count": "the number of units",
    "entry": "the age at entry",
    "last_good": "the age when last seen working",
    "lower": "the lower limit of the age",
    "upper": "the upper limit of the age",
    "mode": "the failure mode",
    "failures": "the number of failures",
    "suspensions": "the number of suspensions",
    "suspension_time": "the ages of suspensions",
    "unit": "the name of the unit",
    "start": "the age at the start",
    "stop": "the age at the end",
}
# Only a note, since a life test may well run until every unit has failed.
_NO_SURVIVORS = (
    " Every unit failed. If others still work, or left service unfailed, add them: life is understated without them."
)


def account_of(columns: Columns, rows: pd.DataFrame, used: Collection[str], attributes: Collection[str]) -> Caution:
    """Of the free columns, the method reads those `used` by their own names, and may draw on the `attributes`."""
    names = {key: name for name, key in columns.fields.items()}
    read, unused = [], []
    for key, heading in columns.table.headers.items():
        remark = f" ({columns.remarks[key]})" if columns.remarks.get(key) else ""
        name = names.get(key, key)
        if key in names or (key in used and not remark):
            read.append(f"{heading} as {_MEANINGS.get(name) or name.replace('_', ' ')}{remark}")
        elif key in attributes and not remark:
            read.append(f"{heading} as an attribute")
        else:
            unused.append(heading + remark)
    found, doubt = counted(len(columns.cells), "row"), ""
    if "event" in rows.columns and rows["event"].dtype.kind in "if":
        weight = rows["count"].fillna(0) if "count" in columns.fields or "count" in rows else 1
        failures, suspensions = (rows["event"] * weight).sum(), ((1 - rows["event"]) * weight).sum()
        units = "" if "stop" in rows else f" and {counted(suspensions, 'suspension')}"
        found = f"{counted(failures, 'failure')}{units} in {found}"
        doubt = _NO_SURVIVORS if units and not suspensions else ""
    rest = f"Not used: {listing(unused, most=500)}." if unused else "Every column was read."
    return Caution("columns", f"Read {found}: {'; '.join(read)}. {rest}{doubt}", {"fields": list(columns.fields)})
