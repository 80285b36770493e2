"""A simulated fleet of haul trucks, as an event log. The same seed gives the same fleet, ending on any chosen day.

Pumps rotate through a pool of spares and are overhauled; compressors stay in place and are patched up.
"""

import random
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count
from typing import Any

Event = dict[str, Any]

PUMP, COMPRESSOR = "simulated pump", "simulated compressor"
NORTH, SOUTH = "Simulated north pit", "Simulated south pit"
PUMP_SHAPE, PUMP_SCALE, HAZARD_RATIO_OF_BORG = 2.5, 9000.0, 2.2
COMPRESSOR_SHAPE, COMPRESSOR_SCALE = 1.6, 7000.0
TYPES = {
    PUMP: (
        "hours",
        f"Simulated, not field data. True life is Weibull with shape {PUMP_SHAPE} and scale {PUMP_SCALE:,.0f} hours "
        f"for maker Acme; Borg has {HAZARD_RATIO_OF_BORG} times the hazard, and the rating has no effect.",
    ),
    COMPRESSOR: (
        "hours",
        f"Simulated, not field data. Failures follow a power law with shape {COMPRESSOR_SHAPE} and scale "
        f"{COMPRESSOR_SCALE:,.0f} hours; repairs are minimal, and take hours or days.",
    ),
}
_USUAL_REPAIR_HOURS = {"valve": 6, "unloader": 30}
_TRUCKS, _DAYS, _PLANNED_AT, _SHOP_DAYS = 24, 1460, 11_000, 21


@dataclass
class _Pump:
    serial: str
    attributes: Event
    life: float = 0.0
    age: float = 0.0
    ready: int = 0


@dataclass
class _Truck:
    tag: str
    pumps: dict[str, _Pump]
    usual_hours: float
    hours: float = 0.0
    meter_zero: float = 0.0
    repairs_due: float = 0.0


def events(end: datetime, seed: int = 7) -> list[Event]:
    return _Simulation(end - timedelta(days=_DAYS), random.Random(seed)).run()


class _Simulation:
    def __init__(self, start: datetime, rng: random.Random) -> None:
        self.start, self.rng, self.day = start, rng, 0
        self.repair_times = random.Random(0)
        self.log: list[Event] = []
        self.spares: list[_Pump] = []
        self.serials, self.orders = count(1001), count(50001)

    def run(self) -> list[Event]:
        trucks = [self._new_truck(number) for number in range(1, _TRUCKS + 1)]
        for self.day in range(1, _DAYS + 1):
            for truck in trucks:
                self._work(truck)
            if self.day == _DAYS // 2:
                self._change_meter(trucks[2])
        return self.log

    def _record(self, event: str, truck: _Truck | None, **details: Any) -> None:
        place = {"asset": truck.tag, "meter": "hours", "reading": truck.hours - truck.meter_zero} if truck else {}
        self.log.append({"date": self.start + timedelta(days=self.day), "event": event, **place, **details})

    def _new_truck(self, number: int) -> _Truck:
        truck = _Truck(f"SIM-TRUCK-{number:02}", {}, self.rng.uniform(9, 19), repairs_due=self.rng.expovariate(1))
        site = NORTH if number % 2 else SOUTH
        self._record("reading", truck, site=site, asset_model="H240" if number % 3 else "H300")
        self._record("install", truck, type=COMPRESSOR, position="air", serial=f"SIM-C{number:02}")
        for position in ("hoist", "steering"):
            self._fit(truck, position)
        return truck

    def _work(self, truck: _Truck) -> None:
        hours = round(min(24, truck.usual_hours * self.rng.uniform(0.6, 1.4)))
        truck.hours += hours
        for position, pump in list(truck.pumps.items()):
            pump.age += hours
            self._tend(truck, position, pump)
        if (truck.hours / COMPRESSOR_SCALE) ** COMPRESSOR_SHAPE >= truck.repairs_due:
            truck.repairs_due += self.rng.expovariate(1)
            job = {"type": COMPRESSOR, "position": "air", "reference": f"WO-{next(self.orders)}"}
            mode, cost = self.rng.choice(("valve", "valve", "unloader")), self.rng.randrange(300, 1500, 10)
            self._record("outage", truck, mode=mode, cost=cost, end=self._end_of_outage(mode), **job)
        if self.day % 30 == 0 or self.day == _DAYS:
            self._record("reading", truck)

    def _end_of_outage(self, mode: str) -> datetime | None:
        """None if it has not ended by the last day."""
        minutes = round(60 * _USUAL_REPAIR_HOURS[mode] * self.repair_times.lognormvariate(0, 0.7))
        end = self.start + timedelta(days=self.day, minutes=minutes)
        return end if end <= self.start + timedelta(days=_DAYS) else None

    def _tend(self, truck: _Truck, position: str, pump: _Pump) -> None:
        chance = self.rng.random()
        if pump.age >= pump.life:
            mode = self.rng.choice(("seal leak", "seal leak", "bearing"))
            details = {"reason": "failure", "mode": mode, "cost": self.rng.randrange(6000, 12000, 100)}
        elif pump.age >= _PLANNED_AT:
            details = {"reason": "preventive", "cost": 600}
        elif chance < 0.0006:
            details = {"reason": "transfer" if chance < 0.0004 else "no_fault_found"}
        else:
            return
        self._record("remove", truck, type=PUMP, position=position, serial=pump.serial, **details)
        self._fit(truck, position)
        pump.ready = self.day + _SHOP_DAYS + 1
        self.spares.append(pump)
        if details["reason"] in ("failure", "preventive") and pump.ready <= _DAYS:
            date = self.start + timedelta(days=self.day + _SHOP_DAYS)
            self._record("repair", None, date=date, type=PUMP, serial=pump.serial, effect="renewal", cost=1800)
            self._renew(pump)

    def _fit(self, truck: _Truck, position: str) -> None:
        pump = next((spare for spare in self.spares if spare.ready <= self.day), None)
        arrival = {}
        if pump:
            self.spares.remove(pump)
        else:
            attributes = {"maker": self.rng.choice(("Acme", "Borg")), "rating": self.rng.choice((210, 250, 280))}
            pump = _Pump(f"SIM-P{next(self.serials)}", attributes)
            self._renew(pump)
            # Two pumps come second-hand: one with its log book, and one without.
            if pump.serial.endswith(("1005", "1012")):
                pump.age = round(pump.life / 3)
                arrival = {"age_hours": pump.age if pump.serial.endswith("1005") else "unknown"}
        truck.pumps[position] = pump
        self._record("install", truck, type=PUMP, position=position, serial=pump.serial, **pump.attributes, **arrival)

    def _renew(self, pump: _Pump) -> None:
        ratio = HAZARD_RATIO_OF_BORG if pump.attributes["maker"] == "Borg" else 1
        pump.age, pump.life = 0, self.rng.weibullvariate(PUMP_SCALE * ratio ** (-1 / PUMP_SHAPE), PUMP_SHAPE)

    def _change_meter(self, truck: _Truck) -> None:
        self._record("reading", truck)
        truck.meter_zero = truck.hours
        self._record("meter_reset", truck)
