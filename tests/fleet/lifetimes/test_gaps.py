"""Gaps in the records. Expected values are worked out from the events."""

from collections import Counter
from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from fleet.analyses.models import Run
from fleet.lifetimes import gaps
from fleet.lifetimes.dated_rows import dated_rows
from fleet.lifetimes.in_service import in_service
from fleet.lifetimes.selection import find_type
from fleet.recording import writing
from fleet.records.models import Gap, Site
from fleet.records.models.provenance import latest_change
from tests.fleet.lifetimes import plain_derivation as plain
from tests.fleet.lifetimes.random_history import ASSEMBLY_SEEDS, DAYS, load_random_history
from tests.fleet.lifetimes.test_against_plain_derivation import close, compare_ledger, compare_service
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
@pytest.mark.parametrize("seed", ASSEMBLY_SEEDS)
def test_random_histories_lose_just_the_days_of_the_gaps(log, monkeypatch, seed, assemblies):
    """One gap is the whole fleet's, one that of the site of A and B, and one of another type."""
    events, rng = load_random_history(log, seed + 1, assemblies=assemblies)
    log.load("asset,site\nA,North\nB,North\nC,South\n")
    log.load("type,default_scale\nfan,days\n")
    everywhere, north, of_fans = ([first, first + rng.randrange(8)] for first in rng.sample(range(2, DAYS - 3), 3))
    mark(*everywhere, type=None), mark(*north, site="North"), mark(*of_fans, type="fan")

    def is_hidden(asset, number):
        return any(first <= number <= last for first, last in [everywhere, *[north] * (asset != "C")])

    # The plain derivation puts a failure at the end of the day before its date.
    monkeypatch.setattr(gaps, "LEAD", timedelta(0))
    as_of = rng.choice((everywhere[1], DAYS + 5, DAYS + 5))
    chosen = {"scale": ("days", "hours")[seed % 2], "as_of": as_of, "mode": rng.choice((None, "leak"))}
    compare_lifetimes(log, events, is_hidden, **chosen)
    by_marks = plain.is_observed
    monkeypatch.setattr(plain, "is_observed", lambda *asked: by_marks(*asked) and not is_hidden(*asked[1:]))
    for unit in ("life", "position", "asset"):
        sequences = plain.derive(events, plain.sequence, unit=unit, **chosen)
        wanted = sorted((name, *row) for name, rows in sequences.items() for row in rows or ())
        rows = log.sequences(unit=unit, **chosen).rows
        assert sorted(cells(rows, "unit", "start", "stop", "event")) == close(wanted), unit
        compare_dated(dated_rows(log.selection(**chosen), unit, rows), rows, "start", "stop", is_hidden)
    compare_service(log, events, "pump", **chosen | {"mode": None})
    compare_ledger(log, events, chosen["scale"])


def compare_lifetimes(log, events, is_hidden, scale, as_of, mode):
    """Each life's age run at risk and its failure, unless that was found by inspection."""
    events, expected, found = [event for event in events if event["day"] <= as_of], {}, Counter()
    for (serial, life), diary in plain.diaries_of(events, as_of, "pump").items():
        steps = plain.aged(diary, plain.arrival_age(events, serial, life, scale), events, scale, as_of)
        hidden = {entry[1] for entry in diary if entry[0] == "day" and is_hidden(entry[2], entry[1])}
        if (row := plain.lifetime(steps, mode)) and row[1] is None:
            last = next((n for n, step in enumerate(steps) if step[-1] and step[3]), len(steps))
            seen = [each for each in steps[: last + 1] if each[3] and each[0] not in hidden and each[2] is not None]
            run = sum(min(after, row[2]) - min(before, row[2]) for _, before, after, *_ in seen)
            expected[f"{serial}/{life}"] = run, int(bool(row[3]) and steps[last][0] not in hidden)
    rows = log.lifetimes(as_of, scale=scale, mode=mode).rows
    for unit, entry, time, event in cells(rows, "unit", "entry", "time", "event"):
        found.update({(unit, 0): time - entry, (unit, 1): event})
    for unit, row in expected.items():
        assert (found[unit, 0], found[unit, 1]) == pytest.approx(row, abs=1e-7), unit
    rows = rows[rows["last_good"].isna()]
    compare_dated(dated_rows(log.selection(as_of, scale=scale), "", rows), rows, "entry", "time", is_hidden)


def compare_dated(dated, rows, start, stop, is_hidden):
    """What forecasts and the search for changes read has the same ages and failures, and no day of a gap."""
    sums = [(dated["stop"] - dated["start"]).sum(), dated["event"].sum()]
    assert sums == pytest.approx([(rows[stop] - rows[start]).sum(), rows["event"].sum()], abs=1e-6)
    for asset, since, until in cells(dated, "asset", "start_date", "end_date"):
        days = range((since - day(0)).days, -(day(0) - until).days)
        assert since == until or not any(is_hidden(asset, number) for number in days)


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
