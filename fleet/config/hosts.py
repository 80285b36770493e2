"""The names and ports under which browsers reach the server, from FLEETLIFE_HOSTS."""

import re
from collections.abc import Callable
from contextlib import suppress
from ipaddress import IPv6Address
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.http import HttpRequest, HttpResponse
from django.http.request import validate_host
from django.utils.encoding import punycode

_USUAL_PORTS = {"http": 80, "https": 443}


def host_settings(text: str, *, https: bool) -> dict[str, Any]:
    """Each entry is a name, NAME:PORT or a whole address."""
    ports: dict[str, set[int | None]] = {}
    origins = []
    for entry in re.findall(r"[^\s,;]+", text):
        scheme, name, port = _parts(entry, "https" if https else "http")
        ports.setdefault(name, set()).add(port)
        # A name that stands for many is not trusted to send forms: some of the many may be other programs.
        if (port or "://" in entry) and not name.startswith((".", "*")):
            origins.append(f"{scheme}://{name}:{port}" if port else f"{scheme}://{name}")
    return {
        "ALLOWED_HOSTS": ["localhost", "127.0.0.1", "[::1]", *ports],
        "CSRF_TRUSTED_ORIGINS": origins,
        "PUBLIC_PORTS": {name: port for name, (port, *others) in ports.items() if port and not others},
    }


def _parts(entry: str, scheme: str) -> tuple[str, str, int | None]:
    """As a browser writes them: the name in ASCII, and no port if it is the usual one."""
    with suppress(ValueError):
        entry = f"[{IPv6Address(entry)}]"
    with suppress(ValueError):
        parts = urlsplit(entry if "://" in entry else f"{scheme}://{entry}")
        if parts.scheme in _USUAL_PORTS and (name := parts.hostname):
            name = f"[{name}]" if ":" in name else ".".join(map(punycode, name.rstrip(".").split(".")))
            return parts.scheme, name, None if parts.port == _USUAL_PORTS[parts.scheme] else parts.port
    raise ImproperlyConfigured(f"FLEETLIFE_HOSTS: {entry!r} is not like fleet.example.com or fleet.example.com:8443.")


def restore_port(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """nginx's `$host` has no port. Without it forms are refused, and QR labels and the API's links lead nowhere."""

    def respond(request: HttpRequest) -> HttpResponse:
        ports = settings.PUBLIC_PORTS  # type: ignore[misc]
        host = request.META.get("HTTP_HOST", "").lower()
        if host and not re.search(r":\d+$", host):
            # The longest pattern is the most particular.
            names = [name for name in settings.ALLOWED_HOSTS if validate_host(host, [name])]
            if port := ports.get(host if host in names else max(names, key=len, default="")):
                request.META["HTTP_HOST"] = f"{host}:{port}"
        return get_response(request)

    return respond
