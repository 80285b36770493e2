import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from fleet.admin.addresses import address
from fleet.analyses import execution, storage
from fleet.analyses.models import Analysis, Run
from fleet.importing import wizard
from fleet.importing.models import ImportJob, Mapping, Upload
from fleet.records.models import Component, Failure, Import, Installation
from tests.analytics.reference import FOLDER
from tests.fleet.log import cells

ORDERS = "Day,Machine,Job,Fitter\n02/01/2024,T1,NEW,Ann\n12/01/2024,T1,BRK,Bo\n13/01/2024,T1,Wash,Bo\nsoon,T1,BRK,Bo\n"


def shown(page):
    return {field.name: field.value() for field in page.context["form"] if field.value() not in (None, False)}


class Wizard:
    def __init__(self, client, text=ORDERS, name="orders.csv", **fields):
        self.client = client
        client.post("/admin/importing/importjob/add/", {"file": SimpleUploadedFile(name, text.encode()), **fields})
        self.job = ImportJob.objects.latest("pk")

    def worked(self):
        wizard.work_on(self.job.pk)
        return self.client.get(address(self.job), follow=True)


def test_upload_map_preview_import_and_undo(admin_client, admin_user, log):
    steps = Wizard(admin_client)
    assert "Waiting for the worker" in admin_client.get(address(steps.job)).text
    fields = shown(steps.worked())
    assert fields["column_1"] == "asset"
    fields |= {"column_0": "date", "column_2": "event", "column_3": "-", "set_type": "pump", "save_as": "Orders"}
    asking = admin_client.post(address(steps.job, "columns"), fields)
    assert "Say what this word means" in asking.text
    admin_client.post(
        address(steps.job, "columns"), fields | {"word_2_0": "failure", "word_2_1": "install", "word_2_2": "skip"}
    )

    assert "Give the order of dates." in steps.worked().text
    page = admin_client.get(address(steps.job, "columns"))
    admin_client.post(address(steps.job, "columns"), shown(page) | {"date_order": "dmy", "save_as": "Orders"})

    preview = steps.worked()
    assert ("1 row is invalid" in preview.text, "Columns not used: Fitter" in preview.text) == (True, True)
    assert b"soon,T1,BRK" in admin_client.get(address(steps.job, "rejects")).content
    assert not Installation.objects.exists()

    for _ in range(2):
        admin_client.post(address(steps.job), {"skip_invalid": ""})
    assert "The file is imported" in steps.worked().text
    assert cells(log.lifetimes().rows, "time", "event") == [(10, 1)]
    assert (Failure.objects.get().history.get().history_user, Upload.objects.count()) == (admin_user, 0)

    again = Wizard(admin_client, mapping=Mapping.objects.get().pk)
    admin_client.post(address(again.job, "columns"), shown(again.worked()))
    assert again.worked().context["job"].report["unchanged"] == 2

    admin_client.post(address(Import.objects.get(), "delete"))
    steps.job = ImportJob.objects.latest("pk")
    assert ("The import is undone" in steps.worked().text, Component.objects.count()) == (True, 0)


@pytest.mark.parametrize(("text", "cause"), [("1,2\n3,4\n", "No header"), ("\n\n", "empty")])
def test_a_file_that_cannot_be_read_says_why(admin_client, text, cause):
    assert cause in Wizard(admin_client, text, name="a:b*.csv").worked().context["job"].error


def test_a_file_above_the_limit_is_refused_at_once(admin_client, monkeypatch):
    monkeypatch.setattr("fleet.admin.imports.wizard.MAX_BYTES", 10)
    page = admin_client.post(
        "/admin/importing/importjob/add/", {"file": SimpleUploadedFile("big.csv", ORDERS.encode())}
    )
    assert ("above the limit" in page.text, Upload.objects.count()) == (True, 0)


def test_a_plain_table_is_analysed_with_no_records(admin_client):
    add = "/admin/analyses/analysis/add/file/"
    refused = admin_client.post(add, {"file": SimpleUploadedFile("x.csv", b"time,censor\n1,1\n"), "method": "fit"})
    assert "Programs disagree" in refused.text
    text = (FOLDER / "shock_absorbers.csv").read_bytes().replace(b"time", b"km")
    form = admin_client.post(add, {"file": SimpleUploadedFile("shocks.csv", text), "method": "fit"}, follow=True)
    result = admin_client.post(address(Analysis.objects.get()), shown(form)).url
    execution.execute(Run.objects.get().pk)
    assert storage.read_result(Run.objects.get())["tables"]["parameters"][0]["estimate"] == pytest.approx(3.160470315)
    assert "13,600 km" in admin_client.get(result).text
    assert admin_client.get("/admin/analyses/analysis/").status_code == admin_client.get("/admin/").status_code == 200


def test_correcting_and_voiding_need_a_reason_and_are_kept_for_good(admin_client, example):
    failure = Failure.objects.get(mode__name="noise")
    fields = {
        "installation": failure.installation_id,
        "time_0": "2024-02-19",
        "time_1": "00:00",
        "mode": failure.mode_id,
    }
    assert "change_reason" in admin_client.post(address(failure), fields).context["adminform"].form.errors
    admin_client.post(address(failure), fields | {"change_reason": "Wrong day"})
    admin_client.post(address(failure, "delete"), {"post": "yes"})
    failure.refresh_from_db()
    admin_client.post(address(failure, "delete"), {"post": "yes", "change_reason": "Never happened"})
    (voided, link), (changed, _) = admin_client.get("/admin/change-log/").context["entries"]
    assert (voided.reason, link, voided.user.username) == ("Never happened", None, "admin")
    assert (changed.reason, changed.details) == (
        "Wrong day",
        ["Time: from 2024-02-20 00:00 UTC to 2024-02-19 00:00 UTC"],
    )


def test_a_list_with_no_removals_must_say_so(admin_client):
    steps = Wizard(admin_client, "serial,type,asset,installed\nP,pump,T1,2024-01-01\n")
    fields = shown(steps.worked())
    admin_client.post(address(steps.job, "columns"), fields)
    assert "needs installed and removed" in steps.worked().text
    admin_client.post(address(steps.job, "columns"), fields | {"no_removals": "on"})
    assert "Every row is valid" in steps.worked().text


def test_a_saved_mapping_that_reads_one_column_twice_survives_the_form(admin_client):
    words = [["event", "BRK", "replace"], ["reason", "BRK", "failure"]]
    options = {"columns": [["event", "Job"], ["reason", "Job"]], "values": words}
    saved = Mapping.objects.create(name="Orders", options=options)
    steps = Wizard(admin_client, "date,asset,type,Job\n2024-01-01,T1,pump,BRK\n", mapping=saved.pk)
    admin_client.post(address(steps.job, "columns"), shown(steps.worked()))
    assert "Every row is valid" in steps.worked().text
