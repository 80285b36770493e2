"""Alerts and gaps in the admin, the API, the report and the files for other programs."""

import html
import re
import sqlite3
from contextlib import closing
from datetime import date

import pytest
import sqlalchemy as sa
from django.contrib.auth.models import Group, User

from fleet.cases.alerts import mailing
from fleet.cases.alerts.raising import raise_alert
from fleet.cases.models import Alert, AlertMail, Case, Subscription
from fleet.exporting.records import export_records
from fleet.importing.importer import import_files
from fleet.importing.options import ImportOptions
from fleet.recording import writing
from fleet.recording.undoing import undo
from fleet.records.models import ComponentType, Gap, Import, Site
from fleet.reports.making import make_here
from fleet.reports.models import Report
from fleet.warehouse.of_alerts import add_alerts
from fleet.warehouse.storing import Contents, store
from tests.fleet.api.clients import client_of, refusal
from tests.fleet.cases.failing_pumps import SVG, check, clock, fail, install  # noqa: F401
from tests.fleet.lifetimes.test_gaps import mark
from tests.fleet.log import day
from tests.fleet.reports.test_content import sheet
from tests.fleet.tabs import Person

# ruff: noqa: F811
ALERTS, GAPS = "/admin/cases/alert/", "gap_first_day,gap_last_day,type,site,note\n"


@pytest.fixture
def alert(log, clock):
    fail(install(log), 0, 4).load()
    north = {"site": Site.objects.get(name="North"), "where": ["site=North"], "observed": 9, "expected": 3}
    return raise_alert(ComponentType.objects.get(), "rise", "1", day(2).date(), "More <b>fail</b>.", **north)


def link(tab, text):
    return html.unescape(re.search(f'href="([^"]*)">{text}<', tab.html)[1])


def send(api, address, **body):
    return api.post(f"/api/v1/{address}", body, content_type="application/json")


def test_a_silence_reaches_screen_and_report_and_is_marked_as_a_gap(log, clock, admin_user):
    """The last failure before it is on day 298, and the first after it on day 360."""
    fail(fail(install(log), 0, 300), 360, 400).load()
    clock(400)
    check()
    silence, eve, api = Alert.objects.get(), Person("eve"), client_of(admin_user)
    assert (silence.kind, silence.since, silence.until) == ("silence", day(299).date(), day(359).date())
    assert silence.expected == pytest.approx(61 / 2, rel=0.1)
    report = make_here(Report(name="R", frequency="month", first_day=date(2025, 1, 1), time_zone="UTC"), print)
    assert report.headline.endswith("There are alerts for pump.")
    assert report.content["changes"][0]["text"] == sheet(report, "Alerts")[0]["Alert"] == silence.headline
    assert api.get("/api/v1/outlook").json()["alerts"][0]["headline"] == silence.headline
    page = eve.open(f"{ALERTS}{silence.pk}/")
    assert eve.client.get(re.search('<img src="([^"]*chart.svg)"', page.html)[1]).content == SVG
    forms = [each.open(link(page, "Mark as a gap in the records")).send() for each in (eve, Person("bob"))]
    assert "sets aside 61 days for pump" in forms[0].text
    confirm = re.search('name="confirm"[^>]*value="([^"]*)"', forms[0].html)[1]
    *_, second = [form.send(confirm=confirm) for form in (forms[0], *forms)]
    assert "this gap is on record already" in second.text
    check()
    assert list(Alert.objects.values_list("status", "answered_by__username")) == [("gap", "eve")]
    assert send(api, f"gaps/{Gap.objects.get().pk}/void", reason="Found the cards").status_code == 204
    check()
    assert list(Alert.objects.values_list("status", "answered_by")) == [("new", None)]
    assert Gap.history.first().history_user == admin_user


def test_a_report_has_the_alerts_of_its_time(alert):
    def reported(first, last):
        return Alert.objects.of_period(day(first).date(), day(last).date(), day(first), day(last + 31)).exists()

    # It began on day 2, and was raised on day 500.
    assert [reported(first, first + 29) for first in (-30, 0, 30, 470, 600)] == [False, True, False, True, True]
    Alert.objects.update(status="acknowledged")
    assert [reported(490, 519), reported(600, 629)] == [True, False]
    Alert.objects.update(status="withdrawn")
    assert not reported(0, 29)


def test_of_two_answers_to_an_alert_the_first_stands_and_the_second_is_told(alert):
    eve, bob = (Person(name).open(f"{ALERTS}{alert.pk}/") for name in ("eve", "bob"))
    assert "<b>fail" not in eve.html
    assert all("The alert is acknowledged" in eve.send(note="Known").text for _ in range(2))
    late = bob.send(note="Mine")
    assert "no longer new" in late.text
    assert "by eve: Known" in late.text
    assert late.values["note"] == ["Mine"]
    first, second = (type(tab)(tab.client, tab.client.get(link(tab, "Open a case"))) for tab in (eve, bob))
    first.send(title="Seals")
    assert "is in the case “Seals” already" in second.send(title="Other").text
    assert list(Case.objects.values_list("where", "alerts__status")) == [(["site=North"], "in_case")]


def test_a_viewer_sees_alerts_and_asks_for_mail_but_answers_none(alert):
    vic = Person("vic")
    User.objects.update(is_superuser=False)
    vic.user.groups.add(Group.objects.get(name="viewer"))
    page, api = vic.open(f"{ALERTS}{alert.pk}/"), client_of(User.objects.get())
    assert not re.search("Acknowledge|Open a case", page.text)
    form = vic.open(f"{ALERTS}mail/")
    assert vic.client.post(page.address, {**form.values, "note": "x"}).status_code == 403
    assert refusal(send(api, f"alerts/{alert.pk}/acknowledge")) == (403, "forbidden")
    assert refusal(send(api, "gaps", component_type=None, first_day="2024-01-02", last_day="2024-01-03"))[0] == 403
    assert "no e-mail address" in form.send(wanted="on").text
    User.objects.update(email="vic@example.com")
    vic.open(f"{ALERTS}mail/").send(wanted="on", sites=[alert.site_id])
    assert Subscription.objects.get().sites == [alert.site_id]
    vic.open(f"{ALERTS}mail/").send(wanted=None)
    assert not Subscription.objects.exists()


