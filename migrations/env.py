"""Alembic runs this inside the publication's transaction. It is given no tables but the warehouse's own."""

from alembic import context

given = context.config.attributes
context.configure(connection=given["connection"], version_table=given["version_table"])
context.run_migrations()
