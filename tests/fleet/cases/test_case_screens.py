"""Cases in the admin and through the API."""

import pytest
from django.contrib.auth.models import Group
from django.core.files.uploadedfile import SimpleUploadedFile

from fleet.analyses import runs
from fleet.analyses.models import Analysis
from fleet.cases import casework
from fleet.cases.alerts.raising import raise_alert
from fleet.cases.models import Action, Case
from fleet.exporting.records import export_records
from fleet.recording import merging
from fleet.records.models import Asset, Failure, Installation, Site
from tests.fleet.api.clients import client_of, every_item, refusal
from tests.fleet.cases.story import ann, case  # noqa: F401
from tests.fleet.log import day
from tests.fleet.tabs import Person

# ruff: noqa: F811
ADD = "/admin/cases/case/add/"


@pytest.fixture
def eve(db):
    return Person("eve")


def opened(tab):
    tab.send()
    case = Case.objects.latest("pk")
    return case.mode and case.mode.name, case.where


def test_a_case_is_opened_from_a_problem_a_result_or_an_alert(case, eve):
    south = Site.objects.get(name="South")
    form = eve.open(f"{ADD}?type={case.type_id}&mode=Bearing&site={south.pk}")
    assert f"Already open on this type: {case}" in form.text
    assert [opened(form), opened(form), Case.objects.count()] == [("bearing", ["site=South"])] * 2 + [2]
    run = runs.new_run(Analysis(type=case.type, method="fit", mode="seal", where=["position=left"]), "person")
    assert opened(eve.open(f"{ADD}?run={run.pk}")) == ("seal", ["position=left"])
    alert = raise_alert(case.type, "rise", "1", day(0).date(), "More fail.", where=["asset=T2"])
    assert opened(eve.open(f"{ADD}?alert={alert.pk}")) == (None, ["asset=T2"])
    latest = Case.objects.get(alerts=alert)
    assert latest.title == "pump: More fail."
    eve.open(f"/admin/cases/case/{latest.pk}/delete/").send()
    alert.refresh_from_db()
    assert (alert.case, alert.status) == (None, "acknowledged")


def test_ticked_failures_propose_the_narrowest_scope_that_holds_them(case, eve):
    def tick(records):
        listed = eve.open(f"/admin/records/{records.model._meta.model_name}/")
        assert "delete_selected" not in listed.html
        return listed.send(action="open_case", index=0, _selected_action=[each.pk for each in records])

    assert opened(tick(Failure.objects.filter(mode__name="seal"))) == ("seal", [])
    assert opened(tick(Failure.objects.filter(time__lt=day(30)))) == (None, ["asset=T1"])
    assert opened(tick(Installation.objects.all())) == ("seal", ["asset=T1"])
    assert Case.objects.latest("pk").description == "Opened on 1 failure: P2 at 2024-01-31 00:00 UTC."
    assert "Tick at least one failure" in tick(Installation.objects.filter(removed_at=None)).text


def test_two_people_edit_a_case_and_a_refusal_keeps_what_was_typed(case, eve):
    mine, theirs = (person.open(f"/admin/cases/case/{case.pk}/change/") for person in (eve, Person("bo")))
    theirs.send(cause_category="operating_error")
    refused = mine.send(root_cause="Run dry").send(where="site=Nrth")
    assert "There is no site 'Nrth'" in refused.text
    page = refused.send(where="site=North")
    assert "Run dry Operation or maintenance: operating error" in page.text
    assert "2 in all, and 1 since the case was opened" in page.text
    page = eve.open(f"/admin/cases/action/add/?case={case.pk}").send(title="Flush", due_on="2024-03-01")
    assert "Flush Overdue Owner: ann. Due 2024-03-01." in page.text
    assert "Flush" in eve.open("/admin/cases/action/?state=overdue").text
    action = f"/admin/cases/action/{Action.objects.get().pk}"
    assert "The fix is being checked." in eve.open(f"{action}/change/").send(effective_on="2024-03-02").text
    assert "No fix has taken effect." in eve.open(f"{action}/delete/").send().text


def test_a_file_is_limited_kept_once_and_only_ever_downloaded(case, eve, monkeypatch, tmp_path):
    def attach(content):
        file = SimpleUploadedFile("Lab réport.HTML", content, "text/html")
        return eve.open(f"/admin/cases/case/{case.pk}/").send(text="From the lab", file=file)

    monkeypatch.setattr(casework, "LARGEST_FILE", 8)
    refused = attach(b"<script>!")
    assert ("at most" in refused.text, refused.values["text"], case.notes.count()) == (True, ["From the lab"], 0)
    attach(b"<script>"), attach(b"<script>")
    file = case.attachments.get()
    got = eve.client.get(address := f"/admin/cases/case/{case.pk}/files/{file.pk}/")
    assert (got.content, got["Content-Type"]) == (b"<script>", "application/octet-stream")
    assert got["Content-Disposition"] == "attachment; filename*=utf-8''lab-r%C3%A9port.html"
    export_records(tmp_path / "out")
    assert (tmp_path / f"out/cases/files/{file.pk}-lab-réport.html").read_bytes() == b"<script>"
    eve.open(f"{address}delete/").send()
    assert eve.client.get(address).status_code == 404


