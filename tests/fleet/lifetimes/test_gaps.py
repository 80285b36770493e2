"""Gaps in the records. Expected values are worked out from the events."""

from collections import Counter
from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from fleet.analyses.models import Run
from fleet.lifetimes import gaps
from fleet.lifetimes.in_service import in_service
from fleet.lifetimes.selection import find_type
from fleet.recording import writing
from fleet.records.models import Gap, Site
from fleet.records.models.provenance import latest_change
from tests.fleet.lifetimes import plain_derivation as plain
from tests.fleet.lifetimes.random_history import DAYS, load_random_history
from tests.fleet.lifetimes.test_ledger import figures, periods
from tests.fleet.log import cells, codes, day


def mark(first, last, type="pump", site=None):
    site = site and Site.objects.get(name=site)
    gap = Gap(type=type and find_type(type), site=site, first_day=day(first).date(), last_day=day(last).date())
    writing.save(gap)
    return gap


def rounded(derived, *columns):
    return cells(derived.rows.round(3), *columns)


def test_a_life_ages_through_a_gap_and_counts_again_after_it(log):
    for serial, fitted in (("early", 0), ("inside", 0), ("late", 0), ("runs", 0), ("new", 40), ("brief", 35)):
        log.install(fitted, serial, position=serial)
    log.fail(30, "early").fail(31, "inside").fail(60, "late").remove(50, "brief", "failure").load()
    gap = mark(31, 59)
    derived = log.lifetimes()
    assert rounded(derived, "serial", "entry", "time", "event", "outcome") == [
        ("early", 0, 30, 1, "failure"),
        ("inside", 0, 31, 0, "records_stop"),
        ("late", 0, 31, 0, "gap"),
        ("late", 60, 60, 1, "failure"),
        ("new", 20, 60, 0, "in_service"),
        ("runs", 0, 31, 0, "gap"),
        ("runs", 60, 100, 0, "in_service"),
    ]
    assert cells(derived.left_out, "unit", "reason", "failures") == [("brief/1", "not_observed", 1)]
    assert codes(derived) == ["left_out", "unobserved_failures", "records_gap"]
    assert periods(figures(log), "period", "exposure", "failures")[:3] == [
        ("2024-01", 4 * 31, 1),
        ("2024-02", 0, 0),
        ("2024-03", 5 * 31, 1),
    ]
    assert cells(in_service(log.selection(45)).query("serial == 'runs'"), "age", "observed") == [(45, True)]
    writing.delete(gap)
    assert log.lifetimes().rows["event"].sum() == 4


def test_a_gap_concerns_only_its_type_and_site_and_goes_by_the_sites_clock(log):
    log.load("site,time_zone\nNorth,Etc/GMT-6\nSouth,\n")
    for asset, site in (("N", "North"), ("S", "South")):
        for kind in ("pump", "fan"):
            log.install(0, f"{asset} {kind}", asset, kind, type=kind, site=site)
    log.load()
    mark(10, 19, site="North"), mark(15, 29, site="North"), mark(50, 59, type=None, site="South")
    assert rounded(log.sequences(), "serial", "start", "stop") == [
        ("N pump", 0, 9.75),
        ("N pump", 29.75, 100),
        ("S pump", 0, 50),
        ("S pump", 60, 100),
    ]
    assert rounded(log.sequences(type="fan"), "serial", "stop") == [("N fan", 100), ("S fan", 50), ("S fan", 100)]
    assert "records_gap" not in codes(log.sequences(type="fan", where=["site=North"]))


@pytest.mark.parametrize("assemblies", [False, True])
@pytest.mark.parametrize(("seed", "scale"), [(1, "days"), (4, "hours")])
def test_random_histories_lose_just_the_days_of_the_gaps(log, monkeypatch, seed, scale, assemblies):
    events, rng = load_random_history(log, seed, assemblies=assemblies)
    spans = [(first, first + rng.randrange(6)) for first in rng.sample(range(2, DAYS - 6), 2)]
    hidden = {number for first, last in spans for number in range(first, last + 1)}
    for span in spans:
        mark(*span)
    # The plain derivation puts a failure at the end of the day before its date.
    monkeypatch.setattr(gaps, "LEAD", timedelta(0))
    chosen = {"scale": scale, "as_of": DAYS + 5, "mode": None}

    def at_risk(steps, mode):
        if (row := plain.lifetime(steps, mode)) is None or row[1] is not None:
            return None
        last = next((n for n, step in enumerate(steps) if step[-1] and step[3]), len(steps))
        seen = [each for each in steps[: last + 1] if each[3] and each[0] not in hidden and each[2] is not None]
        run = sum(min(after, row[2]) - min(before, row[2]) for _, before, after, *_ in seen)
        return run, int(bool(row[3]) and steps[last][0] not in hidden)

    expected = {unit: row for unit, row in plain.derive(events, at_risk, **chosen).items() if row}
    found = Counter()
    for unit, entry, time, event in cells(log.lifetimes(**chosen).rows, "unit", "entry", "time", "event"):
        found.update({(unit, 0): time - entry, (unit, 1): event})
    assert len(expected) > 1
    for unit, row in expected.items():
        assert (found[unit, 0], found[unit, 1]) == pytest.approx(row, abs=1e-7), unit

    by_marks = plain.is_observed
    monkeypatch.setattr(plain, "is_observed", lambda *asked: by_marks(*asked) and asked[-1] not in hidden)
    sequences = plain.derive(events, plain.sequence, unit="position", **chosen)
    wanted = sorted((name, *row) for name, rows in sequences.items() for row in rows or ())
    rows = cells(log.sequences(unit="position", **chosen).rows, "unit", "start", "stop", "event")
    assert sorted(rows) == [pytest.approx(row, abs=1e-7) for row in wanted]


def test_marking_or_voiding_a_gap_makes_the_results_that_it_bears_on_stale(log):
    log.install(0, "P").install(0, "F", position="fan", type="fan").load()

    def stale_after(write):
        Run.objects.all().delete()
        for name, kind, as_of in (("pump", "pump", None), ("fan", "fan", None), ("before", "pump", day(5))):
            asked = {"name": name, "type": find_type(kind), "fixed_as_of": as_of}
            Run.objects.create(**asked, method="fit", last_change=latest_change())
        write()
        return set(Run.objects.with_staleness().filter(stale=True).values_list("name", flat=True))

    assert stale_after(lambda: mark(10, 20)) == {"pump"}
    assert stale_after(lambda: writing.delete(Gap.objects.get())) == {"pump"}
    assert stale_after(lambda: mark(10, 20, type=None)) == {"pump", "fan"}


def test_a_gap_that_cannot_be_is_refused(log):
    log.install(0, "P").load()
    mark(1, 2)
    tomorrow = (timezone.now() - day(0)).days + 2
    for first, last, cause in ((5, 4, "before its first"), (5, tomorrow, "and today"), (1, 2, "on record already")):
        with pytest.raises(ValidationError, match=cause):
            mark(first, last)
