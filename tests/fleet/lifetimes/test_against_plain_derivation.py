from collections import Counter
from zoneinfo import ZoneInfo

import pytest

from fleet.lifetimes import tables
from fleet.lifetimes.in_service import in_service
from fleet.lifetimes.ledger import ledger
from tests.fleet.lifetimes import plain_derivation as plain
from tests.fleet.lifetimes.random_history import ASSEMBLY_SEEDS, ASSETS, DAYS, SEEDS, load_random_history
from tests.fleet.log import cells, day


def close(rows):
    return [pytest.approx(row, abs=1e-7) for row in rows]


def choices(rng):
    for scale in ("days", "hours"):
        yield {
            "scale": scale,
            "as_of": rng.choice((rng.randrange(3, DAYS), DAYS + 5)),
            "mode": rng.choice((None, "leak")),
        }


@pytest.mark.parametrize("seed", SEEDS)
def test_the_queries_agree_with_a_plain_derivation(log, seed):
    compare(log, *load_random_history(log, seed))


@pytest.mark.parametrize("seed", ASSEMBLY_SEEDS)
def test_the_queries_agree_with_a_plain_derivation_for_assemblies(log, seed):
    events, rng = load_random_history(log, seed, assemblies=True)
    compare(log, events, rng)
    for chosen in choices(rng):
        compare_service(log, events, **chosen | {"mode": None, "type": rng.choice(("pump", "pump", "module"))})
    compare_ledger(log, events, rng.choice(("days", "hours")))


def compare_ledger(log, events, scale):
    """Each day's exposure and failures. One on the shelf counts on its day, if the last day of service did."""
    as_of, exposure, failures = DAYS + 1, Counter(), Counter()
    usage = {asset: plain.daily_usage(events, asset, scale, as_of) for asset in ASSETS}
    for diary in plain.diaries_of(events, as_of, "pump").values():
        counts = True
        for kind, *details in diary:
            if kind == "failure":
                failures[details[0]["day"]] += counts
                continue
            number, asset, _ = details
            counts = bool(usage[asset]) and plain.is_observed(events, asset, number)
            if counts and number < as_of:
                exposure[number] += usage[asset][number][0]
    edges = [day(number) for number in range(as_of + 1)]
    rows = ledger(log.selection(as_of, scale=scale), edges, edges[0], ZoneInfo("UTC"))[0].rows
    found = cells(rows.groupby(rows["date"].str[:10]).sum(numeric_only=True), "exposure", "failures")
    assert found == close((exposure[number], failures[number]) for number in range(as_of))


def compare_service(log, events, type, scale, as_of, mode):
    """Who is in service where, and at what age; and each asset's exposure, and each part's failures."""
    events = [event for event in events if event["day"] <= as_of]
    running, exposure, failures = [], Counter(), Counter()
    for (serial, life), diary in plain.diaries_of(events, as_of, type).items():
        steps = plain.aged(diary, plain.arrival_age(events, serial, life, scale), events, scale, as_of)
        places = {entry[1]: entry[2:] for entry in diary if entry[0] == "day"}
        if as_of in places:
            running.append((f"{serial}/{life}", *places[as_of], steps[-1][2]))
        if plain.sequence(steps, mode):
            for number, before, after, _, _, failed in (step for step in steps if step[3]):
                asset = places.get(number, [None])[0]
                exposure[asset] += after - before
                failures[serial] += len(failed)
    selection = log.selection(as_of, type, scale=scale)
    assert sorted(cells(in_service(selection), "unit", "asset", "position", "age")) == close(sorted(running))
    rows = tables.sequences(selection, split=True).rows
    found = (rows["stop"] - rows["start"]).groupby(rows["asset"]).sum()
    assert found[found > 1e-7].to_dict() == pytest.approx(dict(+exposure), abs=1e-7)
    assert +Counter(rows.groupby("serial")["event"].sum().to_dict()) == +failures


def compare(log, events, rng):
    for chosen in [*choices(rng), *choices(rng)]:
        expected, derived = plain.derive(events, plain.lifetime, **chosen), log.lifetimes(**chosen)
        rows = sorted(cells(derived.rows, "unit", "entry", "last_good", "time", "event", "mode", "estimated"))
        assert rows == close(sorted((unit, *row[:-1], int(row[-1])) for unit, row in expected.items() if row)), chosen
        assert set(derived.left_out["unit"]) == {unit for unit, row in expected.items() if row is None}, chosen
    for unit in ("life", "position", "asset"):
        for chosen in choices(rng):
            expected = plain.derive(events, plain.sequence, unit=unit, **chosen)
            derived = log.sequences(unit=unit, **chosen)
            rows = sorted(cells(derived.rows, "unit", "start", "stop", "event"))
            wanted = sorted((name, *row) for name, found in expected.items() for row in found or ())
            assert rows == close(wanted), (unit, chosen)
            assert set(derived.left_out["unit"]) == {name for name, found in expected.items() if found is None}
