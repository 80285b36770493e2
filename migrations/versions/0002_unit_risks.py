"""The ranking of units in service, and the verdict of the forecast behind it."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("component_types", sa.Column("forecast_verdict", sa.Text()))
    op.create_table(
        "unit_risks",
        sa.Column("publication_id", sa.BigInteger(), nullable=False),
        sa.Column("component_type", sa.Text(), nullable=False),
        sa.Column("as_of", sa.DateTime(timezone=True)),
        sa.Column("age_unit", sa.Text()),
        sa.Column("unit", sa.Text(), nullable=False),
        *(sa.Column(name, sa.Text()) for name in ("serial", "asset", "position")),
        *(sa.Column(name, sa.Integer()) for name in ("risk_rank", "months")),
        *(sa.Column(name, sa.Double()) for name in ("age", "chance", "lower_limit", "upper_limit", "confidence")),
        *(sa.Column(name, sa.Double()) for name in ("expected", "cost")),
        sa.Column("reason", sa.Text()),
        sa.PrimaryKeyConstraint("component_type", "unit"),
        comment="One row for each unit in service: its chance of failing in the coming months, by the default forecast",
    )