def test_a_mail_that_failed_is_sent_again_to_the_mended_address(alert, mailoutbox):
    eve = Person("eve")
    User.objects.update(email="eve@exmaple.com")
    eve.open(f"{ALERTS}mail/").send(wanted="on")
    mailing.address([alert])
    AlertMail.objects.update(status="failed", attempts=3, error="550 No such domain")
    User.objects.update(email="eve@example.com")
    page = eve.open(f"{ALERTS}mail/")
    assert "550 No such domain" in page.text
    assert "1 mail that did not get through will be sent again" in page.send(wanted="on").text
    mailing.send_due()
    assert "sent again" not in eve.open(f"{ALERTS}mail/").send(wanted="on").text
    mailing.send_due()
    assert [mail.to for mail in mailoutbox] == [["eve@example.com"]]


def test_the_list_narrows_to_a_site_and_acknowledges_what_is_ticked(alert):
    eve, south = Person("eve"), Site.objects.get(name="South")
    assert "More <b>fail" not in eve.open(f"{ALERTS}?site={south.pk}").text
    listed = eve.open(f"{ALERTS}?site={alert.site_id}")
    assert "delete_selected" not in listed.html
    assert "Acknowledged: 1." in listed.send(action="acknowledge", index=0, _selected_action=[alert.pk]).text


def test_the_api_lists_and_acknowledges_alerts_and_adds_a_gap_once(alert, admin_user):
    api, south = client_of(admin_user), Site.objects.get(name="South")
    (row,) = api.get("/api/v1/alerts", {"status": "new", "site": alert.site_id}).json()["items"]
    assert (row["kind"], row["since"], row["where"], row["observed"]) == ("rise", "2024-01-03", ["site=North"], 9)
    assert api.get("/api/v1/alerts", {"site": south.pk}).json()["items"] == []
    answers = [send(api, f"alerts/{alert.pk}/acknowledge", note=note) for note in ("Known", "Known", "Other")]
    assert [each.status_code for each in answers] == [200, 200, 409]
    assert api.get(f"/api/v1/alerts/{alert.pk}").json()["note"] == "Known"
    gap = {"component_type": alert.type_id, "first_day": "2024-01-02", "last_day": "2024-01-03"}
    others = ({}, {}, {"note": "Other"}, {"site": 10**6}, {"last_day": "2024-01-01"}, {"last_day": "9999-12-31"})
    assert [send(api, "gaps", **gap | each).status_code for each in others] == [201, 200, 409, 422, 422, 422]
    (stored,) = api.get("/api/v1/gaps").json()["items"]
    assert stored == {**gap, "id": stored["id"], "site": None, "note": ""}
    assert send(api, f"gaps/{stored['id']}/void", reason=" ").status_code == 422


def test_gaps_survive_an_export_and_reading_it_back(alert, log, tmp_path):
    def stored():
        return list(Gap.objects.order_by("first_day").values_list("type__name", "site__name", "last_day", "note"))

    log.load(f"{GAPS}2024-01-02,2024-01-03,Pump,north,=Lost\n2024-02-01 00:00:00,2024-02-09,,,\n")
    before = stored()
    assert before == [("pump", "North", date(2024, 1, 3), "=Lost"), (None, None, date(2024, 2, 9), "")]
    assert export_records(tmp_path / "out").files["cases/alerts.csv"] == 1
    files = sorted((tmp_path / "out").glob("*.csv"))
    assert import_files(files, ImportOptions()).created == {}
    for pk in Import.objects.order_by("-pk").values_list("pk", flat=True):
        undo(pk)
    assert (stored(), ComponentType.objects.count()) == ([], 0)
    assert import_files(files, ImportOptions()).rejections == []
    assert stored() == before
    writing.delete(Gap.objects.get(type=None))
    assert import_files(files, ImportOptions()).created == {}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-01-02,2024-01-01,,,", "before its first"),
        ("02/01/2024,2024-03-01,,,", "not a date such as"),
        ("2024-01-02,,,,", "not a date such as"),
        ("2024-01-02,2024-01-03,pumps,,", "the type pumps is not on record"),
        ("2024-01-02,2024-01-03,,Nort,", "the site Nort is not on record"),
    ],
)
def test_a_doubtful_gap_is_not_imported(log, row, cause):
    log.install(0, "P", site="North").load()
    assert cause in log.attempt(f"{GAPS}{row}\n").rejections[0].cause


def test_the_warehouse_has_alerts_and_gaps(alert, tmp_path):
    mark(1, 2, site="North"), mark(3, 4, type=None)
    add_alerts(contents := Contents(day(500), day(500)))
    store(sa.make_url(f"sqlite:///{tmp_path / 'w.db'}"), contents, 1)
    with closing(sqlite3.connect(tmp_path / "w.db")) as warehouse:
        alerts = warehouse.execute("SELECT component_type, kind, since, conditions, observed FROM alerts").fetchall()
        gaps = warehouse.execute("SELECT component_type, site, last_day FROM gaps ORDER BY last_day").fetchall()
    assert alerts == [("pump", "rise", "2024-01-03", "site=North", 9)]
    assert gaps == [("pump", "North", "2024-01-03"), (None, None, "2024-01-05")]
