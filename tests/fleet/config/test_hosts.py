"""FLEETLIFE_HOSTS, with requests as a proxy passes them on."""

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.test import Client

from fleet.config.hosts import host_settings

LOGIN = "/admin/login/"


@pytest.fixture
def hosts(settings, db):
    def hosts(text):
        for name, value in host_settings(text, https=True).items():
            setattr(settings, name, value)

    return hosts


def log_in(host, origin):
    browser = Client(enforce_csrf_checks=True, headers={"Host": host, "Origin": origin})
    browser.get(LOGIN, secure=True)
    form = {"username": "admin", "password": "password", "csrfmiddlewaretoken": browser.cookies["csrftoken"].value}
    return browser.post(LOGIN, form, secure=True)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("a, b", ["a", "b"]),
        (" A ;b.,,\n", ["a", "b"]),
        ("https://a:8443/admin/ b:443", ["a", "b"]),
        ("*,.example.com", ["*", ".example.com"]),
        ("::,[fd00::2]:8443,10.0.0.7", ["[::]", "[fd00::2]", "10.0.0.7"]),
        ("bücher.example", ["xn--bcher-kva.example"]),
        ("", []),
    ],
)
def test_the_ways_to_write_the_list(text, names):
    assert host_settings(text, https=True)["ALLOWED_HOSTS"] == ["localhost", "127.0.0.1", "[::1]", *names]


@pytest.mark.parametrize("entry", ["a:http", "a:99999", "ftp://a", "https://", "[a"])
def test_an_entry_that_is_no_address_is_named(entry):
    with pytest.raises(ImproperlyConfigured, match="FLEETLIFE_HOSTS") as refusal:
        host_settings(f"b, {entry}", https=True)
    assert repr(entry) in str(refusal.value)


@pytest.mark.parametrize(
    ("listed", "host", "asked_for"),
    [
        ("a.test", "a.test:8443", "a.test:8443"),
        ("b.test, a.test:8443", "a.test", "a.test:8443"),
        ("https://a.test:8443", "a.test:8443", "a.test:8443"),
        (".test:8443", "a.test", "a.test:8443"),
        ("a.test, a.test:8443", "a.test", "a.test"),
    ],
)
def test_https_on_another_port(hosts, admin_user, listed, host, asked_for):
    hosts(listed)
    answer = log_in(host, "https://a.test:8443")
    assert (answer.status_code, answer.wsgi_request.build_absolute_uri("/log/")) == (302, f"https://{asked_for}/log/")


@pytest.mark.parametrize(
    ("listed", "origin"),
    [
        ("a.test", "https://a.test:8443"),
        ("a.test:8443", "https://a.test:9443"),
        ("a.test:8443", "http://a.test:8443"),
        (".test:8443", "https://b.test:8443"),
    ],
)
def test_a_form_from_any_other_address_is_refused_and_the_setting_named(hosts, admin_user, listed, origin):
    hosts(listed)
    answer = log_in("a.test", origin)
    assert answer.status_code == 403
    assert "FLEETLIFE_HOSTS" in answer.text
