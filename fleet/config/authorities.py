"""A company's own certificate authorities, and the broker's TLS."""

import ssl
from pathlib import Path
from typing import Any

from django.core.exceptions import ImproperlyConfigured


def ca_file(given: str) -> str | None:
    """FLEETLIFE_CA_FILE, checked at the start rather than when the first mail is due."""
    if not given:
        return None
    path = str(Path(given).expanduser().absolute())
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except ssl.SSLError:
        raise ImproperlyConfigured(
            f"FLEETLIFE_CA_FILE: {path} has no certificate in PEM format, which Windows calls Base-64."
        ) from None
    except OSError as error:
        raise ImproperlyConfigured(f"FLEETLIFE_CA_FILE: cannot read {path}: {error.strerror}.") from None
    return path


def broker_tls(url: str, authorities: str | None) -> dict[str, Any] | None:
    """Left to itself, kombu takes any certificate. Options that begin ssl_ in the address replace these."""
    if not url.lower().startswith("rediss://"):
        return None
    return {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True, "ssl_ca_certs": authorities}
