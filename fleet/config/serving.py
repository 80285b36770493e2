"""The web server, the worker and the scheduler, together."""

import signal
import subprocess
import sys
import threading
import time
from typing import Any

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.db import connections
from waitress import create_server

from fleet.config import lifeline, ports
from fleet.config.writer_limit import THREADS
from fleet.jobs import relief

_LOOK_SECONDS, _RESTART_SECONDS = 1, 5
_BEHIND_PROXY = {"trusted_proxy": "*", "trusted_proxy_headers": "x-forwarded-for x-forwarded-proto"}


def listen(host: str, port: int) -> tuple[Any, str]:
    """Take the port. Return the server and its address."""
    proxy = _BEHIND_PROXY if settings.HTTPS else {}
    try:
        if ports.is_taken(host, port):
            raise OSError("the address is already in use")
        server = create_server(
            get_wsgi_application(), host=host, port=port, threads=THREADS, ident="fleetlife", **proxy
        )
    except (OSError, ValueError) as error:
        raise OSError(f"Cannot listen on {host}, port {port}: {error}. Choose another with --port.") from None
    port = server.effective_port if hasattr(server, "effective_port") else server.effective_listen[0][1]
    shown = "127.0.0.1" if host == "0.0.0.0" else f"[{host}]" if ":" in host else host
    return server, f"http://{shown}:{port}/"


def serve(server: Any) -> None:
    """Run until interrupted or terminated."""
    connections.close_all()
    # A shell starts background jobs with SIGINT ignored. SIGBREAK is Windows' Ctrl-Break.
    for stop in (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGBREAK", signal.SIGTERM)):
        signal.signal(stop, signal.default_int_handler)
    children = {role: _child(role) for role in ("worker", "scheduler")}
    threading.Thread(target=server.run, daemon=True).start()
    try:
        while True:
            time.sleep(_LOOK_SECONDS)
            _tend(children)
    except KeyboardInterrupt:
        pass
    finally:
        for child in children.values():
            lifeline.ask_to_stop(child)
        for child in children.values():
            _await_exit(child)


def _tend(children: dict[str, subprocess.Popen[bytes]]) -> None:
    for role, child in list(children.items()):
        if child.poll() is None:
            continue
        time.sleep(_RESTART_SECONDS)
        if role == "relief":
            del children[role]
        else:
            print(f"The {role} stopped with status {child.returncode}. Starting it again.", file=sys.stderr)
            children[role] = _child(role)
    if "relief" not in children and relief.is_needed():
        children["relief"] = _child("relief")


def _child(role: str) -> subprocess.Popen[bytes]:
    # -P keeps a folder named "fleet" in the working directory from being imported instead of ours.
    return lifeline.start([sys.executable, "-P", "-m", "fleet.config.background", role])


def _await_exit(child: subprocess.Popen[bytes]) -> None:
    """Give a run in progress a moment to finish. One that is cut short is marked as failed later."""
    try:
        child.wait(timeout=3)
    except subprocess.TimeoutExpired:
        child.kill()
