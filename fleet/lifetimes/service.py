"""Where the selected parts served, and to which stint each of their failures and removals belongs.

For a type with no child installations, the stints are the installations, and nothing is added to any query.
"""

from datetime import datetime
from functools import cached_property
from typing import NamedTuple, Self

import sqlalchemy as sa

from fleet.lifetimes.exposure import installations_of
from fleet.lifetimes.failures import failures_of, is_unscheduled
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.sql import Expression, flag, stored, table_of
from fleet.lifetimes.stints import numbered_stints, off_asset
from fleet.lifetimes.templates import selects_children
from fleet.records.models import Repair


class Located(NamedTuple):
    """Events, each with the id of its `stint` and the `time` in that at which the part had the age of the event."""

    rows: sa.FromClause
    stint: Expression
    time: Expression


class Service:
    """`stints` has the columns of `installations` that say when and where. Make and use it in one `sql.snapshot`.

    Failures can be located, and with `removals` the unscheduled removals too.
    """

    def __init__(
        self, installations: sa.FromClause, as_of: datetime, *, assembled: bool, removals: bool = False
    ) -> None:
        self.installations, self.as_of, self.assembled = installations, as_of, assembled
        self.stints = installations
        if assembled:
            c = installations.c
            moments = [sa.select(self.failures.c.installation_id, self.failures.c.time)]
            moments += [sa.select(c.id, c.t1).where(is_unscheduled(installations))] * removals
            served = stored(numbered_stints(installations, as_of), "served")
            self._places = stored(places_of(sa.union_all(*moments).subquery(), installations, served), "places")
            self.stints = stored(_with_unserved(served, self._places, installations), "stints")

    @classmethod
    def of(cls, selection: Selection, *, removals: bool = False) -> Self:
        assembled = selects_children(selection)
        return cls(installations_of(selection), selection.as_of, assembled=assembled, removals=removals)

    @cached_property
    def failures(self) -> sa.FromClause:
        return failures_of(self.as_of, self.installations)

    @property
    def installation_id(self) -> Expression:
        """Of each stint."""
        return self.stints.c.installation_id if self.assembled else self.stints.c.id

    @property
    def on_assets(self) -> sa.FromClause:
        """The stints, less those that only hold an event of a part that had not yet served."""
        if not self.assembled:
            return self.stints
        return sa.select(self.stints).where(self.stints.c.asset_id.is_not(None)).subquery()

    def locate(self, events: sa.FromClause) -> Located:
        """`events` have an `installation_id` and a `time`."""
        if not self.assembled:
            return Located(events, events.c.installation_id, events.c.time)
        c, place = events.c, self._places.c
        query = sa.select(events, place.stint_id, place.served, place.shelved).join_from(
            events, self._places, sa.and_(place.installation_id == c.installation_id, place.time == c.time)
        )
        rows = stored(query, "located")
        return Located(rows, rows.c.stint_id, rows.c.served)


def places_of(moments: sa.FromClause, installations: sa.FromClause, stints: sa.FromClause) -> sa.Select:
    """For each `installation_id` and `time` of an event: its `stint_id`, `asset_id`, and the time `served` in that.

    An event on the shelf is `shelved`, and goes to the end of the last stint of its life: that is where the age was
    reached. If the life has none, the `stint_id` is a new, negative one, and `served` is when the wait began.
    """
    own, repair, s = installations.c, table_of(Repair), stints.c
    distinct = sa.select(moments).distinct().subquery()
    time = distinct.c.time
    # On one timestamp a failure precedes a renewal, unless the part is dead on arrival.
    born = sa.select(sa.func.max(repair.c.time)).where(
        repair.c.component_id == own.component_id,
        repair.c.effect == Repair.Effect.RENEWAL.value,
        sa.or_(repair.c.time < time, repair.c.time <= own.t0),
    )
    is_own = s.installation_id == own.id
    has_begun = sa.case((is_own, flag(sa.or_(s.t0 < time, s.t0 == own.t0))), else_=flag(s.t1 <= own.t0)) == 1
    latest_first = (flag(is_own).desc(), s.t0.desc(), s.t1.desc())
    ranked = (
        sa.select(
            distinct,
            *(s[name] for name in ("id", "asset_id", "t0", "t1")),
            own.t0.label("fitted"),
            born.scalar_subquery().label("born"),
            (1 - flag(sa.and_(is_own, time <= s.t1))).label("shelved"),
            sa.func.row_number().over(partition_by=(own.id, time), order_by=latest_first).label("rank"),
        )
        .join_from(distinct, installations, own.id == distinct.c.installation_id)
        .outerjoin(stints, sa.and_(s.component_id == own.component_id, s.asset_id.is_not(None), has_begun))
        .subquery()
    )
    c = ranked.c
    same_life = sa.or_(c.shelved == 0, c.born.is_(None), c.t1 > c.born, c.t0 >= c.born)
    has_served = sa.and_(c.id.is_not(None), same_life)
    number = sa.func.row_number().over(order_by=(c.installation_id, c.time))
    waiting_since = sa.case((c.born > c.fitted, c.born), else_=c.fitted)
    return sa.select(
        c.installation_id,
        c.time,
        c.shelved,
        sa.case((has_served, c.id), else_=-number).label("stint_id"),
        sa.case((has_served, c.asset_id)).label("asset_id"),
        sa.case((c.shelved == 0, c.time), (has_served, c.t1), else_=waiting_since).label("served"),
    ).where(c.rank == 1)


def _with_unserved(stints: sa.FromClause, places: sa.FromClause, installations: sa.FromClause) -> sa.CompoundSelect:
    served, place = sa.select(stints), places.c
    unserved = off_asset(served, installations, place.served, id=place.stint_id)
    unserved = unserved.join_from(places, installations, installations.c.id == place.installation_id)
    return sa.union_all(served, unserved.where(place.stint_id < 0))
