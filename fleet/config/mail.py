"""Where mail goes, from EMAIL_URL and FLEETLIFE_MAIL_FROM. docs/reports.md describes both."""

from email.utils import parseaddr
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured

_PORTS = {"smtp": 25, "smtp+tls": 587, "smtp+ssl": 465}
_TIMEOUT_SECONDS = 60
# The address may hold a password, so no message repeats it.
_FORMS = (
    "EMAIL_URL must read smtp://HOST:PORT, smtp+tls://USER:PASSWORD@HOST:PORT (STARTTLS), smtp+ssl://... (TLS from the "
    "start) or filemail:///FOLDER. In a password, write / ? # and % as %2F %3F %23 and %25."
)


def mail_settings(env: environ.Env, home: Path) -> dict[str, Any]:
    sender = env.str("FLEETLIFE_MAIL_FROM", "") or "fleetlife <fleetlife@localhost>"
    if not (sender.isprintable() and all(parseaddr(sender)[1].rpartition("@"))):
        raise ImproperlyConfigured(f"FLEETLIFE_MAIL_FROM: {sender!r} is not an address such as reports@example.com.")
    url = env.str("EMAIL_URL", "")
    return {"DEFAULT_FROM_EMAIL": sender, **(_route(url) if url else _folder(home / "mail"))}


def _folder(path: Path) -> dict[str, Any]:
    return {"EMAIL_BACKEND": "fleet.mail.folder.FolderBackend", "EMAIL_FILE_PATH": path}


def _route(url: str) -> dict[str, Any]:
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        raise ImproperlyConfigured(_FORMS) from None
    if parts.scheme == "filemail" and parts.path and not parts.netloc:
        return _folder(Path(unquote(parts.path)))
    # An option that went unheeded, such as ?tls=True, would send the password in the clear.
    if parts.scheme not in _PORTS or not parts.hostname or parts.path.strip("/") or parts.query or parts.fragment:
        raise ImproperlyConfigured(_FORMS)
    return {
        "EMAIL_BACKEND": "django.core.mail.backends.smtp.EmailBackend",
        "EMAIL_HOST": parts.hostname,
        "EMAIL_PORT": port or _PORTS[parts.scheme],
        "EMAIL_HOST_USER": unquote(parts.username or ""),
        "EMAIL_HOST_PASSWORD": unquote(parts.password or ""),
        "EMAIL_USE_TLS": parts.scheme == "smtp+tls",
        "EMAIL_USE_SSL": parts.scheme == "smtp+ssl",
        "EMAIL_TIMEOUT": _TIMEOUT_SECONDS,
    }
