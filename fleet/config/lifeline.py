"""A child process that ends with its parent, on every system.

The parent holds the other end of the child's standard input. However the parent ends, that pipe closes.
"""

import os
import select
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

_LOOK_SECONDS = 0.2


def start(command: list[str]) -> subprocess.Popen[bytes]:
    """In a group of its own, so that Ctrl-C reaches only the parent. The child must call `follow_parent`."""
    group = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
    return subprocess.Popen(
        command, bufsize=0, stdin=subprocess.PIPE, stdout=sys.stderr, start_new_session=True, creationflags=group
    )


def ask_to_stop(child: subprocess.Popen[bytes]) -> None:
    """The child gets SIGTERM. Windows cannot send that to another process, so there the child raises it itself."""
    if sys.platform != "win32":
        child.terminate()
    elif child.stdin:
        with suppress(OSError):
            child.stdin.write(b".")


def follow_parent() -> None:
    threading.Thread(target=_follow, daemon=True).start()


def _follow() -> None:
    while _next_byte():
        signal.raise_signal(signal.SIGTERM)
    os._exit(0)


def _next_byte() -> bytes:
    """Nothing if the pipe has closed.

    It never waits inside a read. On Windows that would hold up every other use of standard input, and the libraries
    that NumPy and SciPy load make one: their import would hang.
    """
    pipe = sys.stdin.fileno()
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        try:
            while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe))[0]:
                time.sleep(_LOOK_SECONDS)
        except OSError:
            return b""
    else:
        select.select([pipe], [], [])
    return os.read(pipe, 1)
