import csv
import io

import pytest
from django.core.management import call_command
from django.test import Client

from fleet.analyses import execution
from fleet.analyses.models import Run
from fleet.api import tokens
from fleet.api.models import Token
from fleet.jobs import presence
from fleet.records.models import Asset, ComponentType
from tests.fleet.api.clients import client_of, every_item, refusal
from tests.fleet.log import day


@pytest.fixture
def address(example):
    return f"/api/v1/component-types/{ComponentType.objects.get().pk}/survival"


def answered(api, address, headers=None, **query):
    """Ask, do the worker's job, and ask again."""
    query = {"as_of": "2024-04-10", "wait": 0, **query}
    waiting = api.get(address, query)
    assert (waiting.status_code, waiting.json()["status"]) == (202, "queued")
    execution.execute(waiting.json()["run"])
    return api.get(address, query, headers=headers)


def test_survival_as_json(api, address):
    body = answered(api, address, at="25").json()
    # Five lives are at risk at age 20: P3 and P7 enter later.
    assert (body["tables"]["at"][0]["survival"], body["tables"]["curve"][0]["at_risk"]) == (pytest.approx(4 / 5), 5)
    assert (body["scale"], body["as_of"], body["summary"]["failures"]) == ("days", "2024-04-10T00:00:00Z", 2)
    assert [row["unit"] for row in body["left_out"]] == ["P4/1"]
    assert body["warnings"][0]["code"] == "left_out"


@pytest.mark.parametrize("how", [{"format": "csv"}, {"headers": {"Accept": "text/csv"}}])
def test_survival_as_csv(api, address, how):
    response = answered(api, address, scale="hours", where="maker=Acme", **how)
    first = next(csv.DictReader(io.StringIO(response.text)))
    assert (first["time"], first["at_risk"], first["survival"]) == ("200", "4", "0.75")
    assert (response["Content-Type"], "estimated_ages" in response["Fleetlife-Warnings"]) == (
        "text/csv; charset=utf-8",
        True,
    )


def test_a_stored_result_is_served_until_newer_records_bear_on_it(api, address, example):
    first = answered(api, address).json()["run"]
    assert api.get(address, {"as_of": "2024-04-10T02:00+02:00"}).json()["run"] == first
    example.fail(95, "P6").load()
    assert answered(api, address).json()["summary"]["failures"] == 3


def test_asking_again_while_waiting_starts_no_second_run(api, address):
    assert api.get(address, {"wait": 0}).json() == api.get(address, {"wait": 0.3}).json()
    assert Run.objects.count() == 1


def test_waiting_requests_leave_threads_for_others(api, address, monkeypatch):
    """Each further request comes while the earlier ones sleep."""
    answers = []

    def ask_meanwhile(seconds):
        answers.append(api.get(address, {"wait": 60}).status_code)
        if Run.objects.filter(status="queued").exists():
            execution.execute(Run.objects.get().pk)

    monkeypatch.setattr("fleet.api.questions.time.sleep", ask_meanwhile)
    for _ in range(2):
        Run.objects.all().delete()
        ask_meanwhile(0)
    assert answers == 2 * [202, 200, 200, 200, 200]


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ({"scale": "km"}, "invalid_selection"),
        ({"as_of": "yesterday"}, "invalid_selection"),
        ({"where": "maker"}, "invalid_selection"),
        ({"where": "serial=\0"}, "invalid_selection"),
        ({"by": "\0"}, "invalid_option"),
        ({"at": "-1"}, "invalid_option"),
        ({"confidence": "95"}, "invalid_request"),
        ({"maker": "Acme"}, "invalid_request"),
    ],
)
def test_a_bad_request_is_refused_in_one_shape(api, address, query, code):
    response = api.get(address, query)
    assert (response.status_code, response.json()["error"]["code"], Run.objects.count()) == (422, code, 0)


def test_a_refused_analysis_gives_its_cause(api, address):
    query = {"by": "colour", "wait": 0}
    execution.execute(api.get(address, query).json()["run"])
    response = api.get(address, query)
    assert (response.status_code, "no column 'colour'" in response.json()["error"]["message"]) == (422, True)


def test_an_unknown_type_is_not_found(api):
    for pk in (999, 10**30):
        response = api.get(f"/api/v1/component-types/{pk}/survival")
        assert (response.status_code, response.json()["error"]["code"]) == (404, "not_found")


