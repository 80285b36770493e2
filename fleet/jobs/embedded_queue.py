"""Kombu's queue on SQLite, which here waits for room on a full disk."""

import logging
from queue import Empty
from typing import Any

from kombu.transport import sqlalchemy as transport
from sqlalchemy.exc import OperationalError

logger = logging.getLogger(__name__)


class Channel(transport.Channel):
    def _get(self, queue: str, timeout: float | None = None) -> Any:
        """Celery would take the error for a lost connection, and connect again as fast as it could."""
        try:
            return super()._get(queue)
        except OperationalError as error:
            self.session.rollback()
            logger.error("No job can be taken from the queue: %s", error.orig)
            raise Empty from None


class Transport(transport.Transport):
    Channel = Channel
