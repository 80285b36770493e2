import math
from dataclasses import replace
from types import SimpleNamespace

import pytest

from benchmarks import peers
from benchmarks.peers_calls.programs import Outcome, Run

OURS = Outcome([2.0, 900.0], [0.01, 5.0], seconds=1.0)


def agrees(first_rows, whole):
    peer = SimpleNamespace(name="peer", run=lambda *_: Run(first_rows, whole))
    return peers.compare(peers.Job("Weibull", "weibull", 5, (peer,)), Run(OURS, OURS), None, 30)


@pytest.mark.parametrize(
    "wrong",
    [Outcome([2.001, 900], [0.01, 5]), Outcome([2, 900], [0.01, 5.5]), Outcome([2, math.nan], []), Outcome([2], [])],
)
def test_a_different_answer_fails_the_benchmark_also_from_a_peer_that_was_stopped(wrong):
    assert not agrees(OURS, wrong)
    assert not agrees(wrong, None)


def test_the_lead_is_a_ratio_of_medians_over_the_fastest_peer(monkeypatch, capsys):
    def program(name, *seconds):
        runs = (Run(OURS, replace(OURS, seconds=each)) for each in seconds)
        return SimpleNamespace(name=name, run=lambda *_: next(runs))

    monkeypatch.setattr(peers, "FLEETLIFE", program("fleetlife", 1, 2, 9))
    job = peers.Job("Weibull", "weibull", 5, (program("slow", 20), program("quick", 7, 8, 6, 27)))
    assert peers.compare(job, Run(OURS, OURS), None, 30, runs=3)
    assert "quick's 8.000 s: 4.0 times as fast (3.0 to 8.0 in single runs); target 5: MISSED" in capsys.readouterr().out


def test_a_stopped_peer_gives_only_a_bound_on_the_ratio(capsys):
    assert agrees(Outcome([2.00001, 900], []), None)
    assert "over 30.0 times" in capsys.readouterr().out