def test_only_a_live_token_of_a_permitted_user_gets_in(address, admin_client, admin_user, django_user_model):
    plain = django_user_model.objects.create_user("plain")
    gone = django_user_model.objects.create_superuser("gone", is_active=False)
    wrong = Client(headers={"Authorization": "Bearer flt_guess"})
    clients = (
        Client(),
        admin_client,
        wrong,
        client_of(admin_user, expires_at=day(0)),
        client_of(gone),
        client_of(plain),
    )
    assert [client.get(address).status_code for client in clients] == [401, 401, 401, 401, 401, 403]


def test_only_a_hash_of_the_token_is_stored(admin_user):
    secret = call_command("create_token", "admin", stdout=io.StringIO())
    assert tokens.holder(secret) == admin_user
    assert secret[10:] not in str(Token.objects.values().get())


def test_any_method_can_be_started_polled_and_fetched(api, example):
    (pump,) = api.get("/api/v1/component-types").json()
    asked = {"component_type": pump["id"], "method": "trend", "unit": "asset", "as_of": "2024-04-10"}
    started = api.post("/api/v1/runs", asked, "application/json")
    assert (started.status_code, started.json()["result"]) == (202, None)
    execution.execute(started.json()["id"])
    run = f"/api/v1/runs/{started.json()['id']}"
    body = api.get(run).json()
    assert (body["status"], body["stale"], body["result"]["summary"]["failures"]) == ("done", False, 4)
    assert api.get(f"{run}/tables/data.csv").text.startswith("unit,serial,life,start,stop,event,cost")
    assert api.get(f"{run}/charts/{body['charts'][0]}.png").content.startswith(b"\x89PNG")
    assert api.get(f"{run}/tables/other.csv").status_code == 404


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"method": "guess"}, "unknown_method"),
        ({"method": "cox"}, "invalid_option"),
        ({"unit": "asset"}, "invalid_option"),
        ({"asof": "2024-01-01"}, "invalid_request"),
    ],
)
def test_a_run_that_cannot_work_is_not_queued(api, example, change, code):
    asked = {"component_type": ComponentType.objects.get().pk, "method": "fit", **change}
    response = api.post("/api/v1/runs", asked, "application/json")
    assert (response.status_code, response.json()["error"]["code"], Run.objects.count()) == (422, code, 0)


def test_the_documentation_describes_the_routes_and_methods(api):
    operation = api.get("/api/v1/openapi.json").json()["paths"]["/api/v1/component-types/{id}/survival"]["get"]
    assert set(operation["responses"]["200"]["content"]) == {"application/json", "text/csv"}
    cox = next(method for method in api.get("/api/v1/methods").json() if method["name"] == "cox")
    assert {"name": "ties", "default": "efron"}.items() <= next(
        o for o in cox["options"] if o["name"] == "ties"
    ).items()


def send(api, key, *events, **fields):
    return api.post(
        "/api/v1/events", {"events": events, **fields}, "application/json", headers={"Idempotency-Key": key}
    )


def test_a_part_is_fitted_to_a_parent_and_fails_on_the_asset_under_it(api, log):
    log.install(0, "E1").load()
    fitting = {"event": "install", "time": "2024-01-02T00:00Z", "parent": "E1", "type": "pump", "serial": "U1"}
    failure = {"event": "failure", "asset": "T1", "serial": "U1", "meter": "hours", "reading": 9}
    records = send(api, "a", fitting, failure).json()["records"]
    assert [each["text"].partition(" at ")[0] for each in records] == ["U1 on E1", "Failure of U1", "T1 hours 9"]
    assert "The parent E9 is not on record" in send(api, "b", fitting | {"parent": "E9"}).json()["error"]["message"]


def test_an_outage_may_be_sent_while_it_is_open_and_again_with_its_end(api, log):
    log.install(0, "P1").load()
    outage = {"event": "outage", "time": "2024-01-02T00:00Z", "serial": "P1"}
    for key, event, added in (("a", outage, "failure"), ("b", outage | {"end": "2024-01-03T00:00Z"}, "repair")):
        assert [each["record"] for each in send(api, key, event).json()["records"]] == [added]
    for change, cause in (
        ({"end": "2024-01-04T00:00Z"}, "The outage ends at"),
        ({"time": "2024-02-02T00:00Z", "end": "2024-02-01T00:00Z"}, "precedes its failure"),
        ({"event": "failure", "end": "2024-02-01T00:00Z"}, "has no end"),
    ):
        assert cause in send(api, "c", outage | change).text


