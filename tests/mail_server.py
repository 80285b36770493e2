"""An SMTP server and a server of OAuth tokens on loopback, for a test's own mail."""

import json
import secrets
import socket
import threading
from base64 import b64decode
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import SMTP, AuthResult


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Inbox:
    """`refusals` maps an address, or one of AUTH, MAIL and DATA, to the server's reply to it.

    `logins` has the mechanism, user and secret of each try, and whether it was encrypted.
    """

    def __init__(self, port):
        self.port, self.messages, self.envelopes, self.refusals = port, [], [], {}
        self.logins, self.secrets = [], set()

    def authenticate(self, server, session, envelope, mechanism, given):
        user, secret = (each.decode(errors="surrogateescape") for each in given)
        self.logins.append((mechanism, user, secret, bool(server.transport.get_extra_info("ssl_object"))))
        refusal = self.refusals.get("AUTH")
        return AuthResult(success=secret in self.secrets and not refusal, handled=False, message=refusal)

    async def auth_XOAUTH2(self, server, arguments):  # noqa: N802
        answer = b64decode(arguments[1]) if arguments[1:] else await server.challenge_auth("")
        user, bearer, *end = answer.split(b"\x01")
        assert (user[:5], bearer[:12], end) == (b"user=", b"auth=Bearer ", [b"", b""])
        result = self.authenticate(server, None, None, "XOAUTH2", (user[5:], bearer[12:]))
        if not result.success:
            await server.challenge_auth('{"status": "401"}')
        return result

    async def handle_MAIL(self, server, session, envelope, address, options):  # noqa: N802
        if self.secrets and not session.authenticated:
            return "530 Log in first"
        envelope.mail_from = address
        return self.refusals.get("MAIL", "250 OK")

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address in self.refusals:
            return self.refusals[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        if "DATA" in self.refusals:
            return self.refusals["DATA"]
        self.envelopes += envelope.rcpt_tos
        self.messages.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"


class _Smtp(SMTP):
    line_length_limit = 12288  # RFC 4954, for an answer to a challenge. A command still has 512.


class _Controller(Controller):
    def factory(self):
        return _Smtp(self.handler, **self.SMTP_kwargs)


@contextmanager
def mail_server(port=None, **options):
    """It takes a login without TLS too. `tls_context` has it offer STARTTLS, and `ssl_context` speak only TLS."""
    inbox = Inbox(port or free_port())
    options |= {"authenticator": inbox.authenticate, "auth_require_tls": False, "server_hostname": "localhost"}
    controller = _Controller(inbox, hostname="127.0.0.1", port=inbox.port, ready_timeout=60, **options)
    controller.start()
    try:
        yield inbox
    finally:
        controller.stop()


class _Tokens(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        server.forms.append(dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode())))
        token = secrets.token_urlsafe(server.token_bytes)
        status, body = server.answer or (200, {"token_type": "Bearer", "expires_in": 3599, "access_token": token})
        server.inbox.secrets.add(token)
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

    def log_message(self, *arguments):
        pass


@contextmanager
def token_server(inbox, context, port=0):
    """Issues tokens that `inbox` takes, unless its `answer` is set to a status and a body. `forms` are the requests."""
    with HTTPServer(("127.0.0.1", port), _Tokens) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        server.inbox, server.forms, server.answer, server.token_bytes = inbox, [], None, 1500
        server.url = f"https://127.0.0.1:{server.server_port}/tenant/oauth2/v2.0/token"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
