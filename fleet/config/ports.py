"""Whether another program is using a port."""

import socket

_LOOPBACKS = {"0.0.0.0": "127.0.0.1", "*": "127.0.0.1", "": "127.0.0.1", "::": "::1"}
# Windows takes two seconds to say that nothing listens. A listener on this machine answers at once.
_PATIENCE_SECONDS = 0.25


def is_taken(host: str, port: int) -> bool:
    """Binding does not tell. Windows lets waitress share a port, and macOS lets one address be split off from all."""
    if not port:
        return False
    host = _LOOPBACKS.get(host, host)
    try:
        # Only an address of this machine can be a source, so no other machine is called.
        socket.create_connection((host, port), _PATIENCE_SECONDS, source_address=(host, 0)).close()
    except (OSError, ValueError):
        return False
    return True