def test_events_are_recorded_once_for_each_key(api, example):
    swap = {"event": "replace", "time": "2024-04-01T00:00Z", "asset": "T2", "position": "left", "reason": "failure"}
    first, again = send(api, "a", swap), send(api, "a", swap)
    assert (first.status_code, again.status_code, again.json()) == (201, 200, first.json())
    assert example.lifetimes(where=["serial=P6"]).rows[["time", "event"]].to_numpy().tolist() == [[21, 1]]
    refusals = [send(api, "a", swap | {"note": "other"}), send(api, "b", swap), send(api, "c", swap | {"asset": "T9"})]
    assert [(each.status_code, each.json()["error"]["code"]) for each in refusals] == [
        (409, "key_reused"),
        (409, "already_recorded"),
        (422, "invalid_event"),
    ]


def test_a_doubtful_event_needs_confirming_and_any_event_needs_a_key(api, example):
    reading = {"event": "reading", "time": "2024-05-02", "asset": "T1", "meter": "hours", "reading": 29_000}
    assert send(api, "a", reading).json()["error"]["code"] == "needs_confirmation"
    assert send(api, "a", reading, confirmed=True).status_code == 201
    assert api.post("/api/v1/events", {"events": [reading]}, "application/json").status_code == 422


def test_runs_are_listed_newest_first(api, example):
    kind = ComponentType.objects.get().pk
    asked = [{"component_type": kind, "method": method} for method in ("exponential", "trend", "exponential")]
    ids = [api.post("/api/v1/runs", each, "application/json").json()["id"] for each in asked]
    execution.execute(ids[0])
    items = every_item(api, api.get("/api/v1/runs", {"limit": 1, "method": "exponential"}).json())
    assert [(run["id"], run["status"], bool(run["verdict"])) for run in items] == [
        (ids[2], "queued", False),
        (ids[0], "done", True),
    ]
    assert len(api.get("/api/v1/runs", {"status": "queued", "component_type": kind}).json()["items"]) == 2


def test_survival_given_an_age(api, address):
    # The only failure before age 170 is at 20.
    assert answered(api, address, at="60", given=25).json()["tables"]["at"][0]["survival"] == 1


def test_system_is_asked_of_an_asset(api, example):
    asset, kind = Asset.objects.get(tag="T1").pk, ComponentType.objects.get().pk
    asked = {"asset": asset, "method": "system", "as_of": "2024-04-10"}
    for change, code in [
        ({"component_type": kind}, "invalid_request"),
        ({"asset": None}, "invalid_request"),
        ({"asset": None, "component_type": kind}, "invalid_selection"),
        ({"method": "fit"}, "invalid_selection"),
        ({"mode": "leak"}, "invalid_selection"),
        ({"where": ["colour=red"]}, "invalid_selection"),
        ({"unit": "life"}, "invalid_option"),
    ]:
        assert refusal(api.post("/api/v1/runs", asked | change, "application/json")) == (422, code), change
    execution.execute(api.post("/api/v1/runs", asked, "application/json").json()["id"])
    (run,) = api.get("/api/v1/runs", {"asset": asset}).json()["items"]
    assert (run["asset"], run["component_type"]) == (asset, None)
    parts = csv.DictReader(io.StringIO(api.get(f"/api/v1/runs/{run['id']}/tables/data.csv").text))
    assert [(part["unit"], part["age"]) for part in parts] == [("P1/2", "50"), ("P5/1", "60")]


def test_a_run_that_no_worker_takes_says_so_and_can_be_cancelled(api, example):
    asked = {"component_type": ComponentType.objects.get().pk, "method": "fit"}
    started = api.post("/api/v1/runs", asked, "application/json")
    assert started["Fleetlife-Warnings"] == "no_worker"
    assert api.post(started["Location"] + "/cancel").json()["error"]["code"] == "cancelled"
    assert refusal(api.post(started["Location"] + "/cancel")) == (409, "already_finished")
    presence.announce("worker")
    assert "Fleetlife-Warnings" not in api.post("/api/v1/runs", asked, "application/json")
