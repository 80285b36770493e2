"""Django's backend, made fit for a pooler such as pgbouncer, which may give each transaction another connection."""

from typing import Any

from django.db.backends.postgresql import base


class DatabaseWrapper(base.DatabaseWrapper):
    def chunked_cursor(self) -> Any:
        """A cursor on the server only inside a transaction, so read a very large table in `locking.snapshot`."""
        return super().chunked_cursor() if self.in_atomic_block else self.cursor()
