"""A case's scope as the records change, its rules, and its reminders."""

from datetime import date

import pytest
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import ProtectedError

from fleet.cases import agenda, casework, reminders, scope
from fleet.cases.checking import check_of
from fleet.cases.history import edits_of
from fleet.cases.models import Case
from fleet.recording import merging, undoing, writing
from fleet.records.models import Asset, ComponentType, Failure, FailureMode, Import, Site
from tests.fleet.cases.story import ann, case  # noqa: F401
from tests.fleet.log import day
from tests.fleet.reports.conftest import clock  # noqa: F401

# ruff: noqa: F811


def failed(case):
    rows = scope.as_rows(scope.failures(Case.objects.get(pk=case.pk)))
    return [((row["time"] - day(0)).days, row["serial"]) for row in rows]


def test_failures_come_and_go_with_the_records_and_are_counted_as_the_analyses_count_them(case, log):
    assert (case.title, failed(case)) == ("pump, mode seal, site North", [(30, "P2"), (10, "P1")])
    # The first is cancelled by what the shop found. The second is one event with its removal, which names the mode.
    log.install(31, "P4", position="right").fail(50, "P4", mode="seal").remove(51, "P4", "no_fault_found")
    log.fail(60, "P1").remove(61, "P1", "failure", mode="seal").load()
    assert failed(case) == [(60, "P1"), (30, "P2"), (10, "P1")]
    assert log.sequences(mode="seal", where=["site=North"]).rows["event"].sum() == 3
    undoing.undo(Import.objects.latest("pk").pk)
    writing.delete(Failure.objects.get(time=day(10)), "Wrong pump")
    assert failed(case) == [(30, "P2")]


def test_the_scope_follows_renames_and_merges(case, log, ann):
    for record, name in ((Site.objects.get(name="North"), "Nord"), (case.mode, "gland")):
        record.name = name
        writing.save(record)
    log.install(0, "P5", asset="T-9", site="North").fail(45, "P5", mode="gland").load()
    case = casework.change_case(case, ann, root_cause="Dry running")
    assert scope.scope_text(case) == "pump, mode gland, site Nord"
    log.install(0, "P6", asset="T3", position="rear").fail(46, "P6", mode="gland").load()
    casework.change_case(case, ann, where=["asset=T3"])
    merging.merge(Asset.objects.get(tag="T2"), Asset.objects.get(tag="T3"), ann, "One truck")
    assert failed(case) == [(46, "P6"), (40, "P3")]


def test_a_childs_failure_is_listed_at_the_asset_that_carried_it_then(log, ann):
    log.install(0, "E1", type="engine", site="North").install(0, "C1", type="turbo", parent="E1", asset="")
    log.fail(5, "C1").repair(6, "C1").remove(10, "E1", "transfer")
    log.install(11, "E1", type="engine", asset="T2", site="South").fail(20, "C1").load()
    turbo = ComponentType.objects.get(name="turbo")
    cases = [casework.open_case(turbo, ann, where=[f"site={site}"]) for site in ("North", "South")]
    assert [failed(each) for each in cases] == [[(5, "C1")], [(20, "C1")]]


def test_a_case_outlasts_the_undoing_of_its_import_and_says_what_is_gone(case, ann, log):
    casework.add_action(case, ann, title="New seals", effective_on=date(2024, 2, 1))
    undoing.undo(Import.objects.get().pk)
    case = Case.objects.get()
    assert (case.type.name, [mode.name for mode in FailureMode.objects.all()]) == ("pump", ["seal"])
    assert check_of(case).sentence == "The scope needs correcting. There is no site 'North'. There are none."
    with pytest.raises(ProtectedError):
        case.type.delete()
    assert casework.close_case(case, ann).status == "closed"
    log.install(0, "P1", site="North").fail(12, "P1", mode="seal").load()
    assert (check_of(case).fault, failed(case)) == ("", [(12, "P1")])


def test_a_site_has_the_cases_that_are_not_about_elsewhere(case, ann):
    for title, where in (("All", []), ("Truck", ["asset=t2"])):
        other = casework.open_case(case.type, ann, title=title, where=where)
        casework.add_action(other, ann, title=title, due_on=date(2024, 1, 1))
    casework.close_case(casework.open_case(case.type, ann), ann)
    north, south = Site.objects.order_by("name")
    assert [each.title for each in agenda.open_cases(north)] == [case.title, "All"]
    assert [each.title for each in agenda.overdue_actions(south)] == ["All", "Truck"]


