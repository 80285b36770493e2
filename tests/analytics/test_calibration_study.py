"""The study itself must count rightly, and must be able to fail."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from analytics import AnalysisError
from analytics.life import limits
from benchmarks.calibration import __main__ as study
from benchmarks.calibration import laws, lives, page, repairs
from benchmarks.calibration.reasons import REASONS, Reason, reason_for
from benchmarks.calibration.sampling import outcomes
from benchmarks.calibration.scoring import Column, Score
from benchmarks.calibration.study import Design, Study

QUICK = ["--quick", "--only", "life-table"]


def test_the_quick_study_fails_when_limits_are_too_narrow(monkeypatch, capsys):
    assert study.main(QUICK) == 0
    monkeypatch.setattr(limits, "normal_point", lambda confidence: 1.2)
    assert study.main(QUICK) == 1
    assert "Survival, middle is liberal" in capsys.readouterr().out


def test_a_method_with_no_study_fails(monkeypatch, capsys):
    monkeypatch.setitem(study.METHODS, "new", None)
    assert study.main([*QUICK, "--samples", "4"]) == 1
    assert "new has no study" in capsys.readouterr().out


def test_null_limits_and_refusals_are_counted():
    answers = iter([(0, 2), (2, 3), (math.nan, 2), (2, math.nan), (math.nan, math.nan), None])

    def trial(sample):
        if (answer := next(answers)) is None:
            raise AnalysisError("no_failures", "None.")
        sample.interval("life", dict(zip(("lower", "upper"), answer, strict=True)), 1)

    column = Column.of("fit", "", outcomes("fit", Design("", trial), 6))
    assert column.scores["life"] == Score(is_test=False, samples=6, answered=4, wrong=2, open=2)
    assert column.refusals == {"no_failures": 1}
    assert Score(True, 100, 50, 2, 0).faults(0.001) == ["unanswered"]


def test_limits_that_hold_more_than_their_level_are_no_fault():
    wide, narrow = Score(False, 2000, 2000, 2, 0), Score(False, 2000, 2000, 170, 0)
    assert (wide.on_target, wide.faults(0.025)) == (True, [])
    assert (narrow.on_target, narrow.faults(0.025)) == (False, ["liberal"])


def test_a_reason_excuses_only_so_much(monkeypatch):
    monkeypatch.setattr(f"{Reason.__module__}.REASONS", [Reason("fit", "life", "", "liberal", "Why.", 0.1), *REASONS])
    for wrong, excused in ((200, True), (300, False)):
        column = Column("fit", "", 2000, 10, Counter(), 0, {"life": Score(False, 2000, 2000, wrong, 0)})
        assert bool(reason_for(column, "life", "liberal", 0.025)) == excused


def test_one_methods_tables_are_rewritten_and_the_totals_count_them_all():
    def tables(method, *misses):
        scores = {f"figure {wrong}": Score(False, 2000, 2000, wrong, 0) for wrong in misses}
        columns = [Column(method, title, 2000, 10, Counter(), 0, own) for title, own in (("a", scores), ("b", {}))]
        return page.render([(Study(method, "Lives.", []), columns)], 0.025)

    old = f"Introduction\n{page.MARKER}\n\n{tables('fit', 100, 145)}\n{tables('cox', 100)}"
    new = page.updated(old, tables("cox", 101, 102, 300), ["fit", "cox"])
    assert new.startswith(f"Introduction\n{page.MARKER}\n\nOf 5 figures in 4 designs, 3 meet the target and 1 miss ")
    assert new.endswith(
        f"The other 1 are in bold, with their reasons.\n\n{tables('fit', 100, 145)}\n{tables('cox', 101, 102, 300)}"
    )


def test_the_results_have_every_design_at_full_size_and_no_miss_without_a_reason():
    text = study.PAGE.read_text(encoding="utf-8")
    assert text.count("2,000 (±0.5)") == sum(len(each.designs) for each in study.STUDIES)
    assert [
        design.title for each in study.STUDIES for design in each.designs if f"| {design.title} |" not in text
    ] == []
    assert "unexplained" not in text


def test_stored_samples_are_reused_until_the_result_changes(tmp_path):
    calls, factor = [], 1.0

    def trial(sample):
        calls.append(1)
        sample.test("p", {"p": factor * sample.random.random()})

    design = Design("any", trial)
    first = outcomes("fit", design, 10, tmp_path)
    assert outcomes("fit", design, 12, tmp_path)[:10] == first
    assert len(calls) == 10 + 1 + 2
    factor = 0.5
    assert outcomes("fit", design, 10, tmp_path)[7].figures["p"] == [first[7].figures["p"][0] / 2]


def test_the_truths_and_fleets_follow_their_definitions():
    law, known, random = laws.weibull(1.5, 2), stats.weibull_min(1.5, scale=2), np.random.default_rng(0)
    found = [law.quantile(0.1), law.area(), law.hazard(1.0)]
    assert found == pytest.approx([known.ppf(0.1), known.mean(), known.pdf(1) / known.sf(1)], rel=1e-6)
    assert lives.Fleet(50_000, 0.9, late_entry=True).draw(random, law)["event"].mean() == pytest.approx(0.1, abs=0.006)
    assert repairs.Plant(2000, 9000, gaps=True).draw(random, law)["event"].sum() == pytest.approx(9000, rel=0.03)
