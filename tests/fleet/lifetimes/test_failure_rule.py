"""Every form of "what counts as a failure" must give what `FailureHistory` does."""

from collections import Counter
from datetime import timedelta

import pytest
import sqlalchemy as sa

from fleet.lifetimes import sql
from fleet.lifetimes.exposure import installations_of
from fleet.lifetimes.failures import failures_of, first_failure
from fleet.lifetimes.in_service import in_service
from fleet.records.failures import FailureHistory, implied_failures, recorded_failures, unrepaired_failures
from fleet.records.history import History
from fleet.records.models import Component, Failure, FailureMode, Installation, Repair
from tests.fleet.lifetimes.random_history import DAYS, SEEDS, load_random_history
from tests.fleet.log import cells, day

END = DAYS + 5


def ticks(time):
    return time and round(time.timestamp() * 1e6)


def complicate(rng):
    """Add what the day-by-day derivation does not know: simultaneous failures, and repairs that name a failure."""
    for failure in list(
        Failure.objects.select_related("installation").order_by("time", "installation__component__serial")
    ):
        if rng.random() < 0.2:
            Failure.objects.create(installation=failure.installation, time=failure.time)
        if rng.random() < 0.4:
            time, effect = failure.time + timedelta(days=rng.randrange(6)), rng.choice(["minimal"] * 3 + ["renewal"])
            Repair.objects.create(
                component_id=failure.installation.component_id, failure=failure, time=time, effect=effect
            )


def by_definition(history, as_of):
    """Each failure that counts, as (installation, id, time, last_good, mode)."""
    installation = history.installation
    removed = installation.removal_reason == "failure" and installation.removed_at <= as_of
    for failure in history.counted(as_of):
        last_good, mode = failure.last_good, failure.mode_id
        if removed and (failure.pk is None or failure is history.cause):
            seen = installation.removal_last_good
            last_good = last_good or (seen if seen and seen <= failure.time else None)
            mode = mode or installation.removal_mode_id
        yield installation.pk, failure.pk, ticks(failure.time), ticks(last_good), mode


def by_sql(selection):
    """Every failure, and each installation's first, whose id is not given."""
    with sql.snapshot():
        stays = installations_of(selection)
        every, first = failures_of(selection.as_of, stays).c, first_failure(stays)
        queries = (
            sa.select(
                every.installation_id, every.id, *map(sql.microseconds, (every.time, every.last_good)), every.mode_id
            ),
            sa.select(stays.c.id, *map(sql.microseconds, (first.time, first.last_good)), first.mode_id)
            .select_from(first.source)
            .where(first.failed),
        )
        return [cells(rows, *rows.columns) for rows in map(sql.fetch, queries)]


def by_querysets():
    modes = dict(FailureMode.objects.values_list("name", "pk"))
    recorded = recorded_failures().filter(cancelled=False)
    for installation, pk, time, seen, mode in recorded.values_list(
        "installation", "pk", "time", "seen_good", "mode_name"
    ):
        yield installation, pk, ticks(time), ticks(seen), modes.get(mode)
    for each in implied_failures():
        yield each.pk, None, ticks(each.removed_at), ticks(each.removal_last_good), each.removal_mode_id


@pytest.mark.parametrize("seed", SEEDS)
def test_every_form_of_the_rule_agrees_with_the_definition(log, seed):
    _, rng = load_random_history(log, seed)
    complicate(rng)
    fleet = History.around(Component.objects.all(), [])
    histories = [FailureHistory.within(fleet, each) for each in fleet.installations]
    assert Counter(by_querysets()) == Counter(row for each in histories for row in by_definition(each, day(END)))
    in_place = [failure for each in histories for failure in each.unrepaired(each.installation.removed_at or day(END))]
    assert set(unrepaired_failures()) == set(in_place)

    for number in (rng.randrange(3, DAYS), END):
        selection, as_of = log.selection(number), day(number)
        expected = [row for each in histories for row in by_definition(each, as_of)]
        every, firsts = by_sql(selection)
        assert Counter(every) == Counter(expected)
        earliest = {row[0]: row[2] for row in sorted(expected, key=lambda row: -row[2])}
        assert {row[0]: row[1] for row in firsts} == earliest
        assert set(firsts) <= {(row[0], *row[2:]) for row in expected}
        installed = Installation.objects.filter(time__lte=as_of).exclude(removed_at__lte=as_of)
        waiting = {each.component_id: FailureHistory.stored(each).awaits_repair(as_of) for each in installed}
        assert dict(cells(in_service(selection), "component_id", "failed")) == waiting


@pytest.mark.parametrize(
    ("reason", "named", "waits"),
    [("no_fault_found", 0, False), ("no_fault_found", 1, True), ("failure", None, False), ("failure", 1, True)],
)
def test_a_shop_repair_that_names_one_failure_leaves_the_other(reason, named, waits):
    failures = [Failure(time=day(1)), Failure(time=day(2))]
    repair = Repair(time=day(5), failure=None if named is None else failures[named])
    history = FailureHistory(Installation(removed_at=day(3), removal_reason=reason), failures, [repair])
    assert history.cause is failures[1]
    assert (history.awaits_repair(day(4)), history.awaits_repair(day(5))) == (True, waits)
