"""Sending mail: one message to each recipient, so that a refused address holds up nobody else.

A message is noted as sent only after the server has taken it. A sender that dies in between leaves it to be sent
again, under the same Message-ID: SMTP has no way to deliver exactly once.
"""

import logging
import smtplib
import uuid
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from email.utils import parseaddr
from pathlib import Path
from typing import Any, TypeVar

from django.conf import settings
from django.core.mail import EmailMessage, EmailMultiAlternatives, get_connection
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.encoding import punycode

from fleet.mail import courier
from fleet.mail.folder import FolderBackend
from fleet.mail.models import Mail
from fleet.mail.oauth import TokenError

M = TypeVar("M", bound=Mail)

# The pause doubles from a minute to six hours, so twenty attempts outlast a weekend.
MOST_ATTEMPTS = 20
_LONGEST_PAUSE = timedelta(hours=6)
_ATTEMPTS_IF_REFUSED_FOR_GOOD = 3
# Longer than a conversation with a server in which each step all but times out.
_SENDER_PRESUMED_DEAD_AFTER = timedelta(minutes=10)
_INTERRUPTED = "The worker stopped while it was sending this."
logger = logging.getLogger(__name__)


def folder() -> Path | None:
    """Where mail is saved, if it goes to no server."""
    connection = get_connection()
    return connection.folder if isinstance(connection, FolderBackend) else None


def new_message_id(prefix: object) -> str:
    """The prefix begins the name of its file in the mail folder."""
    domain = punycode(parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition("@")[2])
    return f"<{prefix}.{uuid.uuid4().hex}@{domain}>"


def message(mail: Mail, subject: str, body: str) -> EmailMultiAlternatives:
    return EmailMultiAlternatives(
        # A mail program would decode what follows "=?" as though it were part of the header's own syntax.
        subject=_one_line(subject).replace("=?", "= ?"),
        body=body,
        to=[mail.address],
        headers={"Message-ID": mail.message_id, "Auto-Submitted": "auto-generated"},
    )


def send_due(mails: QuerySet[M], compose: Callable[[M], EmailMessage]) -> None:
    """In a worker it returns at once, and the mail follows."""
    if _due(mails).exists():
        courier.dispatch(lambda: _send_each(mails, compose))


def try_again(mails: QuerySet[M], **changes: Any) -> int:
    """Make those that have not got through due at once, and count them."""
    troubled = mails.filter(status__in=[Mail.Status.WAITING, Mail.Status.FAILED]).exclude(error="")
    return troubled.update(status=Mail.Status.WAITING, attempts=0, next_attempt=timezone.now(), error="", **changes)


def _due(mails: QuerySet[M]) -> QuerySet[M]:
    return mails.filter(status=Mail.Status.WAITING, next_attempt__lte=timezone.now())


def _send_each(mails: QuerySet[M], compose: Callable[[M], EmailMessage]) -> None:
    """A server that does not answer costs one time-out, not one a message."""
    unreachable, most_if_unreachable = "", MOST_ATTEMPTS
    for mail in list(_due(mails)):
        if not _claim(mail):
            continue
        if unreachable:
            _failed(mail, unreachable, most_if_unreachable)
            continue
        connection = get_connection()
        try:
            connection.open()
        except Exception as fault:
            unreachable = f"Cannot use the mail server {settings.EMAIL_HOST}:{settings.EMAIL_PORT}: {_cause(fault)}"
            _failed(mail, unreachable, most_if_unreachable := _most_attempts(fault))
            continue
        try:
            connection.send_messages([compose(mail)])
        except smtplib.SMTPRecipientsRefused as refusal:
            reply = smtplib.SMTPResponseException(*next(iter(refusal.recipients.values())))
            _failed(mail, f"The server refused this address: {_cause(reply)}", _most_attempts(reply))
        except Exception as fault:
            _failed(mail, f"Not sent: {_cause(fault)}", _most_attempts(fault))
            if isinstance(fault, smtplib.SMTPServerDisconnected):
                return
        else:
            status = Mail.Status.SAVED if folder() else Mail.Status.SENT
            type(mail)._default_manager.filter(pk=mail.pk).update(status=status, sent_at=timezone.now(), error="")
        finally:
            # A server that fails to say goodbye still has the message.
            with suppress(OSError):
                connection.close()


def _unchanged(mail: Mail) -> QuerySet[Any]:
    waiting = type(mail)._default_manager.filter(pk=mail.pk, status=Mail.Status.WAITING)
    return waiting.filter(next_attempt=mail.next_attempt)


def _claim(mail: Mail) -> bool:
    """Take it by putting off its next attempt, which comes if this sender dies."""
    if mail.attempts >= MOST_ATTEMPTS:
        _unchanged(mail).update(status=Mail.Status.FAILED, error=_INTERRUPTED)
        return False
    unchanged = _unchanged(mail)
    mail.attempts += 1
    mail.next_attempt = timezone.now() + _SENDER_PRESUMED_DEAD_AFTER
    return bool(unchanged.update(attempts=mail.attempts, next_attempt=mail.next_attempt, error=""))


def _failed(mail: Mail, error: str, most_attempts: int) -> None:
    logger.warning("Mail %s to %s: %s", mail.message_id, mail.address, error)
    _unchanged(mail).update(
        status=Mail.Status.FAILED if mail.attempts >= most_attempts else Mail.Status.WAITING,
        next_attempt=timezone.now() + min(timedelta(minutes=2 ** (mail.attempts - 1)), _LONGEST_PAUSE),
        error=_one_line(error)[:1000],
    )


def _most_attempts(fault: Exception) -> int:
    """A reply from 500 up is a refusal for good, whether of the login, the sender, the recipient or the message."""
    if isinstance(fault, smtplib.SMTPResponseException):
        for_good = fault.smtp_code >= 500
    else:
        for_good = isinstance(fault, TokenError) and fault.permanent
    return _ATTEMPTS_IF_REFUSED_FOR_GOOD if for_good else MOST_ATTEMPTS


def _cause(fault: Exception) -> str:
    if isinstance(fault, smtplib.SMTPResponseException):
        return _reply(fault.smtp_code, fault.smtp_error)
    return str(fault) or type(fault).__name__


def _reply(code: int, text: bytes | str) -> str:
    return f"{code} {text.decode(errors='replace') if isinstance(text, bytes) else text}"


def _one_line(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
