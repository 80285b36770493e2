"""Reports through the queue, with all that can go wrong on the way."""

from datetime import date

import pytest

from analytics import AnalysisError
from fleet.analyses import execution, upkeep
from fleet.analyses.models import Run
from fleet.jobs import working
from fleet.lifetimes.reuse import reusable
from fleet.records.models import ComponentType
from fleet.reports import making, parts
from fleet.reports.models import Report, Schedule

pytestmark = pytest.mark.usefixtures("unprinted")


class Killed(BaseException):
    pass


@pytest.fixture
def analysed(monkeypatch):
    """The methods that were run. Each refuses at once, or raises what `faults` holds for it."""

    class Methods(list):
        faults = {}

    def analyse(run, kind, findings):
        methods.append(run.method)
        raise methods.faults.get(run.method, AnalysisError("no_data", "Nothing."))

    methods = Methods()
    monkeypatch.setattr(execution, "_from_records", analyse)
    return methods


@pytest.fixture
def schedule(broker, clock, analysed):
    kind = ComponentType.objects.create(name="pump")
    return Schedule.objects.create(name="S", type_ids=[kind.pk], recipients=["a@example.com"], next_period="2024-03-01")


def test_each_analysis_is_a_message_of_its_own_and_nothing_waits(schedule, broker, analysed, mailoutbox):
    making.tend()
    broker.step()
    assert [task for task, _ in broker.messages] == [*4 * [Run.TASK], Report.TASK]
    broker.messages.rotate(1)
    broker.step()
    assert (Report.objects.get().status, analysed) == ("queued", [])
    broker.messages.extend(list(broker.messages))
    broker.round()
    assert sorted(analysed) == ["assess", "fleet-figures", "forecast", "replacement"]
    assert (Report.objects.get().status, len(mailoutbox)) == ("done", 1)
    assert {str(run.fixed_as_of) for run in Run.objects.all()} == {"2024-04-01 00:00:00+00:00"}


@pytest.mark.parametrize("steps", [0, 1, 3, 5])
def test_a_queue_that_is_flushed_at_any_point_loses_nothing(schedule, broker, clock, analysed, mailoutbox, steps):
    making.tend()
    for _ in range(steps):
        broker.step()
    broker.messages.clear()
    clock.wait(minutes=2)
    broker.round()
    assert (Report.objects.get().status, len(analysed), len(mailoutbox)) == ("done", 4, 1)


def _kill_until_done(broker, clock):
    kills = 0
    for _ in range(8):
        try:
            broker.round()
        except Killed:
            kills += 1
        clock.wait(minutes=4)
    return kills


def test_an_analysis_that_kills_its_worker_is_tried_three_times(schedule, broker, clock, analysed, mailoutbox):
    analysed.faults["forecast"] = Killed()
    assert _kill_until_done(broker, clock) == 3
    report = Report.objects.get()
    assert (report.status, len(mailoutbox)) == ("done", 1)
    assert "An analysis failed for pump" in mailoutbox[0].body
    assert "The worker stopped" in report.content["sections"][0]["topics"][-1]["warnings"][0]


@pytest.mark.parametrize(("lives", "status", "mails"), [(2, "done", 1), (3, "failed", 0)])
def test_a_worker_killed_as_it_stores_the_report_leaves_no_half(
    schedule, broker, clock, monkeypatch, mailoutbox, lives, status, mails
):
    address, deaths = making.mailing.address, [Killed] * lives

    def address_and_die(report):
        address(report)
        if deaths:
            raise deaths.pop()

    monkeypatch.setattr(making.mailing, "address", address_and_die)
    assert _kill_until_done(broker, clock) == lives
    report = Report.objects.get()
    assert (report.status, len(mailoutbox), report.files.count()) == (status, mails, 2 * mails)
    assert ("The worker stopped" in report.error) == (status == "failed")


def test_a_cancelled_analysis_is_not_started_again(schedule, broker, analysed):
    making.tend()
    broker.step()
    working.cancel(Run.objects.get(method="assess"), "ann")
    broker.round()
    assert "assess" not in analysed
    assert "cancelled by ann" in str(Report.objects.get().content["sections"])


def test_a_report_whose_runs_cannot_be_started_says_so(schedule, broker, monkeypatch):
    monkeypatch.setattr(parts, "types_of", lambda report: 1 / 0)
    for _ in range(4):
        broker.round()
    assert list(Report.objects.values_list("status", "attempts", "error_code")) == [("failed", 3, "internal_error")]


def test_the_archive_outlives_runs_type_and_schedule(schedule, broker, clock, admin_client):
    broker.round()
    report = Report.objects.get()
    page = f"/admin/reports/report/{report.pk}/"
    ComponentType.objects.create(name="other")
    clock.wait(days=8)
    upkeep.refresh()
    assert not Run.objects.exists()
    ComponentType.objects.filter(name="pump").delete()
    schedule.delete()
    assert Report.objects.get().content == report.content
    assert "pump" in admin_client.get(page + "change/").text
    assert admin_client.get(page + "files/report.pdf").content == b"%PDF"


@pytest.mark.parametrize("scope", [{"type_ids": [999]}, {"site_ids": [999]}])
def test_a_scope_that_is_deleted_does_not_become_the_whole_fleet(schedule, broker, analysed, scope):
    Schedule.objects.update(**scope)
    broker.round()
    content = Report.objects.get().content
    assert (analysed, content["sections"]) == ([], [])
    assert "1 deleted" in content["scope"]


def test_made_here_the_analyses_of_a_type_share_what_they_derive(db, monkeypatch):
    derived = []
    derive = reusable(lambda kind: derived.append(kind.name))

    def analyse(run, kind, findings):
        derive(kind)
        raise AnalysisError("no_data", "Nothing.")

    monkeypatch.setattr(execution, "_from_records", analyse)
    types = [ComponentType.objects.create(name=name).pk for name in ("fan", "pump")]
    report = Report(name="R", type_ids=types, frequency="month", first_day=date(2024, 3, 1), time_zone="UTC")
    making.make_here(report, lambda step: None)
    assert (Run.objects.count(), derived) == (8, ["fan", "pump"])
