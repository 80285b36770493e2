import pytest

from tests.fleet.lifetimes import plain_derivation as plain
from tests.fleet.lifetimes.random_history import DAYS, SEEDS, load_random_history
from tests.fleet.log import cells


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
    events, rng = load_random_history(log, seed)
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
