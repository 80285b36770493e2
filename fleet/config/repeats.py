"""Keeping a lasting fault, such as a full disk, from flooding the log."""

import logging
import threading

_QUIET_SECONDS = 60
_MOST_REMEMBERED = 1000


class RepeatFilter(logging.Filter):
    """Lets a warning or an error through once a minute. It then says how often it was left out."""

    def __init__(self) -> None:
        super().__init__()
        # When each was last written, and how often it has come since.
        self._seen: dict[tuple[str, ...], tuple[float, int]] = {}
        self._turn = threading.Lock()

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING:
            return True
        key = _sameness(record)
        with self._turn:
            written, repeats = self._seen.pop(key, (-_QUIET_SECONDS, 0))
            is_repeat = 0 <= record.created - written < _QUIET_SECONDS
            self._seen[key] = (written, repeats + 1) if is_repeat else (record.created, 0)
            if len(self._seen) > _MOST_REMEMBERED:
                del self._seen[next(iter(self._seen))]
        if repeats and not is_repeat:
            record.msg, record.args = (
                f"{record.getMessage()} [and {repeats:,} more like it since it was last logged]",
                (),
            )
        return not is_repeat


def _sameness(record: logging.LogRecord) -> tuple[str, ...]:
    """One exception is one fault, whichever job or request met it."""
    if record.exc_info and (error := record.exc_info[1]):
        return record.name, str(record.msg), type(error).__name__, str(error).partition("\n")[0]
    return record.name, record.getMessage()
