"""Published field data as an event log. The ages are as published; the calendar dates and the tags are invented.

Each asset's records stop where its published history ends, so that survivors do not go on ageing.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta
from importlib.resources import files
from typing import Any

import pandas as pd

Event = dict[str, Any]

FAN, ABSORBER, SEATS, BORER = "generator fan", "shock absorber", "valve seat set", "boring machine"
_INVENTED = "The ages are as published; the calendar dates and the tags are invented."
# Each type's scale and credit.
TYPES = {
    FAN: ("hours", f"Field data: Nelson (1982), as shipped in R's survival package. {_INVENTED}"),
    ABSORBER: ("km", f"Field data: O'Connor (1985), as printed by Lindqvist (2020). {_INVENTED}"),
    SEATS: ("days", f"Field data: Nelson (1995), as shipped in R's survival package. {_INVENTED}"),
    BORER: ("hours", f"Field data: Majumdar (1993), as printed by Deshpande & Purohit (2005). {_INVENTED}"),
}
_START = datetime.fromisoformat("2020-01-06")
_USE_A_DAY = {"hours": 12, "km": 50, "days": 1}


def events() -> Iterator[Event]:
    yield from _lives("generator_fans", FAN, "GEN")
    yield from _lives("shock_absorbers", ABSORBER, "VAN")
    yield from _repairs("valve_seats", SEATS, "ENGINE")
    yield from _repairs("boring_machine", BORER, "BORER")


def _table(name: str) -> pd.DataFrame:
    with (files("fleet.demo") / "data" / f"{name}.csv").open(encoding="utf-8") as stream:
        return pd.read_csv(stream, keep_default_na=False)


def _event(event: str, type_name: str, asset: str, age: float, **details: str) -> Event:
    scale = TYPES[type_name][0]
    meter = {} if scale == "days" else {"meter": scale, "reading": age}
    date = _START + timedelta(days=age / _USE_A_DAY[scale])
    part = {"type": type_name, "position": type_name, "serial": f"{asset}-1"}
    return {"date": date, "event": event, "asset": asset, "note": "Invented date", **part, **meter, **details}


def _lives(name: str, type_name: str, prefix: str) -> Iterator[Event]:
    for number, row in enumerate(_table(name).to_dict("records"), 1):
        asset = f"{prefix}-{number:02}"
        yield _event("install", type_name, asset, 0)
        if row["event"]:
            yield _event("remove", type_name, asset, row["time"], reason="failure", mode=row.get("mode", ""))
        yield _event("records_stop", type_name, asset, row["time"])


def _repairs(name: str, type_name: str, prefix: str) -> Iterator[Event]:
    for unit, rows in _table(name).groupby("unit"):
        asset = f"{prefix}-{unit}"
        yield _event("install", type_name, asset, 0)
        for age, failures in zip(rows["stop"], rows["event"], strict=True):
            for _ in range(failures):
                yield _event("failure", type_name, asset, age)
                yield _event("repair", type_name, asset, age, effect="minimal")
        yield _event("records_stop", type_name, asset, rows["stop"].max())
