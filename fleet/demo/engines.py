"""A made-up story of two loaders, whose engines take their turbos along from one to the other and to the shelf."""

from datetime import datetime, timedelta
from typing import Any

from fleet.demo.simulation import NORTH, Event

ENGINE, TURBO = "simulated engine", "simulated turbo"
TYPES = {
    ENGINE: ("hours", "Simulated, not field data. An assembly: each engine carries a turbo wherever it goes."),
    TURBO: ("hours", "Simulated, not field data. A turbo ages by the meter of whichever loader has its engine."),
}
_DAYS, _HOURS_A_DAY = 600, 12


def events(end: datetime) -> list[Event]:
    def on(day: int, event: str, loader: int | None = None, /, **details: Any) -> Event:
        place = {"asset": f"SIM-LOADER-{loader}", "meter": "hours", "reading": day * _HOURS_A_DAY} if loader else {}
        return {"date": end - timedelta(days=_DAYS - day), "event": event, **place, **details}

    engine, turbo = {"type": ENGINE, "position": "engine"}, {"type": TURBO, "position": "turbo"}
    return [
        *(on(0, "install", number, serial=f"SIM-E{number}", site=NORTH, **engine) for number in (1, 2)),
        *(on(0, "install", parent=f"SIM-E{number}", serial=f"SIM-T{number}", **turbo) for number in (1, 2)),
        on(200, "remove", 1, serial="SIM-E1", reason="preventive", **engine),
        on(200, "install", 1, serial="SIM-E3", **engine),
        on(200, "install", parent="SIM-E3", serial="SIM-T5", **turbo),
        on(210, "repair", type=ENGINE, serial="SIM-E1", effect="renewal", cost=30_000),
        on(220, "remove", 2, serial="SIM-E2", reason="preventive", **engine),
        on(220, "install", 2, serial="SIM-E1", **engine),
        on(230, "replace", parent="SIM-E2", serial="SIM-T3", reason="preventive", **turbo),
        on(390, "replace", parent="SIM-E1", serial="SIM-T4", reason="failure", mode="bearing", cost=4200, **turbo),
        *(on(day, "reading", number) for day in (390, _DAYS) for number in (1, 2)),
    ]
