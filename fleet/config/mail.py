"""Where mail goes, from EMAIL_URL and the variables that begin FLEETLIFE_MAIL_. docs/mail.md describes them."""

import os
import re
from email.utils import parseaddr
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, unquote, urlsplit

import environ
from django.core.exceptions import ImproperlyConfigured

from fleet.mail.oauth import Application

_PORTS = {"smtp": 25, "smtp+tls": 587, "smtp+ssl": 465, "smtp+insecure": 25}
_TIMEOUT_SECONDS = 60
_WINDOWS = os.name == "nt"
_OAUTH = ("FLEETLIFE_MAIL_TOKEN_URL", "FLEETLIFE_MAIL_CLIENT_ID", "FLEETLIFE_MAIL_CLIENT_SECRET")
_MICROSOFT_365 = "https://outlook.office365.com/.default"
# The address may hold a password, so no message repeats it.
_FORMS = (
    "EMAIL_URL must read smtp://HOST:PORT, smtp+tls://USER:PASSWORD@HOST:PORT (STARTTLS), smtp+ssl://... (TLS from the "
    "start) or filemail:///FOLDER. In a password, write / ? # % [ and ] as %2F %3F %23 %25 %5B and %5D."
)


def mail_settings(env: environ.Env, home: Path) -> dict[str, Any]:
    sender = env.str("FLEETLIFE_MAIL_FROM", "") or "fleetlife <fleetlife@localhost>"
    if not (sender.isprintable() and all(parseaddr(sender)[1].rpartition("@"))):
        raise ImproperlyConfigured(f"FLEETLIFE_MAIL_FROM: {sender!r} is not an address such as reports@example.com.")
    url = env.str("EMAIL_URL", "").strip()
    if url and not url.lower().startswith("filemail:"):
        return {"DEFAULT_FROM_EMAIL": sender, **_server(url, _application(env))}
    return {
        "DEFAULT_FROM_EMAIL": sender,
        "EMAIL_BACKEND": "fleet.mail.folder.FolderBackend",
        "EMAIL_FILE_PATH": _folder(url) if url else home / "mail",
    }


def _folder(url: str) -> Path:
    """All that follows the scheme is the path, with any ? and # in it."""
    rest = unquote(url.partition(":")[2])
    if _WINDOWS and re.match(r"/*[A-Za-z]:", rest):
        return Path(rest.lstrip("/"))
    path = rest.removeprefix("//")
    if not path or (path != rest and not path.startswith("/")):
        raise ImproperlyConfigured(_FORMS)
    return Path(path)


def _server(url: str, application: Application | None) -> dict[str, Any]:
    parts = _split(url)
    # An option, such as ?tls=True, would go unheeded.
    if not parts or parts.scheme not in _PORTS or parts.path.strip("/") or parts.query or parts.fragment:
        raise ImproperlyConfigured(_FORMS)
    # Bytes that are not UTF-8 reach the server as they were written.
    user, password = (unquote(each or "", errors="surrogateescape") for each in (parts.username, parts.password))
    if application and (password or not user or parts.scheme == "smtp+insecure"):
        raise ImproperlyConfigured(
            "With FLEETLIFE_MAIL_TOKEN_URL, EMAIL_URL names the mailbox and has no password: "
            "smtp+tls://reports%40example.com@HOST."
        )
    return {
        "EMAIL_BACKEND": "fleet.mail.smtp.SmtpBackend",
        "EMAIL_HOST": parts.hostname,
        "EMAIL_PORT": parts.port or _PORTS[parts.scheme],
        "EMAIL_HOST_USER": user,
        "EMAIL_HOST_PASSWORD": password,
        "EMAIL_OAUTH": application,
        "EMAIL_USE_TLS": parts.scheme == "smtp+tls" or (parts.scheme == "smtp" and bool(password or application)),
        "EMAIL_USE_SSL": parts.scheme == "smtp+ssl",
        "EMAIL_TIMEOUT": _TIMEOUT_SECONDS,
    }


def _application(env: environ.Env) -> Application | None:
    # `env.str` would take a secret that begins with $ for the name of another variable.
    given = {name: env.ENVIRON.get(name, "").strip() for name in _OAUTH}
    if not any(given.values()):
        return None
    if missing := [name for name, value in given.items() if not value]:
        raise ImproperlyConfigured(f"To log in to the mail server with OAuth, also set {' and '.join(missing)}.")
    token_url, client_id, client_secret = given.values()
    if not (parts := _split(token_url)) or parts.scheme != "https" or "@" in parts.netloc:
        raise ImproperlyConfigured(
            "FLEETLIFE_MAIL_TOKEN_URL must read like https://login.microsoftonline.com/TENANT/oauth2/v2.0/token."
        )
    return Application(token_url, client_id, client_secret, env.str("FLEETLIFE_MAIL_SCOPE", "") or _MICROSOFT_365)


def _split(url: str) -> SplitResult | None:
    """None unless it has a host, and a number for any port."""
    try:
        parts = urlsplit(url)
        return parts if parts.port != 0 and parts.hostname else None
    except ValueError:
        return None
