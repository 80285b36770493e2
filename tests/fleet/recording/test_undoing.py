import pytest

from fleet.recording import writing
from fleet.recording.undoing import UndoError, undo
from fleet.records.models import RECORD_MODELS, Asset, Component, Failure, Installation
from tests.fleet.importing.test_work_orders import FILES
from tests.fleet.lifetimes.random_history import random_history
from tests.fleet.log import EXAMPLE, day


def records():
    return {model.__name__: list(model.objects.order_by("pk").values()) for model in RECORD_MODELS}


def instalment(log, until):
    for event in random_history(5):
        if (when := event.pop("day")) <= until:
            log.add(when, **event, **({"maker": f"M{when % 7}", "site": "Pit"} if "age_days" in event else {}))
    return log.load().number


def test_imports_unwind_one_by_one_to_exactly_what_was_there(log):
    loads = [lambda until=until: instalment(log, until) for until in (10, 25, 40)]
    loads += [lambda text=text: log.load(text).number for text in reversed(FILES)]
    loads += [lambda: log.load("asset,model,site_height\nA,H240,9\n", defaults=(("site", "Pit"),)).number]
    states = [(records(), load()) for load in loads]
    for before, number in reversed(states):
        undo(number)
        assert records() == before
    assert not any(records().values())


def test_what_was_undone_is_in_the_history_and_can_be_imported_again(log):
    text = (EXAMPLE / "events.csv").read_text()
    undo(number := log.load(text).number)
    assert set(Failure.history.filter(history_type="-").values_list("history_change_reason", flat=True)) == {
        f"Import {number} undone"
    }
    with pytest.raises(UndoError, match="undone already"):
        undo(number)
    assert log.load(text).files[0].added == 32


def test_what_later_records_need_is_kept(log):
    first = log.install(0, "P", maker="Acme").load().number
    log.install(0, "Q", position="right", maker="Borg").load()
    undo(first)
    assert (Component.objects.get().serial, Asset.objects.count()) == ("Q", 1)
    assert log.lifetimes().rows["maker"].tolist() == ["Borg"]


@pytest.mark.parametrize(
    ("later", "cause"),
    [
        (lambda log: log.fail(30, "Q").load(), "Failure of Q"),
        (lambda log: log.remove(30, "Q", "retired").load(), "a change to Q on T1/left"),
        (lambda log: log.install(30, "P", asset="T2").load(), "two places at once"),
    ],
)
def test_later_events_that_stand_on_an_import_prevent_its_undoing(log, later, cause):
    log.install(0, "P").load()
    number = log.remove(10, "P", "transfer").install(10, "Q").load().number
    later(log)
    before = records()
    with pytest.raises(UndoError, match=cause):
        undo(number)
    assert records() == before


def test_a_write_during_the_check_is_not_missed(log):
    log.install(0, "P").install(0, "Q", asset="T2").remove(1, "Q", "transfer").load()
    rival = Installation(
        component=Component.objects.get(serial="Q"), asset=Asset.objects.get(tag="T1"), position="top", time=day(5)
    )
    # The import says this after its check, and before it takes the lock.
    report = log.install(5, "R", position="top").attempt(
        progress=lambda step: "Storing" in step and writing.save(rival)
    )
    assert (report.written, "two components at once" in report.rejections[0].cause) == (False, True)
