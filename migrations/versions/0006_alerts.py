"""Alerts, and gaps in the records."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "alerts",
        sa.Column("publication_id", sa.BigInteger(), nullable=False),
        sa.Column("alert_id", sa.BigInteger(), nullable=False, autoincrement=False),
        *(sa.Column(name, sa.Text()) for name in ("component_type", "kind", "status", "headline")),
        *(sa.Column(name, sa.Text()) for name in ("site", "mode", "conditions")),
        *(sa.Column(name, sa.Date()) for name in ("since", "until")),
        *(sa.Column(name, sa.Double()) for name in ("observed", "expected")),
        *(sa.Column(name, sa.DateTime(timezone=True)) for name in ("raised_at", "answered_at")),
        *(sa.Column(name, sa.Text()) for name in ("answered_by", "note")),
        sa.Column("case_id", sa.BigInteger()),
        sa.PrimaryKeyConstraint("alert_id"),
        comment="One row an alert, as it stands now",
    )
    op.create_table(
        "gaps",
        sa.Column("publication_id", sa.BigInteger(), nullable=False),
        *(sa.Column(name, sa.Text()) for name in ("component_type", "site")),
        *(sa.Column(name, sa.Date()) for name in ("first_day", "last_day")),
        sa.Column("note", sa.Text()),
        comment="One row a gap in the records; a null type or site stands for all",
    )
