"""Stints: the stretches of an installation during which one asset carries the part, itself or through its parents.

A part that is fitted to an asset has one, the installation itself. A child has one for each time that its ancestors
reach up to an asset, and none while one of them is on the shelf. `fleet.records.assemblies` answers for single parts.
"""

from datetime import datetime

import sqlalchemy as sa

from fleet.lifetimes.spans import IN_SERVICE, clipped, has_predecessor, overlaps
from fleet.lifetimes.sql import Expression, flag, moment, table_of
from fleet.records.assemblies import MAX_DEPTH
from fleet.records.models import Component, Installation, Reason

PARENT_REMOVED, PARENT_RETIRED = "parent_removed", "parent_retired"
# Between the steps of a child's position, which begins at the asset: "left engine > turbo".
WITHIN = " > "


def stint_query(installations: sa.FromClause, as_of: datetime) -> sa.Select:
    """The columns of `installations` that say when and where, with the `installation_id` in place of `id`.

    A stint is `undated` if the installation that begins it, the part's or an ancestor's, is. It then began no sooner
    than `earliest`, and is `preceded` if another part had been in the place of an undated one.
    """
    c, record = installations.c, table_of(Installation)
    own = sa.select(
        c.id.label("installation_id"),
        c.component_id,
        c.asset_id,
        record.c.parent_id,
        sa.cast(c.position, sa.Text).label("position"),
        c.t0,
        c.t1,
        sa.cast(c.ends, sa.Text).label("ends"),
        c.undated,
        sa.case((c.undated == 0, c.t0)).label("earliest"),
        _is_preceded(record).label("preceded"),
        sa.literal(0).label("depth"),
    )
    climb = own.join_from(installations, record, record.c.id == c.id).cte(recursive=True)
    climb = climb.union_all(_one_level_up(climb, as_of))
    kept = (column for column in climb.c if column.name not in ("parent_id", "depth"))
    return sa.select(*kept).where(climb.c.asset_id.is_not(None))


def _one_level_up(children: sa.CTE, as_of: datetime) -> sa.Select:
    """Each child's time within each installation of its parent."""
    parents, component = _periods_installed(as_of), table_of(Component)
    child, parent = children.c, parents.c
    serial = sa.select(component.c.serial).where(component.c.id == child.parent_id).scalar_subquery()
    step = sa.cast(sa.case((parent.position == "", serial), else_=parent.position), sa.Text)
    cause = sa.case((parent.removal_reason == Reason.RETIRED.value, PARENT_RETIRED), else_=PARENT_REMOVED)
    query = sa.select(
        child.installation_id,
        child.component_id,
        parent.asset_id,
        parent.parent_id,
        sa.case((child.position == "", child.position), else_=step + WITHIN + child.position),
        *clipped(children, parents, cause),
        sa.case((parent.time > child.t0, parent.undated), else_=child.undated),
        sa.case((parent.since > child.earliest, parent.since), else_=sa.func.coalesce(child.earliest, parent.since)),
        flag(child.preceded + parent.preceded > 0),
        child.depth + 1,
    )
    within = sa.and_(parent.component_id == child.parent_id, overlaps(children, parents))
    return query.join_from(children, parents, within).where(child.depth < MAX_DEPTH)


def _periods_installed(as_of: datetime) -> sa.FromClause:
    """Every installation that lasted. One of unknown date may have begun at any time `since` the part's last."""
    record, other = table_of(Installation), table_of(Installation)
    c = record.c
    last_removal = sa.select(sa.func.max(other.c.removed_at)).where(
        other.c.component_id == c.component_id, other.c.removed_at <= c.time, other.c.id != c.id
    )
    query = sa.select(
        *(c[name] for name in ("component_id", "asset_id", "parent_id", "position", "time", "removal_reason")),
        sa.case((c.time_known, c.time), else_=last_removal.scalar_subquery()).label("since"),
        sa.case((c.removed_at <= moment(as_of), c.removed_at)).label("until"),
        (1 - flag(c.time_known)).label("undated"),
        _is_preceded(record).label("preceded"),
    )
    return query.where(sa.or_(c.removed_at.is_distinct_from(c.time), ~c.time_known)).subquery()


def _is_preceded(record: sa.FromClause) -> Expression:
    held = (has_predecessor(record, record.c.time, carrier) for carrier in ("asset_id", "parent_id"))
    return sa.case((record.c.time_known, 0), else_=flag(sa.or_(*held)))


def numbered_stints(installations: sa.FromClause, as_of: datetime) -> sa.Select:
    """Each has an `id` of its own. A child's last ends for the reason of its removal, even if that was on the shelf.

    A child of unknown date whose first record is on the shelf may have served before. It has a stint of no length and
    no asset, which leaves its life without an age.
    """
    stints, c = stint_query(installations, as_of).subquery(), installations.c
    s = stints.c
    is_last = sa.func.lead(s.t0).over(partition_by=c.id, order_by=s.t0).is_(None)
    served = sa.select(
        *(column for column in s if column.name != "ends"),
        sa.case((sa.and_(is_last, c.ends != IN_SERVICE), c.ends), else_=s.ends).label("ends"),
    ).join_from(stints, installations, c.id == s.installation_id)
    from_the_start = sa.select(s.installation_id).join_from(
        stints, installations, sa.and_(c.id == s.installation_id, c.t0 == s.t0)
    )
    unknown_past = off_asset(served, installations, c.t0).where(c.undated == 1)
    # Not NOT IN, which PostgreSQL may run once for every row.
    started = from_the_start.where(c.undated == 1).subquery()
    unknown_past = unknown_past.outerjoin_from(installations, started, started.c.installation_id == c.id)
    both = sa.union_all(served, unknown_past.where(started.c.installation_id.is_(None))).subquery()
    return sa.select(sa.func.row_number().over(order_by=(both.c.installation_id, both.c.t0)).label("id"), both)


def off_asset(like: sa.Select, installations: sa.FromClause, time: Expression, **more: Expression) -> sa.Select:
    """A stint of no length and no asset, with the columns of `like`."""
    c = installations.c
    values = {
        "installation_id": c.id,
        "component_id": c.component_id,
        "asset_id": sa.null(),
        "position": c.position,
        "t0": time,
        "t1": time,
        "ends": sa.case((c.ends == IN_SERVICE, PARENT_REMOVED), else_=c.ends),
        "undated": sa.case((time == c.t0, c.undated), else_=0),
        "earliest": time,
        "preceded": sa.literal(0),
        **more,
    }
    return sa.select(*(values[column.name] for column in like.selected_columns))
