"""Forms and requests about parts in assemblies, and their correction."""

from itertools import count

import pytest
from django.core.exceptions import ValidationError

from fleet.recording import correcting, reassigning, voiding, writing
from fleet.recording.adding import EntryError, record
from fleet.recording.entries import Entry, digest_of
from fleet.recording.jobs import job_of
from fleet.records.event_log import LoggedEvent
from fleet.records.models import Asset, Failure, Installation, MeterReading, Repair
from tests.fleet.log import day
from tests.fleet.recording.test_assemblies import fit, part, places


@pytest.fixture
def send(log, admin_user):
    """T1 carries the engine E1 with the turbos U1 and U2, and T2 the engine E2 with U3."""
    log.install(0, "E1", "T1", "engine", type="engine").install(0, "E2", "T2", "engine", type="engine")
    fit(fit(fit(log, 0, "U1", "E1", "left"), 0, "U2", "E1", "right"), 0, "U3", "E2", "left").load()
    keys = count()
    return lambda *entries, **options: record(entries, user=admin_user, key=str(next(keys)), **options)


def swap(send):
    send(
        Entry("failure", day(10), "T1", serial="U1", meter="hours", reading=100),
        Entry("replace", day(10), parent="E1", position="left", serial="U9", reason="failure"),
    )
    return LoggedEvent("failure", Failure.objects.get())


def test_a_swap_in_a_parent_is_one_job_with_the_reading_of_the_asset(send):
    event = swap(send)
    assert [each.kind for each in job_of(event).events] == ["meterreading", "failure", "removal", "installation"]
    correcting.correct(event, {"time": day(12)}, "a slip")
    assert (places("U9"), MeterReading.objects.get().time) == ([("E1/left", day(12), None)], day(12))
    job = job_of(LoggedEvent("failure", Failure.objects.get()))
    voiding.void(job, job.events, "never happened")
    assert places("U1") == [("E1/left", day(0), None)]


def test_a_swap_moves_to_the_right_child(send):
    event = swap(send)
    assert {str(each.component) for each in reassigning.candidates(event, Asset.objects.get(tag="T1"))} == {"E1", "U2"}
    right = part("U3").installations.get()
    with pytest.raises(EntryError, match="stays with T1"):
        reassigning.reassign(event, right, "the other truck")
    reassigning.reassign(LoggedEvent("failure", Failure.objects.get()), right, "the other truck", confirmed=True)
    assert places("U9") + places("U1") == [("E2/left", day(10), None), ("E1/left", day(0), None)]


def test_children_that_an_overhaul_renewed_move_with_it(send):
    send(*(Entry("repair", day(10), serial=each, effect="renewal") for each in ("E1", "U1", "U3")))
    correcting.correct(LoggedEvent("repair", part("E1").repairs.get()), {"time": day(8)}, "a slip")
    assert dict(Repair.objects.values_list("component__serial", "time")) == {"E1": day(8), "U1": day(8), "U3": day(10)}


def test_a_parent_whose_fitting_is_voided_stays_as_a_spare(send):
    job = job_of(LoggedEvent("installation", part("E2").installations.get()))
    voiding.void(job, job.events, "never fitted")
    assert (places("E2"), places("U3")) == ([], [("E2/left", day(0), None)])
    with pytest.raises(EntryError, match="its parent is on no asset"):
        send(Entry("failure", day(5), serial="U3"))


def test_naming_another_parent_as_the_one_fitted_asks_about_the_children(send):
    send(
        Entry("remove", day(5), serial="E1", reason="transfer"), Entry("remove", day(5), serial="E2", reason="transfer")
    )
    send(Entry("install", day(6), "T1", "engine", serial="E2"))
    with pytest.raises(EntryError, match="fitted to E2 stays with it"):
        correcting.correct(
            LoggedEvent("installation", Installation.objects.get(time=day(6))), {"serial": "E1"}, "a slip"
        )


def test_a_cycle_is_refused_in_an_entry_and_in_a_void(send):
    turned = [
        Entry("remove", day(5), serial="E1", reason="transfer"),
        Entry("install", day(5), parent="U1", serial="E1"),
    ]
    with pytest.raises(EntryError, match="fitted to itself"):
        send(*turned)
    send(Entry("remove", day(4), serial="U1", reason="transfer"))
    send(*turned)
    with pytest.raises(ValidationError, match="fitted to itself"):
        voiding.void_removal(part("U1").installations.get(), "a slip")


def test_an_installation_has_exactly_one_carrier(send):
    for carriers in ({}, {"asset": Asset.objects.first(), "parent": part("E2")}):
        with pytest.raises(ValidationError, match="either to an asset or to a parent"):
            writing.save(Installation(component=part("U1"), time=day(-5), **carriers))


def test_a_key_that_a_release_stored_still_fits_its_events():
    assert (
        digest_of([Entry("failure", day(1), serial="P1")])
        == "e19a8ea182cfc68a7946c480bb62f676a0c64017be5d6e1c396e9bef283886df"
    )
    assert digest_of([Entry("failure", day(1), parent="E1")]) != digest_of([Entry("failure", day(1), parent="E2")])


def test_fitting_to_the_asset_where_its_parent_has_a_gap_is_asked_about(send):
    send(Entry("remove", day(5), serial="U1", reason="preventive"))
    with pytest.raises(EntryError, match="give that as its parent"):
        send(Entry("install", day(6), "T1", "left", "turbo", "U7"))
