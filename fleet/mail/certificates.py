"""Checking a server's certificate."""

import ssl

from django.conf import settings


def checking_context() -> ssl.SSLContext:
    """Trusts the system's authorities, and those of FLEETLIFE_CA_FILE."""
    context = ssl.create_default_context()
    if settings.CA_FILE:
        context.load_verify_locations(settings.CA_FILE)
    return context


def explained(fault: Exception) -> str:
    """The fault's text, or for a refused certificate what to do."""
    for cause in (fault, getattr(fault, "reason", None)):
        if isinstance(cause, ssl.SSLCertVerificationError):
            return (
                f"Its certificate was refused ({cause.verify_message.rstrip('.')}). Use the name that is on the "
                "certificate, and set FLEETLIFE_CA_FILE if your company issued it."
            )
    return str(fault) or type(fault).__name__
