import re

import pytest

from fleet.admin.addresses import address
from fleet.config.cli import main
from fleet.importing import wizard
from fleet.importing.models import ImportJob, Mapping
from fleet.importing.options import ImportOptions
from fleet.recording.undoing import undo
from fleet.records.models import ArrivalAge, Failure, Import, Installation
from tests.fleet.admin.test_getting_data_in import Wizard, shown

HEADER = "date,asset,type,Job\n"
JOBS = HEADER + "2024-01-01,T1,pump,NEW\n2024-01-11,T1,pump,BRK\n"
# As the first release saved them: one column for two fields.
TWO_FIELDS = {
    "columns": [["event", "Job"], ["reason", "Job"]],
    "values": [
        *(["event", "NEW", "install"], ["event", "BRK", "replace"], ["event", "PLAN", "replace"]),
        *(["reason", "NEW", ""], ["reason", "BRK", "failure"], ["reason", "PLAN", "preventive"]),
    ],
}


def sent(page):
    """The form as a browser would send it untouched."""
    return {name: "\n".join(value) if isinstance(value, list) else value for name, value in shown(page).items()}


def preview(steps, **answers):
    page = steps.client.post(address(steps.job, "columns"), sent(steps.worked()) | answers)
    assert page.status_code == 302, page.context["form"].errors
    return steps.worked()


def imported(steps, **fields):
    steps.client.post(address(steps.job), fields)
    return steps.worked()


def reasons():
    return list(Installation.objects.order_by("time").values_list("removal_reason", flat=True))


def test_words_are_asked_for_with_no_error_whether_or_not_the_script_runs(admin_client):
    steps = Wizard(admin_client, JOBS)
    fields, columns = sent(steps.worked()), address(steps.job, "columns")
    for page in (
        admin_client.get(columns, {"chosen": 1, "column_3": "event"}),
        admin_client.post(columns, fields | {"column_3": "event", "set_meter": "km"}),
    ):
        assert ("BRK means" in page.text, "replaced after a failure" in page.text) == (True, True)
        assert not page.context["form"].errors
    assert sent(page)["set_meter"] == "km"
    assert "Choose a meaning" in admin_client.post(columns, sent(page) | {"word_3_0": "", "word_3_1": ""}).text


def test_an_old_mapping_is_shown_in_plain_words_and_learns_a_new_code(admin_client, tmp_path):
    saved = Mapping.objects.create(name="Orders", options=TWO_FIELDS)
    steps = Wizard(admin_client, text := JOBS + "2024-01-21,T1,pump,NFF\n", mapping=saved.pk)
    assert sent(steps.worked())["word_3_0"] == "replace:failure"
    preview(steps, word_3_2="replace:no_fault_found")
    imported(steps)
    assert reasons() == ["failure", "no_fault_found", ""]
    assert "NFF means: replaced on suspicion" in admin_client.get(address(saved)).text

    (path := tmp_path / "next.csv").write_text(text + "2024-01-31,T1,pump,PLAN\n")
    assert main(["import", str(path), "--mapping", "Orders"]) == 0
    assert reasons() == ["failure", "no_fault_found", "preventive", ""]


def test_the_form_keeps_every_option_of_a_saved_mapping(admin_client):
    options = ImportOptions(
        timezone="Europe/Oslo",
        columns=(("date", "Day"), ("date", "Clock"), ("event", "Job"), ("asset", "Unit"), ("note", "Job")),
        defaults=(("site", "North"), ("type", "pump")),
        values=(("mode", "LK", "leak"), ("event", "OH", "repair:renewal"), ("event", "NEW", "install")),
        ignore=("Fitter",),
        ignore_others=True,
    )
    saved = Mapping.objects.create(name="All", options=options.to_json())
    steps = Wizard(admin_client, "Clock,Day,Job,Unit,Fitter,Crew\n06:00,2024-01-01,NEW,T1,Ann,B\n", mapping=saved.pk)
    page = preview(steps)
    kept = ImportOptions.from_json(page.context["job"].options)
    assert (kept.columns[:2], sorted(kept.columns)) == (options.columns[:2], sorted(options.columns))
    assert kept.to_json() | {"columns": ()} == options.to_json() | {"columns": ()}
    assert "Columns not used: Fitter, Crew." in page.text


def test_rules_can_be_typed_for_what_no_list_offers(admin_client):
    text = "date,asset,Class,Act,Run,mode\n2024-01-01,T1,PM03,FIT,50,\n2024-01-09,T1,PM02,FIX,,LK\n"
    steps = Wizard(admin_client, text)
    answers = {"column_2": "event", "column_3": "event", "more_columns": "Age hours = Run", "more_values": "Type = fan"}
    page = admin_client.post(address(steps.job, "columns"), sent(steps.worked()) | answers | {"more_words": "LK=leak"})
    assert "Mode: LK = leak" in page.context["form"].errors["more_words"][0]
    words = "Event: PM03 FIT = a part was fitted\nEvent: PM02 FIX = failure\nMode: LK = leak"
    preview(steps, **answers, more_words=words)
    imported(steps)
    assert (Failure.objects.get().mode.name, str(ArrivalAge.objects.get().component.type)) == ("leak", "fan")