def test_what_makes_no_sense_is_refused(case, ann):
    gone = User.objects.create_user("gone", is_active=False)
    action = casework.add_action(case, ann, title="Order seals")
    for fields, cause in (
        ({"where": ["site=Nrth"]}, "no site 'Nrth'"),
        ({"treated": ["serial=P99"]}, "no pump with the serial 'P99'"),
        ({"where": ["colour=red"]}, "no attribute 'colour'"),
        ({"treated": ["site=South"]}, "a site that is outside the case's scope"),
        ({"closed_on": date(2024, 2, 1)}, "Only a case whose status is closed"),
        ({"owner": gone}, "gone can no longer log in"),
        ({"status": "closed"}, "done or delete them: Order seals"),
        ({"status": "closed", "closed_on": date(2024, 1, 1)}, "opened later"),
    ):
        with pytest.raises(ValidationError, match=cause):
            casework.change_case(case, ann, **fields)
    with pytest.raises(ValidationError, match="up to today"):
        casework.change_action(action, ann, effective_on=date(2999, 1, 1))
    assert casework.change_action(action, ann, effective_on=date(2024, 2, 1)).done_on == date(2024, 2, 1)
    casework.close_case(case, ann)
    with pytest.raises(ValidationError, match="The case is closed"):
        casework.add_action(case, ann, title="More")
    assert casework.change_case(case, ann, status="fixing").closed_on is None


def test_the_history_tells_who_changed_what(case, ann):
    casework.change_case(case, ann, status="fixing", owner=None)
    casework.change_case(case, ann, status="fixing", where=["site=North"])
    casework.remove(casework.attach(case, ann, "lab.pdf", b"%PDF"), ann)
    casework.remove(casework.add_action(case, ann, title="Order seals"), ann)
    edits = edits_of(case)
    assert [done for _, done, _ in reversed(edits)] == [
        *("Opened the case", "Changed the case", "Added file lab.pdf", "Deleted file lab.pdf"),
        *("Added action Order seals", "Deleted action Order seals"),
    ]
    assert edits[-2][2] == ["Owner: from ann to empty", "Status: from finding the cause to fixing"]
    assert {edit.user for edit, *_ in edits} == {ann}


def test_a_reminder_comes_when_an_action_falls_overdue_and_never_again(case, ann, clock, mailoutbox):
    bob, no_mail = User.objects.create_user("bob", "bob@example.com"), User.objects.create_user("cy")
    first = casework.add_action(case, ann, title="Order seals", owner=bob, due_on=date(2024, 4, 16))
    casework.add_action(case, ann, title="Fit seals", owner=bob, due_on=date(2024, 4, 18))
    late = casework.add_action(case, ann, title="Train", owner=no_mail, due_on=date(2024, 4, 17))
    sent = []
    for today in range(16, 31):
        clock.set(f"2024-04-{today}T06:00Z")
        if today == 20:
            casework.change_action(first, ann, done_on=date(2024, 4, 20))
            casework.change_action(late, ann, due_on=date(2024, 4, 21))
        for _ in range(2):
            reminders.remind()
        sent += [(today, *mail.to, mail.subject.split()[1]) for mail in mailoutbox[len(sent) :]]
    to_ann, to_bob = "ann@example.com", "bob@example.com"
    assert sent == [(17, to_bob, "1"), (18, to_ann, "1"), (19, to_bob, "2"), (22, to_ann, "1")]
    assert f"- Train\n  Due 2024-04-21, 1 day ago. Case: {case}. Owner: cy." in mailoutbox[-1].body


def test_a_reminder_that_waits_for_the_server_is_dropped_once_the_action_is_done(
    case, ann, clock, mailoutbox, monkeypatch
):
    action = casework.add_action(case, ann, title="Order seals", due_on=date(2024, 4, 1))
    with monkeypatch.context() as outage:
        outage.setattr("django.core.mail.backends.locmem.EmailBackend.open", lambda backend: 1 / 0)
        reminders.remind()
    assert reminders.Reminder.objects.get().status == "waiting"
    casework.change_action(action, ann, done_on=date(2024, 4, 15))
    clock.wait(hours=1)
    reminders.remind()
    assert mailoutbox == []
