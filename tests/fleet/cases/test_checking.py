"""The worker's check of a fix, and where its result goes."""

import csv
import io
from datetime import date

import pytest
import sqlalchemy as sa
from python_calamine import CalamineWorkbook

from fleet.analyses.models import Run
from fleet.cases import casework, checking, scope
from fleet.cases.checking import check_of
from fleet.cases.models import Alert
from fleet.exporting.records import export_records
from fleet.records.models import Site
from fleet.reports import making
from fleet.reports.cases import case_rows
from fleet.reports.models import Report
from fleet.warehouse import of_cases
from fleet.warehouse.storing import Contents, store
from tests.fleet.api.clients import client_of
from tests.fleet.cases.story import CLOSING, FIX, RETURN, ann, case, load_pumps, north_seals, work  # noqa: F401
from tests.fleet.log import day
from tests.fleet.reports.conftest import broker, clock  # noqa: F401
from tests.fleet.tabs import Person

# ruff: noqa: F811


def test_a_fix_is_credited_everywhere_alike_and_the_return_of_its_failures_is_an_alert(
    log, ann, clock, queue, undrawn, admin_user, settings
):
    settings.HOME, clock.now = log.folder, day(801)
    north, clock.now = load_pumps(log), day(600)
    case = north_seals(ann)
    casework.add_action(case, ann, title="Flush the seals", effective_on=FIX)
    assert (check_of(case).label, Run.objects.get().status) == ("Being checked", "queued")
    work()
    check = check_of(case)
    assert (check.outcome, check.figures["failures_after"]) == ("better", sum(400 <= each < 600 for each in north))
    page = Person("eve").open(f"/admin/cases/case/{case.pk}/").html
    assert check.run.verdict in page
    assert f"/run/{check.run.pk}/charts/" in page
    sent = client_of(admin_user).get(f"/api/v1/cases/{case.pk}").json()["check"]
    of_cases.add_cases(contents := Contents(clock.now, clock.now))
    store(url := sa.make_url(f"sqlite:///{log.folder / 'warehouse.db'}"), contents, 1)
    with sa.create_engine(url, poolclass=sa.NullPool).connect() as warehouse:
        joined = "SELECT * FROM cases JOIN case_actions USING (case_id, effective_on)"
        published = warehouse.execute(sa.text(joined)).mappings().one()
    export_records(log.folder / "export")
    (exported,) = csv.DictReader((log.folder / "export/cases/cases.csv").open())
    for row in (sent, published, exported):
        assert (row["verdict"], row["effective_on"]) == (check.run.verdict, "2025-02-04")
        assert float(row["failures_saved"]) == pytest.approx(check.figures["failures_saved"])

    casework.close_case(case, ann)
    clock.now = day(615)
    work(), work()
    assert not Alert.objects.exists()
    clock.now = day(800)
    work(), work(), work()
    alert = Alert.objects.get()
    assert (alert.kind, alert.case, alert.site.name) == ("returned", case, "North")
    assert abs(alert.since - day(RETURN).date()).days < 45
    assert alert.observed == sum(day(each).date() >= alert.since for each in north)
    assert (check_of(case).label, Run.objects.count()) == ("Failures are back", 2)
    casework.change_case(case, ann, status="fixing")
    casework.close_case(case, ann)
    work(), work()
    assert Alert.objects.get().status == "in_case"


def test_a_case_closed_with_no_fix_is_an_alert_when_more_fail_than_while_it_was_open(log, ann, clock, queue, undrawn):
    clock.now = day(801)
    north = load_pumps(log)
    case = casework.close_case(north_seals(ann, opened_on=FIX), ann, CLOSING)
    work(), work(), work()
    alert = Alert.objects.get()
    assert (alert.case, alert.since, alert.observed) == (case, CLOSING, sum(each >= 600 for each in north))


def test_a_fault_in_one_case_holds_up_no_other(case, ann, monkeypatch):
    other = casework.open_case(case.type, ann)
    for each in (case, other):
        casework.add_action(each, ann, title="Flush", effective_on=date(2024, 2, 1))
    Run.objects.all().delete()
    monkeypatch.setattr(scope, "fault", lambda asked: 1 / 0 if asked == case else "")
    checking.refresh_all()
    assert (case.checks.count(), other.checks.count()) == (0, 1)


def test_a_case_closed_too_early_is_an_alert_when_its_fix_turns_out_not_to_work(case, ann, clock):
    casework.add_action(case, ann, title="Flush", effective_on=date(2024, 4, 15))
    casework.close_case(case, ann)
    for outcome in ("too_early", "too_early", "unchanged"):
        assert not Alert.objects.exists()
        summary = {"outcome": outcome, "failures_after": 90, "expected_after": 88}
        figures = [{"name": name, "value": value} for name, value in summary.items()]
        Run.objects.filter(status="queued").update(
            status="done", finished_at=clock.now, as_of=clock.now, summary=figures
        )
        clock.wait(days=4)
        checking.refresh_all()
    assert Alert.objects.get().headline == f"The fix in the closed case “{case}” does not work."


@pytest.mark.parametrize(
    ("fields", "where", "treated"),
    [
        ({}, [], ["site=North"]),
        ({"compared": False}, ["site=North"], []),
        ({"treated": ["position=left"]}, ["site=North"], ["position=left"]),
        ({"where": ["site=North", "site=South"], "treated": ["site=South"], "compared": False}, ["site=South"], []),
    ],
)
def test_the_last_fix_is_judged_against_the_units_that_went_without(case, ann, fields, where, treated):
    casework.add_action(case, ann, title="New seal", effective_on=date(2024, 3, 1), new_part=True)
    casework.add_action(case, ann, title="Flush", effective_on=date(2024, 2, 1))
    casework.change_case(case, ann, **fields)
    run = Run.objects.get()
    assert (run.mode, run.where, run.options["treated"]) == ("seal", where, treated)
    assert (run.options["change"], run.options["new_part"]) == ("2024-03-01", True)


def test_a_report_has_the_cases_of_its_period_and_sites(case, ann):
    casework.close_case(
        casework.open_case(case.type, ann, title="Old", opened_on=date(2024, 1, 1)), ann, date(2024, 2, 9)
    )

    def titles(month, **scope):
        return [row["title"] for row in case_rows(Report(first_day=date(*month, 1), **scope))[0]]

    assert [titles((2023, 11)), titles((2023, 12)), titles((2024, 3))] == [[], [case.title, "Old"], [case.title]]
    assert titles((2024, 2), site_ids=[Site.objects.get(name="South").pk]) == ["Old"]
    assert titles((2024, 2), type_ids=[case.type_id + 1]) == []


def test_a_cases_text_stays_text_in_the_report(case, ann, clock, broker, undrawn):
    title = "=1+1 #panic() <b>"
    casework.add_action(casework.change_case(case, ann, title=title), ann, title="Flush", due_on=date(2024, 3, 1))
    report = making.make_here(Report(name="Fleet", first_day=date(2024, 3, 1)), lambda step: None)
    assert (report.status, report.error) == ("done", "")
    assert Person("eve").open(f"/admin/reports/report/{report.pk}/").text.count(title) == 2
    book = CalamineWorkbook.from_filelike(io.BytesIO(report.files.get(name="report.xlsx").content))
    assert book.get_sheet_by_name("Cases").to_python()[1][:4] == [title, "pump", "seal", "site=North"]
    assert book.get_sheet_by_name("Actions of cases").to_python()[1][:5] == [
        title,
        "Flush",
        "",
        date(2024, 3, 1),
        "Overdue",
    ]
