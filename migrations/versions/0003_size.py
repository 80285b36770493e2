"""The attribute that measures a type's units."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("component_types", sa.Column("size_attribute", sa.Text()))
