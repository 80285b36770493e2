"""Each role against every route."""

import re

import pytest
from django.contrib.auth.models import Group, User
from django.test import Client
from django.urls import URLPattern, get_resolver

from fleet.accounts.roles import ROLES
from fleet.api import tokens
from fleet.api.models import Token
from fleet.records.models import RECORD_MODELS

LOGIN = "/admin/login/"
# What each role must be kept out of, by GET; everything else must let it in.
_USERS = r"/admin/auth/"
_WRITING = r".*/(add|delete|merge|columns|publication/schedule)/|/admin/(api|importing|answer-findings)/"
_MADE_BY_JOBS = r"/admin/(analyses/run|records/import|importing/mapping|reports/report)/add/"
CLOSED = {
    "administrator": rf"{_MADE_BY_JOBS}|/admin/auth/user/1/delete/",
    "engineer": rf"{_MADE_BY_JOBS}|{_USERS}",
    "viewer": rf"{_USERS}|/admin{_WRITING}",
    "technician": r"/admin/|/api/v1/(outlook|runs|component-types/1/.|components/1/surv|snap|sites|records-m|reports)"
    r"|/api/v1/(gaps|alerts|cases|actions)",
}


def routes(patterns=None, prefix="/"):
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        text = str(pattern.pattern).replace("report.<slug:format>", "report.pdf").replace("<slug:format>", "svg")
        path = prefix + re.sub(r"\(\?P<\w+>[^)]*\)|<[^>]+>", "1", text).strip("^$")
        yield from [path] if isinstance(pattern, URLPattern) else routes(pattern.url_patterns, path)


def member_of(role):
    user = User.objects.create_user(role, password="secret")
    user.groups.add(Group.objects.get(name=role))
    client = Client(headers={"Authorization": f"Bearer {tokens.issue(Token(user=user, name=role))}"})
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return client


def is_refused(response):
    return response.status_code in (401, 403) or LOGIN in response.get("Location", "")


def test_nothing_but_the_login_and_the_health_check_is_open(db):
    def is_open(path):
        answers = (Client().get(path, follow=True), Client().post(path, follow=True))
        return any(each.status_code not in (401, 405) and each.request["PATH_INFO"] != LOGIN for each in answers)

    assert [path for path in routes() if is_open(path)] == ["/api/v1/", "/healthz"]
    assert Client().get("/api/v1/").status_code == 404


@pytest.mark.parametrize("role", ROLES)
def test_a_role_opens_exactly_its_own_routes(role, fleet_with_ids_of_one):
    client = member_of(role)
    # Django's redirects and catch-alls stand in front of no screen of their own.
    paths = [
        path
        for path in routes()
        if not re.fullmatch(r"/|/admin/(1/?|r/.*|log(in|out)/|autocomplete/|\w+/\w+/1/)", path)
    ]
    paths = [path for path in paths if not path.startswith("/log/")]
    waiting = r"/api/.*(survival|ranking|lifetimes|sequences|snapshots/.*)"
    answers = {path: client.get(path + "?wait=0" * bool(re.fullmatch(waiting, path))) for path in paths}
    assert [path for path, answer in answers.items() if answer.status_code >= 500] == []
    wrong = [
        path
        for path, answer in answers.items()
        if answer.status_code != 405 and is_refused(answer) != bool(re.match(CLOSED[role], path))
    ]
    assert wrong == []


@pytest.mark.parametrize("role", ["viewer", "technician"])
def test_no_post_to_the_admin_lets_these_roles_write(role, fleet_with_ids_of_one):
    client = member_of(role)
    before = [model.history.count() for model in RECORD_MODELS]
    for path in routes():
        if re.match(r"/admin/\w+/\w+/.*(add|file|change|delete|run|columns|cancel|assess|retry|now|schedule)/$", path):
            answer = client.post(path, {"post": "yes", "change_reason": "x"})
            assert is_refused(answer) or answer.status_code == 405, path
    assert [model.history.count() for model in RECORD_MODELS] == before


@pytest.mark.parametrize(
    ("role", "events", "runs"), [("viewer", 403, 403), ("technician", 201, 403), ("engineer", 201, 202)]
)
def test_the_api_follows_the_roles(role, events, runs, fleet_with_ids_of_one):
    client, key = member_of(role), {"Idempotency-Key": "1"}
    event = {"events": [{"event": "failure", "serial": "P6"}]}
    assert client.post("/api/v1/events", event, "application/json", headers=key).status_code == events
    assert client.post("/api/v1/runs", {"component_type": 1, "method": "fit"}, "application/json").status_code == runs


@pytest.mark.parametrize(("role", "home"), [("technician", "/log/"), ("viewer", "/admin/")])
def test_the_login_page_serves_every_role(db, role, home):
    member_of(role)
    page = Client().post(f"{LOGIN}?next=/admin/", {"username": role, "password": "secret"}, follow=True)
    assert (page.status_code, page.request["PATH_INFO"]) == (200, home)


def test_five_wrong_passwords_lock_out_that_name_from_that_address_only(db):
    def attempt(name, password, address="127.0.0.1"):
        return Client(REMOTE_ADDR=address).post(f"{LOGIN}?next=/admin/", {"username": name, "password": password})

    for role in ("viewer", "engineer"):
        member_of(role)
    assert [attempt("viewer", "guess").status_code for _ in range(5)] == [200, 200, 200, 200, 429]
    assert attempt("viewer", "secret").status_code == 429
    assert (attempt("viewer", "secret", "127.0.0.2").status_code, attempt("engineer", "secret").status_code) == (
        302,
        302,
    )


@pytest.mark.parametrize("path", [LOGIN, "/admin/", "/log/", "/api/v1/docs"])
def test_every_kind_of_page_has_a_policy_against_inline_and_foreign_scripts(db, path):
    header = (Client() if path == LOGIN else member_of("engineer")).get(path)["Content-Security-Policy"]
    policy = {name: set(sources) for name, *sources in map(str.split, header.split(";"))}
    assert policy.get("script-src", policy["default-src"]) <= {"'self'", "'unsafe-eval'"}
