"""Cases and their actions."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    estimates = (
        f"{name}{end}" for name in ("ratio", "failures_saved", "money_saved") for end in ("", "_lower", "_upper")
    )
    op.create_table(
        "cases",
        sa.Column("publication_id", sa.BigInteger(), nullable=False),
        sa.Column("case_id", sa.BigInteger(), nullable=False, autoincrement=False),
        *(sa.Column(name, sa.Text()) for name in ("title", "description", "component_type", "mode", "conditions")),
        sa.Column("treated", sa.Text()),
        sa.Column("compared", sa.Integer()),
        *(sa.Column(name, sa.Text()) for name in ("owner", "status", "cause_category", "root_cause")),
        *(sa.Column(name, sa.Date()) for name in ("opened_on", "closed_on", "effective_on", "returned_on")),
        *(sa.Column(name, sa.Text()) for name in ("outcome", "verdict")),
        sa.Column("checked_at", sa.DateTime(timezone=True)),
        *(sa.Column(name, sa.Double()) for name in ("failures_after", "expected_after", *estimates, "months_needed")),
        sa.PrimaryKeyConstraint("case_id"),
        comment="One row a case, as it stands now, with the latest check of its fix",
    )
    op.create_table(
        "case_actions",
        sa.Column("publication_id", sa.BigInteger(), nullable=False),
        sa.Column("action_id", sa.BigInteger(), nullable=False, autoincrement=False),
        sa.Column("case_id", sa.BigInteger()),
        *(sa.Column(name, sa.Text()) for name in ("title", "owner")),
        *(sa.Column(name, sa.Date()) for name in ("due_on", "done_on", "effective_on")),
        *(sa.Column(name, sa.Integer()) for name in ("new_part", "overdue")),
        sa.PrimaryKeyConstraint("action_id"),
        comment="One row for each action of a case",
    )