def test_a_program_opens_a_case_acts_and_closes_it(case, admin_user, settings, tmp_path):
    settings.HOME, api = tmp_path, client_of(admin_user)

    def send(method, address, key="k", **body):
        return getattr(api, method)(f"/api/v1/{address}", body, "application/json", headers={"Idempotency-Key": key})

    fields = {"component_type": case.type_id, "mode": "seal", "owner": "ann"}
    first, again = send("post", "cases", **fields), send("post", "cases", **fields)
    assert (first.status_code, again.status_code, again.json()) == (201, 200, first.json())
    assert refusal(send("post", "cases", component_type=case.type_id)) == (409, "key_reused")
    own = f"cases/{first.json()['id']}"
    failures = every_item(api, api.get(f"/api/v1/{own}/failures?limit=2").json())
    assert [(each["serial"], bool(each["failure_id"])) for each in failures] == [
        ("P1", True),
        ("P2", False),
        ("P3", True),
    ]
    action = send("post", f"{own}/actions", "a", title="Flush", due_on="2024-03-01").json()
    assert api.get("/api/v1/actions?overdue=true").json()["items"] == [action]
    assert refusal(send("patch", own, status="closed")) == (422, "invalid_request")
    assert refusal(send("patch", own, owner="nobody")) == (422, "invalid_selection")
    assert send("patch", f"actions/{action['id']}", done_on="2024-03-02").json()["overdue"] is False
    send("post", f"{own}/notes", "n", text="It was dust.")
    closed = send("patch", own, status="closed", cause_category="off_design_service").json()
    assert (closed["mode"], closed["owner"], closed["notes"][0]["added_by"]) == ("seal", "ann", "admin")
    assert [each["id"] for each in api.get("/api/v1/cases?status=closed").json()["items"]] == [closed["id"]]
    alert = raise_alert(case.type, "rise", "1", day(0).date(), "More fail.", where=["asset=T2"])
    answers = [send("post", "cases", key, component_type=case.type_id, alert=alert.pk) for key in "xy"]
    assert (answers[0].json()["where"], refusal(answers[1])) == (["asset=T2"], (422, "invalid_request"))


def test_what_two_people_add_at_once_is_there_once_and_nothing_typed_is_lost(case, eve):
    bo, alert = Person("bo"), raise_alert(case.type, "rise", "1", day(0).date(), "More fail.")
    for address, typed, refusal_text in (
        (f"{ADD}?type={case.type_id}", {"description": "Leaks"}, "is open already"),
        (f"{ADD}?alert={alert.pk}", {"description": "Noise"}, "This alert is in the case"),
        (f"/admin/cases/action/add/?case={case.pk}", {"title": "Flush"}, "has this action already"),
    ):
        mine, theirs = eve.open(address), bo.open(address)
        assert "nothing was done twice" in [mine.send(typed), mine.send(typed)][1].text
        refused = theirs.send(typed)
        assert refusal_text in refused.text
        assert [refused.values[name] for name in typed] == [list(typed.values())]
    assert (Case.objects.count(), Action.objects.count()) == (3, 1)
    assert bo.open(f"{ADD}?alert={alert.pk}").address == f"/admin/cases/case/{Case.objects.get(alerts=alert).pk}/"
    mine, theirs = (person.open(f"/admin/cases/case/{case.pk}/") for person in (eve, bo))
    mine.send(text="Dust"), mine.send(text="Dust"), theirs.send(text="Heat")
    assert [note.text for note in case.notes.order_by("pk")] == ["Dust", "Heat"]
    deleting = f"/admin/cases/case/{case.pk}/notes/{case.notes.earliest('pk').pk}/delete/"
    mine, theirs = eve.open(deleting), bo.open(deleting)
    assert [mine.send().status, theirs.send().status, case.notes.count()] == [200, 200, 1]


def test_a_viewer_reads_a_case_and_changes_nothing_and_a_technician_sees_none(case, ann, client):
    action, file = casework.add_action(case, ann, title="Flush"), casework.attach(case, ann, "lab.txt", b"Dust")
    own, of_action = f"/admin/cases/case/{case.pk}/", f"/admin/cases/action/{action.pk}/"
    pages = [own, *(own + end for end in ("failures/", "history/", f"files/{file.pk}/")), "/admin/cases/action/"]
    forms = [own, f"{own}change/", f"{own}delete/", f"{own}files/{file.pk}/delete/", f"{ADD}?type={case.type_id}"]
    forms += [f"{of_action}change/", f"{of_action}delete/", f"/admin/cases/action/add/?case={case.pk}"]
    ann.groups.set(Group.objects.filter(name="viewer"))
    client.force_login(ann, "django.contrib.auth.backends.ModelBackend")
    assert {client.get(each).status_code for each in pages} == {200}
    assert {client.post(each, {"title": "X", "text": "X", "post": "yes"}).status_code for each in forms} == {403}
    assert "Add a note" not in client.get(own).text
    ann.groups.set(Group.objects.filter(name="technician"))
    assert {client.get(each).status_code for each in pages} <= {302, 403}


def test_what_a_case_names_cannot_go_unnoticed(case, eve, log):
    gasket = case.type.modes.create(name="gasket")
    other = casework.open_case(case.type, eve.user, mode=gasket, where=["asset=T1"])
    form = eve.open(f"/admin/records/componenttype/{case.type_id}/change/")
    row = next(name for name, value in form.values.items() if value == ["gasket"]).removesuffix("name")
    assert f"protected related objects: case {other}" in form.send({f"{row}DELETE": "on"}).text
    log.install(0, "P6", asset="T3", position="rear").load()
    merging.merge(Asset.objects.get(tag="T3"), Asset.objects.get(tag="T1"), eve.user, "One truck")
    page = eve.open(f"/admin/cases/case/{other.pk}/").text
    assert "The scope was written with asset=T1. Since a renaming or a merge, that is asset=T3." in page
