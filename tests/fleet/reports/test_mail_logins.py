"""Logging in to a mail server: a real one with TLS, on loopback."""

from contextlib import ExitStack
from datetime import date
from pathlib import Path, PureWindowsPath
from urllib.parse import quote

import environ
import pytest
from django.core.exceptions import ImproperlyConfigured
from django.core.mail import send_mail
from django.db.models import Max

from fleet.config import mail as mail_config
from fleet.mail import oauth, sending
from fleet.reports.models import Delivery, Report
from tests.authority import Authority
from tests.mail_server import mail_server, token_server

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data is deprecated")
MAILBOX, SECRET = "reports@example.com", "$s3~cret&+=å"


@pytest.fixture
def authority(tmp_path, settings):
    authority = Authority(tmp_path)
    settings.CA_FILE = str(authority.file)
    return authority


@pytest.fixture
def configure(settings, monkeypatch, tmp_path):
    def configure(url, **variables):
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setenv("EMAIL_URL", url)
        for name, value in variables.items():
            monkeypatch.setenv(f"FLEETLIFE_MAIL_{name.upper()}", value)
        for name, value in mail_config.mail_settings(environ.Env(), tmp_path).items():
            setattr(settings, name, value)

    return configure


@pytest.fixture
def server(configure, authority):
    """Starts one that takes this password, and points EMAIL_URL at it."""

    def server(scheme="smtp", password="secret", tls="tls_context", name="127.0.0.1", **options):
        inbox = running.enter_context(mail_server(**({tls: authority.server_context(name)} if tls else {}), **options))
        inbox.secrets.add(password)
        configure(f"{scheme}://ann:{quote(password, safe='', errors='surrogateescape')}@127.0.0.1:{inbox.port}")
        return inbox

    with ExitStack() as running:
        yield server


@pytest.fixture
def tokens(server, configure, authority):
    inbox = server()
    with token_server(inbox, authority.server_context()) as tokens:
        url = f"smtp://{quote(MAILBOX)}@127.0.0.1:{inbox.port}"
        configure(url, token_url=tokens.url, client_id="app-1", client_secret=SECRET)
        yield tokens


def send():
    return send_mail("Hello", "Text", None, ["a@example.com"])


@pytest.fixture
def outcome(db, clock):
    """Of two messages that are sent whenever they are due, five times over."""

    def outcome():
        report = Report.objects.create(name="Monthly", first_day=date(2024, 3, 1))
        for address in ("a@example.com", "b@example.com"):
            report.deliveries.create(address=address, message_id=sending.new_message_id(1))
        for _ in range(5):
            sending.send_due(Delivery.objects.all(), lambda mail: sending.message(mail, "Hello", "Text"))
            clock.now = Delivery.objects.aggregate(due=Max("next_attempt"))["due"]
        (found,) = set(Delivery.objects.values_list("status", "attempts", "error"))
        return found

    return outcome


@pytest.mark.parametrize(
    ("scheme", "tls"), [("smtp", "tls_context"), ("smtp+tls", "tls_context"), ("smtp+ssl", "ssl_context")]
)
def test_a_password_is_sent_only_over_tls(server, scheme, tls):
    inbox = server(scheme, tls=tls)
    send()
    assert (inbox.logins, inbox.envelopes) == ([("PLAIN", "ann", "secret", True)], ["a@example.com"])


def test_a_server_without_tls_gets_the_password_only_if_that_is_asked_for(server, outcome):
    inbox = server(tls=None)
    status, _, error = outcome()
    assert (status, inbox.logins) == ("waiting", [])
    assert "does not offer STARTTLS" in error
    assert "smtp+insecure://" in error
    inbox = server("smtp+insecure", tls=None)
    send()
    assert (inbox.logins, inbox.envelopes) == ([("PLAIN", "ann", "secret", False)], ["a@example.com"])


def test_a_relay_that_needs_no_login_needs_no_trusted_certificate(configure, authority, settings):
    settings.CA_FILE = None
    with mail_server(tls_context=authority.server_context()) as inbox:
        configure(f"smtp://127.0.0.1:{inbox.port}")
        send()
    assert inbox.envelopes == ["a@example.com"]


@pytest.mark.parametrize(("scheme", "tls"), [("smtp", "tls_context"), ("smtp+ssl", "ssl_context")])
def test_a_certificate_for_another_name_or_from_an_unknown_authority_gets_no_password(server, settings, scheme, tls):
    misnamed = server(scheme, tls=tls, name="mail.invalid")
    with pytest.raises(OSError, match=r"mismatch.*Use the name that is on the certificate"):
        send()
    unknown, settings.CA_FILE = server(scheme, tls=tls), None
    with pytest.raises(OSError, match=r"issuer.*set FLEETLIFE_CA_FILE"):
        send()
    assert misnamed.logins == unknown.logins == []


@pytest.mark.parametrize("password", ["blåbær 泵€/?#%[$@:", "latin-1 \udce5"], ids=["utf-8", "latin-1"])
@pytest.mark.parametrize(("without", "mechanism"), [("LOGIN", "PLAIN"), ("PLAIN", "LOGIN")])
def test_a_password_may_have_any_letters(server, password, without, mechanism):
    inbox = server(password=password, auth_exclude_mechanism=[without])
    send()
    assert (inbox.logins, len(inbox.messages)) == ([(mechanism, "ann", password, True)], 1)