@pytest.mark.parametrize(
    ("text", "answers", "expected"),
    [
        ("Equipment,Malfunction start\nE1,23.01.2024\n", {}, "Which column is the date?"),
        ("Equipment,Handover\nE1,23.01.2024\n", {"column_1": "+"}, "as a register of assets"),
        ("date,asset,type,event\n1/23/2024,T1,pump,failure\n", {"date_order": "dmy"}, "with the day first"),
        ("date,asset,type,event\n1970-01-01,T1,pump,install\n", {}, "Is this date right?"),
        ("date,asset,event\n2024-01-01,T1,install\n", {}, "the type is missing"),
    ],
)
def test_a_preview_speaks_of_no_flag(admin_client, text, answers, expected):
    page = preview(Wizard(admin_client, text), **answers).text
    assert expected in page
    assert not re.search(r"[ (]--[a-z]", page.partition('<div class="fl">')[2])


def test_a_file_with_only_a_header_is_called_empty(admin_client):
    assert "The file is empty" in Wizard(admin_client, HEADER).worked().text


def test_a_job_of_the_first_release_still_opens(admin_client):
    report = {"name": "a.csv", "added": 2, "unchanged": 0, "skipped": 0, "rejected": 0, "unused_columns": ["Fitter"]}
    report |= {"created": [], "warnings": [], "rejections": [], "written": True}
    page = admin_client.get(
        address(ImportJob.objects.create(name="a.csv", step="import", status="done", report=report))
    )
    assert ("The file is imported" in page.text, "planned removal" in page.text) == (True, False)


def test_a_second_click_that_read_the_job_before_the_first_finished_does_nothing(admin_client):
    steps = Wizard(admin_client, JOBS, mapping=Mapping.objects.create(name="Orders", options=TWO_FIELDS).pk)
    before = preview(steps).context["job"]
    admin_client.post(address(steps.job))
    meanwhile = ImportJob.objects.get()
    steps.worked()
    assert [wizard.advance(job, ImportJob.Step.IMPORT) for job in (before, meanwhile)] == [False, False]
    assert "The file is imported" in imported(steps).text


def test_an_import_from_the_command_line_links_to_its_rejects_and_is_undone_once(admin_client, tmp_path, capsys):
    (path := tmp_path / "log.csv").write_text(
        "date,event,asset,type\n1970-01-01,install,T1,pump\nsoon,failure,T1,pump\n"
    )
    assert main(["import", str(path), "--skip-invalid"]) == 0
    out, err = capsys.readouterr()
    assert ("adds 0 failures and 0 planned removals" in out, "Question: log.csv: Is this date right?" in err) == (
        True,
        True,
    )
    batch, job = Import.objects.get(), ImportJob.objects.get()
    assert address(job, "rejects") in admin_client.get(address(batch)).text
    assert b"soon,failure" in admin_client.get(address(job, "rejects")).content

    first, second = (admin_client.post(address(batch, "delete")).url for _ in range(2))
    wizard.work_on(ImportJob.objects.get(step="undo").pk)
    assert first == second == admin_client.post(address(batch, "delete")).url
    assert "The import is undone" in admin_client.get(first).text
    for page in (address(job), address(batch), address(batch, "delete")):
        text = admin_client.get(page).text
        assert ("no longer on record" in text, "file is imported" in text, "undo it" in text) == (True, False, False)


def test_undoing_what_someone_else_has_undone_says_so(admin_client, log):
    batch = Import.objects.get(pk=log.install(0, "P").load().number)
    page = admin_client.post(address(batch, "delete")).url
    undo(batch.pk)
    wizard.work_on(ImportJob.objects.get().pk)
    for text in (admin_client.get(page).text, admin_client.post(address(batch, "delete"), follow=True).text):
        assert ("no longer on record" in text, "Nothing was changed" in text) == (True, False)


def test_a_list_of_breakdowns_is_read_as_outages(admin_client):
    text = "Equipment,Description,Malfunction start,Malfunction end,Breakdown\nE1,leak,03.01.2024,14.01.2024,X\n"
    steps = Wizard(admin_client, text)
    assert "End of an outage: when it worked again" in steps.worked().text
    preview(steps, column_2="date", column_3="end", set_event="outage", set_type="press")
    imported(steps)
    failure = Failure.objects.get()
    assert (failure.repairs.get().time - failure.time).days == 11


def test_a_column_is_chosen_as_the_parent(admin_client):
    rows = "2024-01-01,install,T1,engine,E1,\n2024-01-01,install,,turbo,U1,E1\n"
    steps = Wizard(admin_client, "date,event,asset,type,serial,Next higher assembly\n" + rows)
    assert "Parent: serial of the component" in steps.worked().text
    preview(steps, column_5="parent")
    imported(steps)
    assert Installation.objects.get(component__serial="U1").parent.serial == "E1"


def test_the_first_page_asks_for_both_the_date_and_the_event_of_a_list_of_breakdowns(admin_client):
    steps = Wizard(admin_client, "Equipment,Malfunction start\nE1,23.01.2024\n")
    assert "choose the column of the date; and choose the column that says what happened" in steps.worked().text
    chosen = admin_client.get(address(steps.job, "columns"), {"chosen": 1, "column_1": "date"}).text
    assert ("column of the date" in chosen, "says what happened" in chosen) == (False, True)
