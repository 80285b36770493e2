"""Analyse a file: what the command line can be told, the form can be told, in its own words."""

import re
from html import unescape

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils.html import strip_tags

from fleet.admin.addresses import address
from fleet.analyses import execution, storage
from fleet.analyses.models import Analysis, Run
from fleet.importing.models import Upload
from tests.fleet.admin.test_saved_analyses import as_shown

CODED = "Mileage,Status,Depot\n100,2,A\n200,1,A\n300,2,B\n400,2,B\n"


def upload(client, text, method="kaplan-meier", **fields):
    sent = {"file": SimpleUploadedFile("lives.csv", text.encode()), "method": method, **fields}
    return client.post("/admin/analyses/analysis/add/file/", sent, follow=True)


def words(page):
    return unescape(strip_tags(re.sub(r"(?s)<(style|script).*?</\1>", "", page.text)))


def run_with(client, **fields):
    page = address(Analysis.objects.get())
    client.post(page, as_shown(client, page) | fields)
    execution.execute((run := Run.objects.latest("pk")).pk)
    return [(row["time"], row["event"]) for row in storage.read_rows(run.tables.get(name="data"))]


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    monkeypatch.setattr("analytics.charts.chart.Chart.svg", lambda chart: b"")


def test_status_codes_are_explained_and_can_be_corrected_without_a_new_upload(admin_client):
    assert "Status codes" in upload(admin_client, CODED).context["form"].errors["file"][0]
    form = upload(admin_client, CODED, values="1=suspended, 2=failed")
    assert "Mileage as the age" in words(form)
    assert "Not used: Depot" in words(form)
    assert run_with(admin_client, option_by="depot") == [(100, 1), (200, 0), (300, 1), (400, 1)]
    assert "Depot as an attribute" in words(admin_client.get(address(Run.objects.get())))
    assert run_with(admin_client, values="1=failed, 2=suspended") == [(100, 0), (200, 1), (300, 0), (400, 0)]


def test_the_unit_follows_the_column_of_ages(admin_client):
    upload(admin_client, "Run (km),Run (hours),event\n900,10,1\n800,20,1\n", columns="time=Run (km)")
    assert run_with(admin_client, columns="time=Run (hours)") == [(10, 1), (20, 1)]
    assert Run.objects.get().scale == "hours"


def test_an_empty_status_can_be_explained(admin_client):
    upload(admin_client, CODED.replace(",1,", ",,"), values="2=failed, =suspended")
    assert run_with(admin_client) == [(100, 1), (200, 0), (300, 1), (400, 1)]


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"columns": "count=Total visits"}, "13 failures"),
        ({"ignore": "Total visits"}, "Not used: Total visits"),
        ({"attributes": "Total visits"}, "Total visits as an attribute"),
    ],
)
def test_a_doubtful_column_is_settled_in_any_of_three_ways(admin_client, fields, said):
    text = "time,event,Total visits\n10,1,1\n20,1,9\n30,0,40\n40,1,3\n"
    assert upload(admin_client, text).context["form"].errors
    assert said in words(upload(admin_client, text, **fields))


@pytest.mark.parametrize(
    ("text", "method"),
    [
        (CODED, "fit"),
        ("time,censor\n1,1\n", "fit"),
        ("a,b\n1,2\n", "fit"),
        ("time;event\n1,234;1\n2.345;1\n3,5;1\n4.5;0\n", "fit"),
        ("a,b\n1,2\n", "fleet-figures"),
        ("start,end,exposure,failures\n01/02/2024,02/03/2024,5,1\n", "fleet-figures"),
    ],
)
def test_no_refusal_advises_a_flag(admin_client, text, method):
    page = upload(admin_client, text, method)
    assert page.context["form"].errors["file"]
    assert re.findall(r"--\w+", words(page)) == []


def test_a_saved_file_that_is_now_refused_can_be_explained(admin_client):
    stored = Upload.objects.create(name="lives.csv", content=CODED.encode())
    analysis = Analysis.objects.create(upload=stored, method="kaplan-meier", name="Lives", reading={"columns": []})
    admin_client.post(address(analysis, "run"))
    execution.execute(Run.objects.get().pk)
    for page in (address(Run.objects.get()), address(analysis)):
        assert "under 'Status codes'" in words(admin_client.get(page))
    assert run_with(admin_client, values="1=suspended, 2=failed")[0] == (100, 1)