@pytest.mark.parametrize(
    ("step", "reply", "expected"),
    [
        ("AUTH", "535 Wrong password", ("failed", 3)),
        ("MAIL", "553 Not your address", ("failed", 3)),
        ("DATA", "552 Too large", ("failed", 3)),
        ("AUTH", "454 Try later", ("waiting", 5)),
        ("DATA", "452 No room", ("waiting", 5)),
    ],
)
def test_a_refusal_for_good_is_tried_three_times_at_any_step(server, outcome, step, reply, expected):
    inbox = server(auth_exclude_mechanism=["LOGIN"])
    inbox.refusals[step] = reply
    status, attempts, error = outcome()
    assert (status, attempts) == expected
    assert reply in error
    if step == "AUTH":
        assert len(inbox.logins) == attempts  # Not one for each message, which would lock the account.


@pytest.mark.parametrize("size", [20, 1500])
def test_a_token_is_fetched_once_and_renewed_before_it_expires(tokens, monkeypatch, size):
    tokens.token_bytes = size
    for second in (1000, 4000, 4590):
        monkeypatch.setattr(oauth, "time", lambda second=second: second)
        send()
    form = {"grant_type": "client_credentials", "client_id": "app-1", "client_secret": SECRET}
    assert tokens.forms == 2 * [form | {"scope": "https://outlook.office365.com/.default"}]
    first, second, third = tokens.inbox.logins
    assert first == second != third
    assert {(how, user, encrypted) for how, user, _, encrypted in (first, third)} == {("XOAUTH2", MAILBOX, True)}
    assert len(tokens.inbox.messages) == 3


def test_a_revoked_token_is_replaced_at_the_next_attempt(tokens, outcome):
    send()
    tokens.inbox.secrets = {"another"}
    assert (outcome(), len(tokens.forms)) == (("sent", 2, ""), 2)


@pytest.mark.parametrize(
    ("answer", "expected", "said"),
    [
        ((401, {"error": "invalid_client", "error_description": f"Not {SECRET}"}), ("failed", 3), "client Not ***"),
        ((503, {"error": "temporarily_unavailable"}), ("waiting", 5), "503 temporarily_unavailable"),
        ((200, b"<html>Sign in</html>"), ("waiting", 5), "Check FLEETLIFE_MAIL_TOKEN_URL"),
        ((200, ["access_token"]), ("waiting", 5), "with no token"),
        ((302, b""), ("waiting", 5), "302 with no token"),
    ],
)
def test_the_token_servers_refusal_is_told(tokens, outcome, answer, expected, said):
    tokens.answer = answer
    status, attempts, error = outcome()
    assert (status, attempts, len(tokens.forms), tokens.inbox.logins) == (*expected, attempts, [])
    assert said in error


def test_a_token_server_with_another_name_gets_no_secret(tokens, configure, authority):
    with token_server(tokens.inbox, authority.server_context("login.invalid")) as misnamed:
        configure(f"smtp://ann@127.0.0.1:{tokens.inbox.port}", token_url=misnamed.url)
        with pytest.raises(OSError, match=r"No token from 127.0.0.1:\d+: Its certificate was refused"):
            send()
    assert misnamed.forms == []


@pytest.mark.parametrize(
    ("url", "changed", "said"),
    [
        ("smtp://ann@mail.invalid", {"client_id": ""}, "also set FLEETLIFE_MAIL_CLIENT_ID"),
        ("smtp://ann@mail.invalid", {"token_url": "http://login.invalid/token"}, "must read like https"),
        ("smtp://ann:pw@mail.invalid", {}, "has no password"),
        ("smtp://mail.invalid", {}, "names the mailbox"),
        ("smtp+insecure://ann@mail.invalid", {}, r"smtp\+tls"),
    ],
)
def test_oauth_that_cannot_work_is_refused_at_the_start(configure, url, changed, said):
    whole = {"token_url": "https://login.invalid/token", "client_id": "app-1", "client_secret": SECRET}
    with pytest.raises(ImproperlyConfigured, match=said):
        configure(url, **whole | changed)


@pytest.mark.parametrize(
    ("url", "folder"),
    [
        ("filemail:///C:/mail", r"C:\mail"),
        ("filemail://C:/mail", r"C:\mail"),
        (r"filemail:///d:\My%20mail\#2", r"d:\My mail\#2"),
        ("filemail:////server/share/mail", r"\\server\share\mail"),
    ],
)
def test_a_mail_folder_on_windows(configure, settings, monkeypatch, url, folder):
    monkeypatch.setattr(mail_config, "_WINDOWS", True)
    configure(url)
    assert PureWindowsPath(folder) == PureWindowsPath(str(settings.EMAIL_FILE_PATH))


def test_a_mail_folder_keeps_its_whole_name(configure, settings):
    configure("filemail:///srv/line #2?/mail")
    assert Path("/srv/line #2?/mail") == settings.EMAIL_FILE_PATH
    for wrong in ("filemail://", "filemail://srv/mail"):
        with pytest.raises(ImproperlyConfigured, match="filemail:///FOLDER"):
            configure(wrong)
