"""A folder for the making or restoring of a backup. It holds a whole database, so it must not outlast its use."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from filelock import FileLock

_PREFIX, _LOCK = ".fleetlife-", "owner.lock"
_PURPOSES = ("backup", "restore")
# Its standard input closes however this process ends.
_REMOVER = "import shutil, sys; sys.stdin.buffer.read(); shutil.rmtree(sys.argv[1], ignore_errors=True)"


@dataclass(frozen=True)
class Scratch:
    """The folder stays for as long as any process has `tether` open."""

    folder: Path
    tether: IO[bytes] | None


@contextmanager
def scratch(parent: Path, purpose: str) -> Iterator[Scratch]:
    sweep(parent)
    folder = Path(tempfile.mkdtemp(prefix=f"{_PREFIX}{purpose}-", dir=parent))
    # In a group of its own, so that what ends this command does not end it too.
    apart: dict[str, Any] = {
        "start_new_session": True,
        "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    }
    command = [sys.executable, "-I", "-S", "-c", _REMOVER, str(folder)]
    try:
        with subprocess.Popen(command, stdin=subprocess.PIPE, **apart) as remover, FileLock(folder / _LOCK):
            yield Scratch(folder, remover.stdin)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def sweep(parent: Path) -> None:
    """Remove those that a power cut has left."""
    for folder in (each for purpose in _PURPOSES for each in parent.glob(f"{_PREFIX}{purpose}-*")):
        # Failing to get the lock is an OSError too.
        with suppress(OSError):
            # Its owner takes the lock before it puts anything else there.
            if any(each.name != _LOCK for each in folder.iterdir()):
                with FileLock(folder / _LOCK, timeout=0):
                    pass
                shutil.rmtree(folder)
