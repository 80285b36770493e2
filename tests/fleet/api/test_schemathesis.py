"""A small seeded run. docs/api.md gives the command for a long one against a real server."""

from datetime import date

import pytest
from django.core.handlers.wsgi import WSGIHandler
from django.core.signals import request_finished, request_started
from django.db import close_old_connections

from fleet.analyses import runs
from fleet.analyses.models import Analysis
from fleet.api import tokens
from fleet.api.models import Token
from fleet.cases import casework
from fleet.records.models import Component, ComponentType
from fleet.reports.models import Report
from tests.fleet.api.clients import taken

schemathesis = pytest.importorskip("schemathesis", reason="Schemathesis is not installed")
hypothesis = pytest.importorskip("hypothesis")


@pytest.fixture
def application():
    """As Django's own test client does, keep a request from closing the connection that holds the test's records."""
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    yield WSGIHandler()
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


def test_no_generated_request_meets_a_server_error_or_an_undocumented_answer(api, admin_user, example, application):
    pump = ComponentType.objects.get()
    ids = {
        "component-types": pump.pk,
        "components": Component.objects.first().pk,
        "snapshots": taken(api, f"/api/v1/component-types/{pump.pk}/lifetimes").json()["snapshot"],
        "runs": runs.new_run(Analysis(type=pump, method="fit", scale="days"), "api").pk,
        "reports": Report.objects.create(name="Pumps", first_day=date(2024, 1, 1)).pk,
        "cases": (opened := casework.open_case(pump, admin_user)).pk,
        "actions": casework.add_action(opened, admin_user, title="Flush").pk,
    }
    document = api.get("/api/v1/openapi.json").json()
    signed = {"Authorization": f"Bearer {tokens.issue(Token(user=admin_user, name='Schemathesis'))}"}
    schema = schemathesis.openapi.from_dict(document)
    schema.app = application
    schemathesis.checks.load_all_checks()
    names = ("not_a_server_error", "status_code_conformance", "content_type_conformance", "response_schema_conformance")
    checks, statuses = [getattr(schemathesis.checks, name) for name in names], set()

    def probe(case):
        if "id" in (case.path_parameters or {}):
            case.path_parameters["id"] = ids.get(case.path.split("/")[3], case.path_parameters["id"])
        if any(parameter.name == "wait" for parameter in case.operation.query):
            case.query = {**(case.query or {}), "wait": 0}
        statuses.add(case.call_and_validate(headers=signed, checks=checks).status_code)

    limits = hypothesis.settings(
        max_examples=5,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    for path, methods in document["paths"].items():
        for method in methods:
            limits(hypothesis.given(case=schema[path][method].as_strategy())(lambda case: probe(case)))()
    assert {200, 202, 404, 422} <= statuses
