"""What an asset's clock showed at a moment: calendar time, or a meter interpolated between its readings."""

from dataclasses import dataclass, replace

import pandas as pd
import sqlalchemy as sa

from fleet.lifetimes.selection import Selection
from fleet.lifetimes.sql import Expression, Parameters, fetch, flag, microseconds, moment, ratio, stored, table_of
from fleet.records.models import DAYS, MeterReading

# A whole year, so that the season of the last reading does not set the rate.
_RECENT_DAYS = 365


@dataclass(frozen=True)
class ClockValue:
    """A clock at a moment, from an arbitrary origin. `source` is the query's FROM, with the joins that this needs.

    `ticks` is a whole number, or null where the asset is `unmetered`: it has too few readings. `estimated` grows only
    while usage is taken from the mean rate: it differs between two moments exactly if the age between is an estimate.
    """

    source: sa.FromClause
    ticks: Expression
    estimated: Expression
    unmetered: Expression


def are_assembled(stints: sa.FromClause) -> bool:
    """Whether some may be children's. If not, they are the installations themselves."""
    return "installation_id" in stints.c


class Calendar:
    ticks_per_unit = 86_400e6

    def read(self, source: sa.FromClause, asset: Expression, time: Expression) -> ClockValue:
        return ClockValue(source, microseconds(time), sa.literal(0), sa.false())


class Meter:
    ticks_per_unit = 1e9

    def __init__(self, selection: Selection, stints: sa.FromClause) -> None:
        self.name, self.assembled = selection.scale, are_assembled(stints)
        steps = self.steps = self._steps(selection, stints)
        known = steps.c.gain.is_not(None)
        self.rates = stored(
            sa.select(
                steps.c.asset_id,
                sa.func.min(steps.c.at).label("first_at"),
                ratio(sa.func.sum(steps.c.gain), sa.func.sum(sa.case((known, steps.c.length)))).label("rate"),
            ).group_by(steps.c.asset_id),
            "rates",
            key="asset_id",
        )
        rate = self.rates.c.rate

        def before(amount: Expression) -> Expression:
            total = sa.func.sum(amount).over(
                partition_by=steps.c.asset_id, order_by=(steps.c.at, steps.c.reset), rows=(None, -1)
            )
            return sa.func.coalesce(total, 0)

        self.spans = stored(
            sa.select(
                steps.c.id,
                steps.c.at,
                before(sa.func.round(sa.func.coalesce(steps.c.gain, steps.c.length * rate))).label("ticks"),
                sa.func.coalesce(ratio(steps.c.gain, steps.c.length), rate).label("slope"),
                before(flag(~known) * steps.c.length).label("estimated"),
                flag(~known).label("is_estimate"),
            ).join_from(steps, self.rates, sa.and_(self.rates.c.asset_id == steps.c.asset_id, rate.is_not(None))),
            "spans",
            key="id",
        )

    def _steps(self, selection: Selection, stints: sa.FromClause) -> sa.FromClause:
        """From each reading to the next. The gain is unknown after the last, and on the way to a reset."""
        reading = table_of(MeterReading)
        at = microseconds(reading.c.time)

        def following(value: Expression) -> Expression:
            return sa.func.lead(value).over(partition_by=reading.c.asset_id, order_by=(reading.c.time, reading.c.reset))

        ticks = sa.func.round(reading.c.value * self.ticks_per_unit)
        query = sa.select(
            reading.c.id,
            reading.c.asset_id,
            reading.c.reset,
            at.label("at"),
            (following(at) - at).label("length"),
            (following(sa.case((flag(reading.c.reset) == 0, ticks))) - ticks).label("gain"),
        ).where(
            reading.c.meter == self.name,
            reading.c.time <= moment(selection.as_of),
            reading.c.asset_id.in_(sa.select(stints.c.asset_id)),
        )
        return stored(query, "steps")

    def read(self, source: sa.FromClause, asset: Expression, time: Expression) -> ClockValue:
        reading, span, mean = table_of(MeterReading), self.spans.alias(), self.rates.alias()
        last_reading = (
            sa.select(reading.c.id)
            .where(reading.c.asset_id == asset, reading.c.meter == self.name, reading.c.time <= time)
            .order_by(reading.c.time.desc(), reading.c.reset.desc())
            .limit(1)
            .correlate_except(reading)
            .scalar_subquery()
        )
        since_reading, since_first = microseconds(time) - span.c.at, microseconds(time) - mean.c.first_at
        value = ClockValue(
            source.outerjoin(mean, mean.c.asset_id == asset).outerjoin(span, span.c.id == last_reading),
            sa.func.round(sa.func.coalesce(span.c.ticks + since_reading * span.c.slope, since_first * mean.c.rate)),
            sa.func.coalesce(span.c.estimated + since_reading * span.c.is_estimate, since_first),
            mean.c.rate.is_(None),
        )
        if not self.assembled:
            return value
        # A child that has not served has no asset, and needs none: its clock stands still.
        ticks, estimated = (sa.case((asset.is_(None), 0), else_=each) for each in (value.ticks, value.estimated))
        return replace(value, ticks=ticks, estimated=estimated)

    def monthly_readings(self, parameters: Parameters) -> pd.DataFrame:
        """Each asset's last in every 30 days, in order: `asset_id`, `at` in microseconds, and the clock's `value`."""
        steps, spans = self.steps.c, self.spans.c
        month = sa.func.round(ratio(spans.at, 30 * Calendar.ticks_per_unit))
        joined = self.spans.join(self.steps, steps.id == spans.id)
        c = sa.select(steps.asset_id, spans.at, spans.ticks, month.label("month")).select_from(joined).subquery().c
        value = ratio(sa.func.max(c.ticks), self.ticks_per_unit)
        query = sa.select(c.asset_id, sa.func.max(c.at).label("at"), value.label("value"))
        return fetch(query.group_by(c.asset_id, c.month).order_by(c.asset_id, c.month), parameters)

    def recent_usage(self, parameters: Parameters) -> pd.Series:
        """By asset: the meter's gain a day over the last year for which its readings give the gain."""
        c, day = self.steps.c, Calendar.ticks_per_unit
        query = sa.select(c.asset_id, (c.at + c.length).label("end"), c.length, c.gain)
        query = query.where(c.gain.is_not(None), c.length > 0)
        steps = fetch(query, parameters).set_index("asset_id").astype("float64")
        since = steps["end"].groupby(level=0).transform("max") - _RECENT_DAYS * day
        recent = (steps["end"] - since).clip(lower=0, upper=steps["length"])
        gain = steps["gain"] / self.ticks_per_unit * (recent / steps["length"])
        return gain.groupby(level=0).sum() / recent.groupby(level=0).sum() * day


Clock = Calendar | Meter


def clock_for(selection: Selection, stints: sa.FromClause) -> Clock:
    return Calendar() if selection.scale == DAYS else Meter(selection, stints)
