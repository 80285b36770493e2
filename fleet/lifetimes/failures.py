"""The rule of `fleet.records.failures`, in SQL for a whole fleet; and what each failure cost."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from fleet.lifetimes.selection import Selection
from fleet.lifetimes.sql import Expression, flag, moment, stored, table_of, total_or_null
from fleet.records.failures import UNSCHEDULED, mends
from fleet.records.models import Failure, Reason, Repair


def repairs_of(failure: sa.FromClause, owner: sa.FromClause, in_time: Callable[[Expression], Expression]) -> sa.Select:
    """A subquery for the `time` and `effect` of each repair that mends the outer query's failure, and is `in_time`."""
    repair = table_of(Repair)
    query = sa.select(repair.c.time, repair.c.effect).where(
        repair.c.component_id == owner.c.component_id,
        mends(repair.c, repair.c.failure_id, failure.c.id, failure.c.time),
        in_time(repair.c.time),
    )
    return query.correlate_except(repair)


def is_unscheduled(installations: sa.FromClause) -> Expression:
    return sa.or_(*(installations.c.ends == reason.value for reason in UNSCHEDULED))


def _cause(installations: sa.FromClause) -> Expression:
    """The id of the last failure that no repair mended before the removal."""
    failure = table_of(Failure)
    mended = repairs_of(failure, installations, lambda time: time < installations.c.t1).exists()
    query = sa.select(failure.c.id).where(failure.c.installation_id == installations.c.id, ~mended)
    latest_first = query.order_by(failure.c.time.desc(), failure.c.id.desc())
    return latest_first.limit(1).correlate_except(failure).scalar_subquery()


def _completed(
    failure: sa.FromClause, time: Expression, removal: sa.FromClause, same_event: Expression
) -> tuple[Expression, Expression]:
    """The `last_good` and `mode_id` of a failure at `time`. If it is the same event, the removal fills their blanks."""
    seen_good = sa.case((sa.and_(same_event, removal.c.removal_last_good <= time), removal.c.removal_last_good))
    return (
        sa.func.coalesce(failure.c.last_good, seen_good).label("last_good"),
        sa.func.coalesce(failure.c.mode_id, sa.case((same_event, removal.c.removal_mode_id))).label("mode_id"),
    )


def unscheduled_removals(installations: sa.FromClause) -> sa.FromClause:
    """The installations that ended for a failure or with no fault found, with the `failure_id` of the cause."""
    return stored(
        sa.select(installations, _cause(installations).label("failure_id")).where(is_unscheduled(installations)),
        "removals",
    )


def failures_of(as_of: datetime, installations: sa.FromClause) -> sa.FromClause:
    """One row for each failure that counts, of any mode. `id` is null for an implied one."""
    removals = unscheduled_removals(installations)
    failure, removal = table_of(Failure), removals.c
    for_failure = removal.ends == Reason.FAILURE.value
    recorded = (
        sa.select(
            failure.c.id,
            installations.c.id.label("installation_id"),
            installations.c.component_id,
            failure.c.time,
            *_completed(failure, failure.c.time, removals, for_failure),
            total_or_null(failure.c.cost, removal.removal_cost).label("cost"),
        )
        .join_from(installations, failure, failure.c.installation_id == installations.c.id)
        .outerjoin(removals, removal.failure_id == failure.c.id)
        .where(failure.c.time <= moment(as_of), sa.or_(removal.ends.is_(None), for_failure))
    )
    implied = sa.select(
        removal.failure_id,
        removal.id,
        removal.component_id,
        removal.t1,
        removal.removal_last_good,
        removal.removal_mode_id,
        removal.removal_cost,
    ).where(for_failure, removal.failure_id.is_(None))
    return stored(sa.union_all(recorded, implied), "failures")


@dataclass(frozen=True)
class FirstFailure:
    """`source` is the query's FROM, with what the others need joined to it. With no failure, `time` is the end."""

    source: sa.FromClause
    failed: Expression
    time: Expression
    last_good: Expression
    mode_id: Expression


def first_failure(installations: sa.FromClause) -> FirstFailure:
    """The earliest row of `failures_of` for each installation, found by index, without storing the others."""
    cause, first, failure = table_of(Failure), table_of(Failure), table_of(Failure)
    cancelled = sa.case((installations.c.ends == Reason.NO_FAULT_FOUND.value, cause.c.id))
    recorded = sa.select(failure.c.id).where(
        failure.c.installation_id == installations.c.id,
        failure.c.time <= installations.c.t1,
        failure.c.id.is_distinct_from(cancelled),
    )
    earliest = recorded.order_by(failure.c.time).limit(1).correlate_except(failure).scalar_subquery()
    source = installations.outerjoin(
        cause, cause.c.id == sa.case((is_unscheduled(installations), _cause(installations)))
    )
    # The removal implies the first failure, or is one event with it.
    by_removal = sa.and_(
        installations.c.ends == Reason.FAILURE.value, sa.or_(first.c.id.is_(None), first.c.id == cause.c.id)
    )
    failed, time = sa.or_(first.c.id.is_not(None), by_removal), sa.func.coalesce(first.c.time, installations.c.t1)
    return FirstFailure(
        source.outerjoin(first, first.c.id == earliest),
        failed,
        time,
        *_completed(first, time, installations, by_removal),
    )


def of_mode(selection: Selection, failures: sa.FromClause) -> Expression:
    """1 for a failure that the selection counts, else 0."""
    return flag(failures.c.mode_id == selection.mode.pk) if selection.mode else sa.literal(1)


def with_repair_costs(as_of: datetime, failures: sa.FromClause) -> sa.FromClause:
    """Add to each failure's cost the repairs that name it, and the repair that comes next if that names none."""
    repair = table_of(Repair)
    done = repair.c.time <= moment(as_of)
    cost = sa.func.sum(repair.c.cost).label("cost")
    named = sa.select(repair.c.failure_id, cost).where(done, repair.c.failure_id.is_not(None))
    named_costs = stored(named.group_by(repair.c.failure_id), "named_costs")
    f = failures.c
    own = sa.select(
        f.component_id,
        f.time,
        sa.literal(0).label("is_repair"),
        total_or_null(f.cost, named_costs.c.cost).label("cost"),
        f.installation_id,
        f.mode_id,
        f.id,
    ).outerjoin_from(failures, named_costs, named_costs.c.failure_id == f.id)
    unnamed = (
        sa.select(repair.c.component_id, repair.c.time, sa.literal(1), cost, sa.null(), sa.null(), sa.null())
        .where(done, repair.c.failure_id.is_(None))
        .group_by(repair.c.component_id, repair.c.time)
    )
    c = sa.union_all(own, unnamed).subquery().c
    order = (c.time, c.is_repair, c.id.nulls_last())
    next_cost = sa.func.lead(sa.case((c.is_repair == 1, c.cost))).over(partition_by=c.component_id, order_by=order)
    both = sa.select(
        c.id, c.installation_id, c.time, c.mode_id, c.is_repair, total_or_null(c.cost, next_cost).label("cost")
    ).subquery()
    return stored(sa.select(both).where(both.c.is_repair == 0), "costed")
