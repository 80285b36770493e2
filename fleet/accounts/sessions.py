"""Django's sessions in the database, but for those that were changed while it was busy."""

from typing import Any

from django.contrib.sessions.backends import db
from django.contrib.sessions.backends.base import UpdateError
from django.db import connection, transaction

from fleet.accounts import meanwhile

_ENDED = "ended"


class SessionStore(db.SessionStore):
    def load(self) -> dict[str, Any]:
        if (kept := _kept(self.session_key)) is None:
            return super().load()
        if kept == _ENDED:
            self._session_key = None
            return {}
        return self.decode(kept)

    def exists(self, session_key: str) -> bool:
        return _kept(session_key) is not None or super().exists(session_key)

    def save(self, must_create: bool = False) -> None:
        def in_database() -> None:
            # Begun here, since Django would take a busy database for a session that has been deleted.
            with transaction.atomic():
                db.SessionStore.save(self, must_create)

        if self.session_key is None or connection.vendor != "sqlite":
            super().save(must_create)
            return
        # It may have been ended while this request was served.
        if (kept := _kept(self.session_key)) == _ENDED or not (must_create or self.exists(self.session_key)):
            raise UpdateError
        if kept is not None or not meanwhile.written(in_database):
            data = self.encode(self._get_session(no_load=must_create))  # type: ignore[attr-defined]
            meanwhile.files("sessions").set(self.session_key, data, self.get_expiry_age())

    def delete(self, session_key: str | None = None) -> None:
        if (key := session_key or self.session_key) is None:
            return
        if not meanwhile.written(lambda: db.SessionStore.delete(self, key)):
            meanwhile.files("sessions").set(key, _ENDED, self.get_session_cookie_age())
        elif _kept(key) is not None:
            meanwhile.files("sessions").delete(key)


def _kept(key: str | None) -> str | None:
    return meanwhile.kept("sessions", key)
