"""Django's SMTP backend, with a company's CA, passwords in any script, and OAuth."""

import smtplib
import ssl
from base64 import b64encode
from functools import cached_property
from typing import Any

from django.conf import settings
from django.core.mail.backends.smtp import EmailBackend

from fleet.mail.certificates import checking_context, explained
from fleet.mail.oauth import Application

_LONGEST_COMMAND = 510
_CHALLENGE, _LOGGED_IN = 334, 235
_NO_STARTTLS = (
    "It does not offer STARTTLS, so no password was sent. Begin EMAIL_URL with smtp+ssl:// if it has a port for TLS, "
    "or with smtp+insecure:// to send the password unencrypted."
)


class SmtpBackend(EmailBackend):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Given a password, Django would log in by itself.
        self._password, self.password = self.password, ""

    @cached_property
    def ssl_context(self) -> ssl.SSLContext:
        return checking_context()

    def open(self) -> bool | None:
        try:
            opened = super().open()
        except smtplib.SMTPNotSupportedError:
            raise smtplib.SMTPNotSupportedError(_NO_STARTTLS) from None
        except ssl.SSLCertVerificationError as refusal:
            raise smtplib.SMTPException(explained(refusal)) from None
        if opened and (server := self.connection):
            try:
                self._log_in(server)
            except OSError:
                # With no QUIT, for which a silent server would cost a second time-out.
                server.close()
                self.connection = None
                if not self.fail_silently:
                    raise
                return None
        return opened

    def _log_in(self, server: smtplib.SMTP) -> None:
        user, password = self.username, self._password
        if application := getattr(settings, "EMAIL_OAUTH", None):
            self._log_in_with_token(server, application)
        elif not (user and password):
            return
        elif (user + password).isascii():
            server.login(user, password)
        # smtplib can send only ASCII, though RFC 4616 asks for UTF-8.
        elif _offered(server, "PLAIN", "LOGIN") == "PLAIN":
            _authenticate(server, "PLAIN", f"\0{user}\0{password}")
        else:
            _authenticate(server, "LOGIN", user, password)

    def _log_in_with_token(self, server: smtplib.SMTP, application: Application) -> None:
        mechanism = _offered(server, "XOAUTH2")
        token = application.token(self.ssl_context, self.timeout)
        try:
            _authenticate(server, mechanism, f"user={self.username}\1auth=Bearer {token}\1\1")
        except smtplib.SMTPAuthenticationError:
            # It may have been revoked, or issued before the mailbox's permission was.
            application.forget_token()
            raise


def _offered(server: smtplib.SMTP, *mechanisms: str) -> str:
    """The first of these that the server takes."""
    server.ehlo_or_helo_if_needed()
    offered = server.esmtp_features.get("auth", "").upper().split()
    for mechanism in mechanisms:
        if mechanism in offered:
            return mechanism
    raise smtplib.SMTPNotSupportedError(
        f"This login needs {' or '.join(mechanisms)}, and the server offers {', '.join(offered) or 'no login'}."
    )


def _authenticate(server: smtplib.SMTP, mechanism: str, *answers: str) -> None:
    """RFC 4954: the first answer goes with the command if it fits, which Microsoft's tokens do not."""
    lines = [b64encode(answer.encode(errors="surrogateescape")).decode() for answer in answers]
    command = f"AUTH {mechanism}"
    if len(answers) == 1 and len(f"{command} {lines[0]}") <= _LONGEST_COMMAND:
        command += f" {lines.pop()}"
    code, reply = server.docmd(command)
    # XOAUTH2 refuses with one more challenge, and gives its code when that has had an empty answer.
    for line in [*lines, ""]:
        if code == _CHALLENGE:
            code, reply = server.docmd(line)
    if code != _LOGGED_IN:
        raise smtplib.SMTPAuthenticationError(code, reply)
