import pytest
from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from fleet.recording import writing
from fleet.records.models import (
    ArrivalAge,
    Asset,
    Attribute,
    Component,
    ComponentType,
    Failure,
    FailureMode,
    Installation,
    MeterReading,
    RecordsMark,
    Repair,
    Site,
)
from tests.fleet.log import cells, day


@pytest.fixture(autouse=True)
def history(log):
    log.install(10, "P", maker="Acme").fail(15, "P").remove(20, "P", "transfer").install(30, "Q")
    log.install(0, "V", asset="T2", type="valve").remove(1, "V", "failure", mode="stuck").read(10, 100).read(20, 200)
    for when, event in ((0, "records_start"), (40, "records_stop"), (50, "records_start")):
        log.add(when, event, asset="T1")
    log.load()


def part(serial):
    return Component.objects.get(serial=serial)


def asset(tag="T1"):
    return Asset.objects.get(tag=tag)


def stay(serial):
    return Installation.objects.get(component__serial=serial)


def changed(record, **values):
    for name, value in values.items():
        setattr(record, name, value)
    return record


def fitted(serial, tag, start, stop=None):
    removal = {"removed_at": day(stop), "removal_reason": "retired"} if stop else {}
    return Installation(component=part(serial), asset=asset(tag), position="left", time=day(start), **removal)


# Each is refused both by the rules and, if they are bypassed, by the database.
GUARDED = {
    "two places at once": lambda: fitted("P", "T2", 12, 14),
    "two places at once: on T1/left": lambda: fitted("Q", "T2", 35),
    "two components at once: V": lambda: fitted("V", "T1", 5, 11),
    "two components at once: P": lambda: changed(stay("P"), removed_at=day(31)),
    "lies outside the installation": lambda: Failure(installation=stay("P"), time=day(21)),
    "failure at 2024-01-16 00:00 UTC lies outside": lambda: changed(stay("P"), removed_at=day(12)),
    "precedes the installation": lambda: changed(stay("V"), removed_at=day(-1)),
    "both a time and a reason": lambda: changed(stay("Q"), removed_at=day(31)),
    "last seen working after": lambda: Failure(installation=stay("P"), time=day(12), last_good=day(13)),
    "runs backwards": lambda: MeterReading(asset=asset(), meter="hours", time=day(25), value=150),
    "two values": lambda: MeterReading(asset=asset(), meter="hours", time=day(20), value=201),
    "from 0 to 1e15": lambda: ArrivalAge(component=part("P"), scale="days", age=-1),
    "tag is in use": lambda: Asset(tag="t1"),
}
RULED = {
    "runs backwards, from 250": lambda: MeterReading(asset=asset(), meter="hours", time=day(15), value=250),
    "lies in the future": lambda: Failure(installation=stay("Q"), time=day(99_999)),
    "another type": lambda: Failure(installation=stay("Q"), time=day(31), mode=FailureMode.objects.get()),
    "another component": lambda: Repair(component=part("Q"), failure=Failure.objects.get(), time=day(31)),
    "precedes its failure": lambda: Repair(component=part("P"), failure=Failure.objects.get(), time=day(14)),
    "start twice in a row": lambda: RecordsMark(asset=asset(), kind="start", time=day(60)),
    "not among the choices": lambda: changed(part("P"), attributes={"maker": "Borg"}),
    "no attribute 'colour'": lambda: changed(asset(), attributes={"colour": "red"}),
    "kept for a column": lambda: Attribute(type=ComponentType.objects.first(), name="count", kind="number"),
    "a stored value would not fit": lambda: changed(Attribute.objects.get(), kind="number"),
    "not a time zone": lambda: Site(name="Pit", time_zone="Mars/Olympus"),
}


@pytest.mark.parametrize("cause", GUARDED | RULED)
def test_a_record_that_breaks_a_rule_is_refused_with_the_cause(cause):
    with pytest.raises(ValidationError, match=cause):
        writing.save((GUARDED | RULED)[cause]())


@pytest.mark.parametrize("cause", GUARDED)
def test_the_database_refuses_it_too(cause):
    with pytest.raises(IntegrityError), transaction.atomic():
        GUARDED[cause]().save()


def test_a_back_dated_stay_fits_exactly_between_two_others(log):
    writing.save(changed(fitted("V", "T1", 20, 30), position="LEFT"))
    assert cells(log.lifetimes(type="valve").rows, "time") == [(1,)]
    assert set(asset().installations.values_list("position", flat=True)) == {"left"}


def test_a_reset_lets_a_meter_start_again_and_cannot_then_be_deleted():
    writing.save(reset := MeterReading(asset=asset(), meter="Hours", time=day(20), value=0, reset=True))
    writing.save(MeterReading(asset=asset(), meter="hours", time=day(25), value=50))
    with pytest.raises(ValidationError, match="runs backwards"):
        writing.delete(reset)


def test_a_deleted_record_lives_on_in_its_history():
    writing.delete(Failure.objects.get())
    assert list(Failure.history.order_by("history_id").values_list("history_type", "time")) == [
        ("+", day(15)),
        ("-", day(15)),
    ]
