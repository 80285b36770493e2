"""Tables for BI tools, in a database of their own.

Their Alembic revisions are in the project's top-level `migrations`. Those here are Django's, for the publishing jobs.
"""
