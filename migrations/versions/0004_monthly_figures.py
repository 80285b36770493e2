"""Availability, downtime and repair times by month, and downtime and cost by mode and asset."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "monthly_figures",
        sa.Column("publication_id", sa.BigInteger(), nullable=False),
        sa.Column("component_type", sa.Text(), nullable=False),
        sa.Column("as_of", sa.DateTime(timezone=True)),
        sa.Column("age_unit", sa.Text()),
        sa.Column("period", sa.Text(), nullable=False),
        sa.Column("time_zone", sa.Text()),
        sa.Column("partial", sa.Integer()),
        sa.Column("exposure", sa.Double()),
        sa.Column("failures", sa.BigInteger()),
        *(sa.Column(name, sa.Double()) for name in ("mtbf", "mttr", "repair_hours_median", "repair_hours_p90")),
        *(sa.Column(name, sa.Double()) for name in ("service_hours", "downtime_hours", "availability", "cost")),
        sa.PrimaryKeyConstraint("component_type", "period"),
        comment="One row for each type and month: failures, repair times, downtime, availability and cost",
    )
    op.create_table(
        "losses",
        sa.Column("publication_id", sa.BigInteger(), nullable=False),
        sa.Column("component_type", sa.Text()),
        sa.Column("as_of", sa.DateTime(timezone=True)),
        *(sa.Column(name, sa.Text()) for name in ("age_unit", "grouped_by", "name")),
        sa.Column("failures", sa.BigInteger()),
        *(sa.Column(name, sa.Double()) for name in ("downtime_hours", "cost")),
        comment="The failures, downtime and cost of those months, once by mode and once by asset",
    )
