"""What `changes` finds on real fleets, and on which day a weekly check would first have shown it.

    python -m benchmarks.changes_backtest FOLDER [FLEET ...] [--on DATE]

The folder's `fleets.json` names each fleet's `files`: installations and, for repaired units, an event log.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import pandas as pd

import analytics
from analytics.decisions.changes.identity import is_same

DAY, MOST_WEEKS = pd.Timedelta(days=1), 52


def _days(first: pd.Series, last: pd.Series) -> pd.Series:
    return pd.to_timedelta(last - first) / DAY


def read(paths: list[Path]) -> pd.DataFrame:
    """Dated sequences: a row for each installation, cut at each failure and at the start of the records."""
    rows, *logs = (pd.read_csv(path, dtype={"serial": str}) for path in paths)
    rows["since"], rows["until"] = (
        pd.to_datetime(rows.pop(name), format="ISO8601") for name in ("installed", "removed")
    )
    log = pd.concat([pd.DataFrame(columns=["date", "serial", "event"]), *logs])
    log["date"] = pd.to_datetime(log["date"], format="ISO8601")
    rows["until"] = rows["until"].fillna(pd.concat([rows["since"], rows["until"], log["date"]]).max())
    rows = rows.sort_values(["serial", "since"], ignore_index=True)
    spent = pd.to_timedelta(rows["until"] - rows["since"])
    rows["born"] = rows["since"] - (spent.groupby(rows["serial"]).cumsum() - spent)
    rows["event"] = rows.pop("reason").eq("failure").astype(int)
    if pd.notna(began := log["date"][log["event"] == "records_start"].min()):
        rows["since"] = rows["since"].clip(lower=began)
    failures = log[log["event"] == "failure"].groupby(["serial", "date"]).size().rename("failures").reset_index()
    cuts = rows.reset_index().merge(failures.astype({"serial": "str"})).query("since < date <= until")
    cuts = cuts.assign(until=cuts["date"], event=cuts["failures"]).set_index("index")[rows.columns]
    rows = pd.concat([cuts, rows]).sort_values("until", kind="stable")
    rows["since"] = rows.groupby(level=0)["until"].shift().fillna(rows["since"].groupby(level=0).transform("first"))
    return rows[rows["until"] > rows["since"]].drop(columns="type").reset_index(drop=True)


def findings(rows: pd.DataFrame, day: pd.Timestamp) -> list[dict[str, Any]]:
    """In the records as they stood on that day."""
    rows = rows[rows["since"] < day]
    until = rows["until"].where(rows["until"] < day, day)
    frame = rows.drop(columns=["since", "until", "born"]).assign(
        unit=rows["serial"],
        start=_days(rows["born"], rows["since"]).clip(lower=0),
        stop=_days(rows["born"], until),
        event=rows["event"].where(rows["until"] <= day, 0),
        start_date=rows["since"],
        end_date=until,
    )
    size = "length" if "length" in frame.columns else None
    tables = analytics.changes(frame, end=day.isoformat(), size=size, age_unit="days").to_dict()["tables"]
    return [*tables["changes"], *tables["batches"], *tables["units"]]


def first_shown(rows: pd.DataFrame, change: dict[str, Any]) -> str:
    days = pd.date_range(change["date"], rows["until"].max(), freq="7D")[2 : MOST_WEEKS + 1]
    shown = (day for day in days if any(is_same(each, change) for each in findings(rows, day)))
    return f"first shown on {day:%Y-%m-%d}" if (day := next(shown, None)) else "not shown in its first year"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("fleets", nargs="*", metavar="FLEET")
    parser.add_argument("--on", type=pd.Timestamp, metavar="DATE", help="search the records as they stood then")
    given = parser.parse_args()
    fleets = json.loads((given.folder / "fleets.json").read_text())
    for name in given.fleets or fleets:
        rows = read([given.folder / each for each in fleets[name]["files"]])
        day = given.on or rows["until"].max()
        print(f"{name}: {rows['event'][rows['until'] <= day].sum():,} failures up to {day:%Y-%m-%d}")
        for each in findings(rows, day):
            when = "" if each["kind"] in ("batch", "unit") else f" ({first_shown(rows, each)})"
            print(f"  {each['message']}{when}", flush=True)


if __name__ == "__main__":
    main()
