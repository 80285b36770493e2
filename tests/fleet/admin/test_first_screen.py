"""The dashboard, a type's page, the API's outlook and the report's first page: one ranking, kept by the worker."""

import re
from datetime import date, timedelta

import pytest
from django.contrib.auth.models import Group, User
from django.core.cache import cache
from django.db import connection
from django.db.models import F
from django.test import RequestFactory
from django.test.utils import CaptureQueriesContext

from analytics.charts.chart import Chart
from fleet.admin.addresses import address
from fleet.admin.site.navigation import navigation
from fleet.analyses import runs, tasks
from fleet.analyses.models import Analysis, Outlook, Run
from fleet.analyses.outlook import content, keeping
from fleet.analyses.signals import outlook_renewed
from fleet.cases.models import Action, Alert, Case
from fleet.records.models import ComponentType, Site
from fleet.reports.making import make_here
from fleet.reports.models import Report, ReportFile
from tests.fleet.api.clients import client_of
from tests.fleet.log import day
from tests.fleet.reports.test_content import first_pages, sheet
from tests.fleet.test_users_text import Page

# 1 January 2025.
NOW = 366
STATISTICS = ("weibull", "shape", "hazard", "mtbf", "p =", "p <", "confidence", "limits", "censor", "model")


@pytest.fixture(autouse=True)
def held(monkeypatch):
    monkeypatch.setattr("django.utils.timezone.datetime", type("Held", (), {"now": lambda tz: day(NOW)}))
    monkeypatch.setattr(Chart, "svg", lambda chart: b'<svg xmlns="http://www.w3.org/2000/svg" width="8" height="4"/>')
    monkeypatch.setattr(Chart, "png", lambda chart: b"")


@pytest.fixture
def quick(monkeypatch):
    """For tests of the keeping: the types and sites that were worked out, with no analysis."""
    made = []

    def work_out(kind, site, as_of, pause):
        pause()
        made.append((kind.name, site and site.name))
        return {"figures": {"recent_failures": 1, "in_service": 2, "due": 0, "expected_failures": 3}, **lists}

    lists = {"problems": [], "at_risk": []}
    monkeypatch.setattr(keeping, "work_out", work_out)
    monkeypatch.setattr(keeping, "_REST", 0)
    return made


def test_screen_api_and_report_rank_the_same_problems_by_the_same_figures(log, admin_client, admin_user):
    """The pump leaks three times as often as it seizes, at a tenth of the cost. Only it has costs."""
    log.install(0, "P1", site="North").install(0, "F1", "T2", type="fan", site="South")
    log.install(0, "P2", "T3").add(100, "records_stop", asset="T3")
    for number, when in enumerate(range(15, NOW, 30)):
        mode, cost = ("leak", 100) if number % 4 else ("seized", 1000)
        log.fail(when, "P1", mode=mode, cost=cost).repair(when, "P1")
        for each in (when - 10, when + 5):
            log.fail(each, "F1").repair(each, "F1")
    log.load()
    tasks.renew_outlooks()
    api = client_of(admin_user)
    body = api.get("/api/v1/outlook").json()
    pumps = Run.objects.get(type__name="pump").summary
    expected = next(each["value"] for each in pumps if each["name"] == "expected")
    seized, leak, fan = body["problems"]
    assert [(each["mode"], each["recent_failures"]) for each in body["problems"]] == [
        ("seized", 3),
        ("leak", 9),
        (None, 24),
    ]
    assert [seized["expected_cost"], leak["expected_cost"]] == pytest.approx([expected * 250, expected * 75])
    assert (fan["measure"], fan["failures_by_month"]) == ("expected_failures", [0] * 12 + fan["failures_by_month"][12:])
    assert seized["failures_by_month"][12:] == [1, 0, 0, 0] * 3
    # Nobody knows whether P2 is still there.
    assert (body["totals"]["in_service"], body["totals"]["recent_failures"], body["waiting"]) == (2, 36, [])

    pump = ComponentType.objects.get(name="pump")
    case = Case.objects.create(type=pump, title="Seals", opened_on=date(2024, 5, 1))
    for title, due in (("Order seals", date(2024, 6, 1)), ("Fit seals", date(2025, 6, 1))):
        Action.objects.create(case=case, title=title, due_on=due)
    rise = {"kind": "rise", "mode": pump.modes.get(name="leak"), "since": date(2024, 11, 3), "headline": "More leaks."}
    Alert.objects.create(type=pump, key="k", **rise)
    report = make_here(Report(name="Monthly", first_day=date(2024, 12, 1)), lambda step: None)
    assert [each["name"] for each in report.content["sections"]] == [each["type"] for each in body["types"]]
    late = [(each["type"], each["text"]) for each in report.content["actions"] if "overdue action" in each["text"]]
    assert late == [("pump", "Finish the overdue action “Order seals” (due 2024-06-01).")]
    assert "no alerts" not in str(report.content)
    for ours, theirs in zip(body["problems"], report.content["problems"], strict=True):
        assert ours == {name: theirs[name] for name in ours}
    assert [row["Mode"] for row in sheet(report, "What costs most")] == ["seized", "leak", ""]
    screen = Page(admin_client.get("/admin/").text).text
    page = Page(admin_client.get(address(report)).text).text
    for text in (screen, page, first_pages(report.files.get(name=ReportFile.PDF).content)[0]):
        words = "".join(text.split())
        marks = ["2Unitsinservice", "pump:seized", "".join(seized["advice"].split()), "pump:leak", "nocostordowntime"]
        assert sorted(marks, key=words.index) == marks
    assert screen.count("Up since about 3 November 2024") == 1
    assert screen.index("pump: leak") < screen.index("Up since")
    assert [term for term in STATISTICS if term in screen.casefold()] == []
    assert "-" not in [cell["text"] for row in report.content["overview"]["rows"] for cell in row]

    text = admin_client.get(address(pump, "overview")).text
    assert next(each["text"] for each in body["spares"] if each["type"] == "pump") in text
    marks = [
        'id="verdict"',
        "<b>1</b>Units in service",
        "<polyline",
        "Jan 2024: 1 failure",
        "The month from 2025-01-01",
    ]
    assert sorted([*marks, 'id="pareto"'], key=text.index) == [*marks, 'id="pareto"']

    south = Site.objects.get(name="South").pk
    assert len(api.get("/api/v1/outlook", {"site": south}).json()["waiting"]) == 2
    tasks.renew_outlooks(south)
    body = api.get("/api/v1/outlook", {"site": south}).json()
    assert (body["problems"], body["totals"]["in_service"], body["waiting"]) == ([fan], 1, [])
    assert "pump" not in Page(admin_client.get("/admin/", {"site": south}).text).text
    assert admin_client.get("/admin/?site=x").status_code == api.get("/api/v1/outlook?site=99").status_code == 404


