"""A plan from the records, at each door: the admin, the planner's workbook, the API and the report."""

import io
from datetime import date
from decimal import Decimal

import pytest
from django.contrib.auth.models import Group, User
from python_calamine import CalamineWorkbook

from analytics.registry import find_method
from fleet.admin.addresses import address
from fleet.analyses import execution, runs
from fleet.analyses.computing import analyse, gather
from fleet.analyses.models import Analysis, Run
from fleet.lifetimes.selection import select
from fleet.records.models import ComponentType
from tests.fleet.api.clients import client_of
from tests.fleet.log import day
from tests.fleet.reports.test_content import made, sheet

# 1 November 2024.
NOW = 305
COSTS = {"planned_cost": Decimal(100), "failure_cost": Decimal(5000)}


@pytest.fixture
def worn(log):
    """Lives of about seven years. Two units are nearing that, and one is new."""
    for number in range(20):
        log.install(-2700, f"F{number}", f"T{number}", length=2).remove(50 * number - 700, f"F{number}", "failure")
    log.install(-2100, "=OLD", "A", position="left", length=1).install(-1800, "MIDDLE", "B", length=3)
    log.install(250, "NEW", "C", length=2).load()
    return ComponentType.objects.get()


def saved(kind, **options):
    analysis = Analysis.objects.create(type=kind, method="plan", name="Plan", scale="days", options=options)
    run = runs.new_run(analysis, Run.Origin.PERSON)
    execution.execute(run.pk)
    return Run.objects.get(pk=run.pk)


def result_of(kind, **options):
    method, selection, options = find_method("plan"), select(kind, as_of=day(NOW)), {"years": 1, **options}
    return analyse(method, selection, gather(method, selection, "", options), options)


def test_missing_costs_lead_to_the_type(worn, undrawn, admin_client):
    run = saved(worn)
    assert run.error_code == "no_costs"
    for page in (address(run), "/admin/renewal-plans/"):
        assert f'href="{address(worn)}"' in admin_client.get(page).text
    assert admin_client.get(address(run, "plan")).status_code == 404


def test_a_cost_is_for_one_unit_of_size_only_if_the_size_is_named(worn):
    ComponentType.objects.update(size="length", **COSTS)
    worn.refresh_from_db()

    def costs(**options):
        result = result_of(worn, **options)
        said = any(warning.code == "cost_by_size" for warning in result.warnings)
        return dict(result.tables["renewals"][["serial", "cost"]].to_numpy()), said

    assert costs() == costs(shape=8) == ({"=OLD": 50, "MIDDLE": 150}, True)
    assert costs(size="length") == ({"=OLD": 100, "MIDDLE": 300}, True)
    assert costs(size="length", planned_cost=7) == ({"=OLD": 7, "MIDDLE": 21}, False)


def test_the_page_the_workbook_the_api_and_the_report_give_one_plan(
    worn, undrawn, admin_client, admin_user, monkeypatch, settings, tmp_path
):
    settings.HOME = tmp_path
    monkeypatch.setattr("django.utils.timezone.datetime", type("Held", (), {"now": lambda tz: day(NOW)}))
    ComponentType.objects.update(**COSTS)
    saved(worn, years=1, budget=1)
    run = saved(worn, years=2, budget=100)
    page = admin_client.get("/admin/renewal-plans/").text
    assert page.count("In the reports") == 1
    assert page.index(run.verdict) > page.index("In the reports")
    api = client_of(admin_user)
    rows = api.get(f"/api/v1/runs/{run.pk}").json()["result"]["tables"]["renewals"]
    assert [(row["serial"], row["year"], row["cost"]) for row in rows] == [("=OLD", 1, 100), ("MIDDLE", 2, 100)]
    for response in (admin_client.get(address(run, "plan")), api.get(f"/api/v1/runs/{run.pk}/plan.xlsx")):
        headings, first, _ = (
            CalamineWorkbook.from_filelike(io.BytesIO(response.content)).get_sheet_by_index(0).to_python()
        )
        cells = dict(zip(headings, first, strict=True))
        assert [cells[name] for name in ("Serial", "Asset", "Position", "Year", "Cost")] == [
            "=OLD",
            "A",
            "left",
            1,
            100,
        ]
        assert (cells["From"], cells["Reason"]) == (date(2024, 11, 1), rows[0]["reason"])
    report = made(10)
    assert [(row["Serial"], row["Year"]) for row in sheet(report, "Planned renewals")] == [("=OLD", 1), ("MIDDLE", 2)]
    (topic,) = (each for each in report.content["sections"][0]["topics"] if each["title"] == "Renewal plan")
    assert "within 100 a year" in topic["text"]


def test_a_viewer_sees_plans_and_is_offered_no_form(worn, undrawn, client):
    saved(worn, years=1, planned_cost=1, failure_cost=0)
    viewer = User.objects.create_user("viewer")
    viewer.groups.add(Group.objects.get(name__iexact="viewer"))
    client.force_login(viewer)
    page = client.get("/admin/renewal-plans/").text
    assert ("Renew none" in page, "method=plan" in page) == (True, False)
