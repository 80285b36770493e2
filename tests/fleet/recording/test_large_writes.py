"""Imports and undoings that are prepared ahead of the writers' lock. Here every one counts as large."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait

import pytest
from django.contrib.auth.models import User
from django.db import IntegrityError, connection, transaction

from fleet.analyses.models import Analysis, Run
from fleet.importing.importer import import_files
from fleet.recording import writing
from fleet.recording.adding import record
from fleet.recording.entries import Entry
from fleet.recording.storage import staging, statements, unhurried
from fleet.recording.storage.bulk import Write
from fleet.recording.undoing import UndoError, undo
from fleet.records.models import (
    RECORD_MODELS,
    Change,
    Component,
    ComponentType,
    Failure,
    Import,
    Installation,
    MeterReading,
    Repair,
)
from tests.fleet.log import Log, day
from tests.fleet.recording.test_undoing import instalment, records


@pytest.fixture
def log(transactional_db, tmp_path, monkeypatch):
    monkeypatch.setattr(unhurried, "MANY", 0)
    return Log(tmp_path)


def in_another_connection(write):
    try:
        return write()
    finally:
        connection.close()


@pytest.fixture
def meanwhile(monkeypatch):
    """Have another connection write, once the next large write has been prepared. It must get through by itself."""
    waiting = []
    owner, name = (staging, "_stage") if connection.vendor == "sqlite" else (Write, "apply")
    prepare = getattr(owner, name)

    def prepare_and_be_disturbed(write, *rest):
        prepare(write, *rest)
        if waiting and (not rest or rest[0] is [model for model in RECORD_MODELS if write.count(model)][-1]):
            others, patience = waiting.pop()
            begun.append(pool.submit(in_another_connection, others))
            begun[-1].result(10) if patience else threading.Event().wait(0.3)

    monkeypatch.setattr(owner, name, prepare_and_be_disturbed)
    with ThreadPoolExecutor(1) as pool:
        begun = []

        def arrange(write, *, at_once=True):
            # Only on PostgreSQL may it have to wait for a row that has been written ahead.
            waiting.append((write, at_once or connection.vendor == "sqlite"))

        arrange.finish = lambda: wait(begun)
        yield arrange
    assert [each.exception() for each in begun] == [None]


def entered(*given, **fields):
    user = User.objects.create_user("tess")
    return lambda: record([Entry(*given, **fields)], user=user, key="key", confirmed=True)


def outcome():
    """The records with their change history and what became stale, but for the ids, which are never given twice."""

    def plain(model):
        fields = [each for each in model._meta.concrete_fields if not (each.primary_key or each.is_relation)]
        names = {each.name for each in fields} - {"id", "history_date", "history_import", "history_change_reason"}
        return sorted(map(repr, model.objects.values_list(*sorted(names))))

    stale = {}
    for kind, since in Change.objects.values_list("type__name", "since"):
        stale[kind] = min(stale.get(kind, day(999)), since or day(-999))
    links = sorted(map(str, [*Installation.objects.all(), *Failure.objects.all()]))
    return [plain(each) for model in RECORD_MODELS for each in (model, model.history.model)], links, stale


def test_the_outcome_is_that_of_a_small_write(log, monkeypatch):
    outcomes = []
    for many in (0, 10**9):
        monkeypatch.setattr(unhurried, "MANY", many)
        steps, states = [], []
        for until in (25, 26, 40):
            Change.objects.all().delete()
            states.append((records(), instalment(log, until)))
            steps.append(outcome())
        for before, number in reversed(states):
            if number:
                Change.objects.all().delete()
                undo(number)
                assert records() == before
                connection.check_constraints()
                steps.append(outcome())
        outcomes.append(steps)
        for model in RECORD_MODELS:
            model.history.all().delete()
    assert outcomes[0] == outcomes[1]


def test_the_database_refuses_what_breaks_a_check_constraint(log, monkeypatch):
    log.read(0, 5).load()
    with pytest.raises(IntegrityError), transaction.atomic():
        MeterReading.objects.update(value=-1)
    number = Write.number

    def number_and_spoil(write):
        number(write)
        write.new[MeterReading][0].value = -1

    monkeypatch.setattr(Write, "number", number_and_spoil)
    with pytest.raises(IntegrityError):
        log.read(0, 7, asset="T2").load()
    assert [each.value for each in MeterReading.objects.all()] == [5]


@pytest.mark.sqlite_only
def test_an_undoing_does_not_swell_the_database(log):
    def pages():
        return statements.execute("PRAGMA page_count")[0][0] - statements.execute("PRAGMA freelist_count")[0][0]

    empty = pages()
    for number in range(3000):
        log.read(number / 100, number, asset=f"T{number % 30}")
    number, imported = log.load().number, pages() - empty
    undo(number)
    # Each record has given way to a version in the change history.
    assert pages() - empty < 1.5 * imported


def test_a_failure_at_the_last_moment_stores_nothing_and_leaves_the_database_guarded(log):
    log.install(0, "P1").load()
    before = records()
    with pytest.raises(ZeroDivisionError):
        import_files([log.remove(5, "P1", "retired").install(5, "P2").file()], on_write=lambda report: 1 / 0)
    assert (records(), Import.objects.count(), Installation.history.count()) == (before, 1, 1)
    log.fail(3, "P1").load()
    for faulty in ({"time": day(-1)}, {"installation_id": 10**6}):
        with pytest.raises(IntegrityError):
            Failure.objects.update(**faulty)


def test_others_write_while_an_import_is_prepared(log, meanwhile):
    log.install(0, "P1").load()
    meanwhile(entered("replace", day(5), "T1", "left", serial="P2", reason="retired"))
    steps = []
    log.install(0, "Q1", asset="T2").fail(3, "Q1").load(progress=steps.append)
    assert sum(step.startswith("Storing") for step in steps) == 1
    assert sorted(map(str, Installation.objects.all())) == ["P1 on T1/left", "P2 on T1/left", "Q1 on T2/left"]
    assert str(Failure.objects.get().installation) == "Q1 on T2/left"


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        (("failure", day(9), "T1", "left"), "lies outside"),
        # On PostgreSQL this one waits for a row of the import's, which has to give way.
        (("remove", day(9), "T1", "left", "", "P1"), "leaves T1/left"),
    ],
)
def test_a_write_that_makes_a_prepared_import_invalid_stands(log, meanwhile, entry, cause):
    log.install(0, "P1").load()
    is_removal = entry[0] == "remove"
    meanwhile(entered(*entry, reason="retired" * is_removal), at_once=not is_removal)
    report = log.remove(5, "P1", "preventive").attempt()
    assert (report.written, cause in report.rejections[0].cause) == (False, True)
    assert (Installation.objects.get().removal_reason, Import.objects.count()) == ("retired" * is_removal, 1)


def test_an_event_that_is_recorded_meanwhile_prevents_an_undoing(log, meanwhile):
    number = log.install(0, "P1").load().number
    meanwhile(entered("failure", day(9), serial="P1"), at_once=False)
    with pytest.raises(UndoError, match="Failure of P1"):
        undo(number)
    assert Failure.objects.get().installation.component.serial == "P1"


@pytest.mark.parametrize(
    "use",
    [
        lambda kind: writing.save(Component(type=kind, serial="Spare")),
        lambda kind: Analysis.objects.create(name="Wear", type=kind, method="fit"),
        lambda kind: Run.objects.create(method="system").asset_types.add(kind),
    ],
)
@pytest.mark.sqlite_only
def test_a_type_that_comes_into_use_meanwhile_outlasts_an_undoing(log, meanwhile, use):
    number = log.install(0, "P1").load().number
    meanwhile(lambda: use(ComponentType.objects.get()))
    undo(number)
    assert (ComponentType.objects.count(), Installation.objects.count()) == (1, 0)
    connection.check_constraints()


def test_a_type_that_comes_into_use_after_the_check_outlasts_a_small_undoing(log, monkeypatch):
    number, store = log.install(0, "P1").load().number, unhurried.store

    def use_and_store(*given, **named):
        Analysis.objects.get_or_create(name="Wear", type=ComponentType.objects.get(), method="fit")
        return store(*given, **named)

    monkeypatch.setattr(unhurried, "MANY", 100)
    monkeypatch.setattr(unhurried, "store", use_and_store)
    undo(number)
    assert (ComponentType.objects.count(), Installation.objects.count()) == (1, 0)


def test_one_file_that_is_imported_twice_at_once_is_stored_once(log, meanwhile):
    log.install(0, "P1").read(0, 0).load()
    path = log.fail(3, "P1").repair(4, "P1").read(4, 50).file()
    meanwhile(lambda: import_files([path]), at_once=False)
    assert import_files([path]).written
    meanwhile.finish()
    counts = [(model.objects.count(), model.history.count()) for model in (Failure, Repair, MeterReading)]
    assert (counts, Import.objects.count()) == ([(1, 1), (1, 1), (2, 2)], 2)


def test_an_import_that_is_undone_twice_at_once_is_undone_once(log, meanwhile):
    log.install(0, "P1").load()
    number, refusals = log.fail(3, "P1").load().number, []

    def try_to_undo():
        try:
            undo(number)
        except UndoError as refusal:
            refusals.append(str(refusal))

    meanwhile(try_to_undo, at_once=False)
    try_to_undo()
    meanwhile.finish()
    assert refusals == [f"Import {number} has been undone already."]
    assert sorted(Failure.history.values_list("history_type", flat=True)) == ["+", "-"]


@pytest.mark.sqlite_only
def test_an_import_is_seen_though_it_took_its_ids_before_the_check(log, meanwhile):
    log.install(0, "P1").install(0, "Q1", asset="T2").load()
    read_sets = []

    def check_a_failure_of_p1():
        entered("failure", day(1), serial="Q1")()
        read_sets.append(read_set := unhurried.ReadSet())
        read_set.cover(Installation.objects.filter(component__serial="P1"))
        assert not read_set.is_touched()

    meanwhile(check_a_failure_of_p1)
    log.fail(5, "P1").load()
    assert read_sets[0].is_touched()