def test_the_page_only_asks_and_the_worker_renews_what_has_changed(log, admin_client, quick, monkeypatch):
    asked, told = [], []
    cache.clear()
    monkeypatch.setattr("fleet.jobs.presence.present", lambda role: [role])
    monkeypatch.setattr("celery.current_app.send_task", lambda task, arguments, **_: asked.append((task, arguments)))
    outlook_renewed.connect(follower := lambda kind, **_: told.append(kind.name))

    def says():
        text = admin_client.get("/admin/").text
        return [words for words in ("has not finished", "being renewed", "Units in service<p") if words in text]

    def renewed():
        quick.clear()
        tasks.renew_outlooks()
        return sorted(name for name, _ in quick)

    log.install(0, "P1").install(0, "F1", "T2", type="fan").load()
    assert (says(), says(), asked, quick) == (*[["has not finished"]] * 2, [(tasks.renew_outlooks.name, [0])], [])
    assert (renewed(), sorted(told), says(), renewed()) == (*[["fan", "pump"]] * 2, ["Units in service<p"], [])
    outlook_renewed.disconnect(follower)
    log.fail(5, "P1").load()
    assert (says(), len(asked)) == (["being renewed", "Units in service<p"], 2)
    Outlook.objects.update(rests_until=day(NOW + 0.01))
    assert renewed() == []
    Outlook.objects.update(rests_until=day(NOW))
    assert renewed() == ["pump"]
    ComponentType.objects.filter(name="fan").update(name="blower")
    assert renewed() == ["blower"]
    Outlook.objects.update(as_of=F("as_of") - timedelta(hours=25))
    assert renewed() == ["blower", "pump"]


def test_the_dashboard_reads_no_event_and_takes_no_more_queries_for_more_types(log, admin_client, admin_user, quick):
    def queries(types):
        for number in types:
            kind = ComponentType.objects.create(name=f"type {number}")
            Alert.objects.create(type=kind, kind="rise", key="k", headline="Failures have doubled.")
            case = Case.objects.create(type=kind, title="Seals", owner=admin_user)
            Action.objects.create(case=case, title="Change the seal", due_on=date(2024, 6, 1), owner=admin_user)
        tasks.renew_outlooks()
        with CaptureQueriesContext(connection) as made:
            text = admin_client.get("/admin/").text
        assert ("Failures have doubled." in text, "Change the seal" in text) == (True, True)
        assert not [each for each in made if re.search(r"records_(installation|failure)\b", each["sql"])]
        return len(made)

    assert queries(range(2)) == queries(range(2, 12))


def test_a_job_that_waits_goes_before_the_outlook(log, quick):
    log.install(0, "P1").fail(5, "P1").load()
    run = runs.new_run(Analysis(type=ComponentType.objects.get(), method="kaplan-meier", scale="days"), "person")
    tasks.renew_outlooks()
    run.refresh_from_db()
    assert run.status == "done"


def test_a_type_with_no_forecast_keeps_its_place_and_a_fault_is_told(log, admin_client, monkeypatch):
    log.install(0, "P1").fail(300, "P1").repair(300, "P1").fail(350, "P1").repair(350, "P1").load()
    ComponentType.objects.update(default_scale="hours", failure_cost=50)
    tasks.renew_outlooks()
    (problem,) = Outlook.objects.get().content["problems"]
    assert (problem["expected_cost"], "there is no forecast" in problem["caution"]) == (100, True)
    Outlook.objects.all().delete()
    monkeypatch.setattr(content, "count_in_service", lambda selection: 1 / 0)
    tasks.renew_outlooks()
    assert "An analysis failed for pump" in admin_client.get("/admin/").text
    assert "a fault of its own" in admin_client.get(address(ComponentType.objects.get(), "overview")).text


def test_each_role_has_a_short_menu_and_loses_no_page(db):
    def menu(role):
        (request := RequestFactory().get("/")).user = User.objects.create_user(role)
        request.user.groups.add(Group.objects.get(name=role))
        top, *folded = navigation(request)
        assert all(group["collapsible"] for group in folded)
        return [item["title"] for item in top["items"]], [item["title"] for each in folded for item in each["items"]]

    viewer, engineer, administrator = map(menu, ("viewer", "engineer", "administrator"))
    assert len(viewer[0]) < len(engineer[0]) < len(administrator[0]) <= 10
    assert ("Analyses" in viewer[1], "Analyses" in engineer[0]) == (True, True)
    assert "Import a file" not in [*viewer[0], *viewer[1]]
