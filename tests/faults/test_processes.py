"""Processes are killed, and many write at once."""

import os
from concurrent.futures import ThreadPoolExecutor

from tests.faults import work
from tests.system import catch, eventually

RUN, IMPORT, REPORT = "analyses_run", "importing_importjob", "reports_report"


def running(plant, question):
    run = work.start_run(plant, question)
    eventually(lambda: work.state(plant, RUN, run)[0] == "running")
    return run


def test_a_running_run_is_cancelled_and_its_worker_goes_on(plant):
    slow = running(plant, work.SLOW)
    assert plant.ask(f"/api/v1/runs/{slow}/cancel", {})[0] == 200
    assert work.outcome(plant, RUN, work.start_run(plant, work.QUICK)) == ("done", "")
    assert work.state(plant, RUN, slow) == ("failed", "cancelled")
    assert plant.sql(f"SELECT id FROM analyses_runtable WHERE run_id = {slow}") == []


def test_a_worker_killed_during_an_analysis(plant):
    lost = running(plant, work.SLOW)
    plant.kill_workers()
    later = work.start_run(plant, work.QUICK)
    plant.sql(f"UPDATE {RUN} SET heartbeat = '2000-01-01 00:00:00' WHERE id IN ({lost}, {later})")
    assert [work.outcome(plant, RUN, run) for run in (lost, later)] == [("failed", "worker_lost"), ("done", "")]
    tables = plant.sql(f"SELECT run_id, name FROM analyses_runtable WHERE run_id IN ({lost}, {later})")
    assert ({run for run, _ in tables}, len(tables)) == ({later}, len(set(tables)))


def test_a_worker_killed_while_it_stores_an_import(plant):
    guards = plant.triggers()
    with plant.slow_storing():
        job = work.start_import(plant, "half", 20_000)
        eventually(plant.is_storing_installations, pause=0.01)
        plant.kill_workers()
    assert plant.triggers() == guards != []
    assert work.log(plant, "after-the-import", 1) == 201
    plant.let_minutes_pass()
    assert (work.outcome(plant, IMPORT, job), work.imported(plant, "half")) == (("failed", "worker_lost"), (0, 0))


def test_a_worker_killed_during_a_report(plant):
    work.schedule_report(plant, "Killed")
    catch(plant.workers, plant.system.running_parts)
    plant.kill_workers()
    report = work.await_report(plant, "Killed")
    plant.let_minutes_pass()
    assert work.outcome(plant, REPORT, report) == ("done", "")
    parts = f"SELECT p.attempts, r.error_code FROM reports_part p JOIN {RUN} r ON r.id = p.run_id"
    attempts, errors = zip(*plant.sql(f"{parts} WHERE p.report_id = {report}"), strict=True)
    assert (max(attempts), "worker_lost" in errors) == (2, False)
    deliveries = f"SELECT status, attempts FROM reports_delivery WHERE report_id = {report}"
    eventually(lambda: plant.sql(deliveries) == [("saved", 1)])
    assert plant.sql(f"SELECT id FROM {REPORT} WHERE name = 'Killed'") == [(report,)]


def test_twenty_clients_log_during_an_import_and_a_report(plant):
    each = int(os.environ.get("TEST_EVENTS_A_REQUEST", "10"))
    requests = {f"crowd-{number}": 1000 + number for number in range(2000 // each)}
    job = work.start_import(plant, "busy", 5000)
    work.schedule_report(plant, "Busy")
    report = work.await_report(plant, "Busy")
    assert work.state(plant, REPORT, report)[0] != "done"
    with ThreadPoolExecutor(20) as clients:
        statuses = set(clients.map(lambda name: work.log(plant, name, requests[name], each), requests))
    assert (statuses, work.logged(plant, "crowd")) == ({201}, dict.fromkeys(requests, each))
    assert (work.outcome(plant, IMPORT, job), work.outcome(plant, REPORT, report)) == (("done", ""), ("done", ""))
    assert work.imported(plant, "busy") == (100, 5000)
    assert "is locked" not in plant.logs()


def test_the_server_killed_during_writes(plant):
    requests = {f"cut-{number}": 100 + number for number in range(60)}

    def send(name):
        return work.log(plant, name, requests[name], 3)

    with ThreadPoolExecutor(4) as clients:
        answers = {name: clients.submit(send, name) for name in requests}
        eventually(lambda: sum(answer.done() for answer in answers.values()) >= 8, pause=0.01)
        plant.kill("web")
    acknowledged, stored = {name for name, answer in answers.items() if answer.result()}, work.logged(plant, "cut")
    assert acknowledged <= set(stored) < set(requests)
    assert set(stored.values()) == {3}

    plant.start_web()
    plant.await_health()
    assert {name: send(name) for name in requests} == {name: 200 if name in stored else 201 for name in requests}
    assert work.logged(plant, "cut") == dict.fromkeys(requests, 3)
