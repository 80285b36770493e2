from datetime import datetime, timedelta, timezone
from decimal import Decimal
from itertools import count

import pytest
from django.contrib.auth.models import User
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils.timezone import override

from fleet.recording.adding import EntryError, record
from fleet.recording.entries import Entry
from fleet.records.models import Component, Failure, Installation, MeterReading, Submission
from tests.fleet.log import cells, day


@pytest.fixture
def send(log):
    """T1 holds P1, and its meters gain 10 hours and 100 km a day. P-2 failed and left T1/right empty on day 5."""
    log.install(0, "P1").install(0, "P-2", position="right").remove(5, "P-2", "failure", mode="leak")
    log.install(0, "V1", asset="T2", type="valve").read(0, 0).read(10, 100)
    for number in (0, 10):
        log.add(number, "reading", asset="T1", meter="km", reading=5000 + 100 * number)
    log.load()
    user, keys = User.objects.create_user("tess"), count()
    return lambda *entries, **options: record(entries, **{"user": user, "key": str(next(keys))} | options)


def refusal(send, *entries, **options):
    before = Submission.objects.count(), Component.objects.count()
    with pytest.raises(EntryError) as caught:
        send(*entries, **options)
    assert (Submission.objects.count(), Component.objects.count()) == before
    return caught.value.code, str(caught.value)


def failure(when, serial="P1", **values):
    return Entry("failure", day(when), serial=serial, **values)


def reading(when, value, meter="hours", event="reading"):
    return Entry(event, day(when), "T1", meter=meter, reading=value)


def install(when, serial, position="right"):
    return Entry("install", day(when), "T1", position, "pump", serial)


def swap(when):
    return [failure(when, mode="LEAK"), Entry("remove", day(when), serial="P1"), install(when, "P9", "left")]


def test_a_swap_is_recorded_with_its_author_and_a_line_for_each_event(send, log):
    receipt = send(*swap(20))
    assert {(line["record"], line["text"], line["added"]) for line in receipt.records} == {
        ("failure", "Failure of P1 at 2024-01-21 00:00 UTC", True),
        ("removal", "Removal of P1 from T1/left at 2024-01-21 00:00 UTC", True),
        ("installation", "P9 on T1/left", True),
    }
    assert {("P1/1", 20, 1), ("P9/1", 80, 0)} <= set(cells(log.lifetimes().rows, "unit", "time", "event"))
    assert Failure.history.get().history_user.username == "tess"


def test_an_event_that_is_only_completed_is_not_called_added(send):
    send(failure(20))
    assert [line["added"] for line in send(failure(20, mode="leak")).records] == [False]
    assert refusal(send, failure(20, mode="leak"))[0] == "already_recorded"


def test_a_key_records_once_and_belongs_to_its_user(send):
    now = Entry("failure", serial="P1")
    first, second = send(now, key="k"), send(now, key="k")
    assert (first.repeated, second.repeated, second.records) == (False, True, first.records)
    assert refusal(send, failure(20), key="k")[0] == "key_reused"
    assert not send(failure(20), key="k", user=User.objects.create_user("tom")).repeated
    assert Failure.objects.count() == 2


def test_a_resend_may_spell_the_same_thing_differently(send):
    def fitted(time, ages):
        return Entry("install", time, "T1", "right", "pump", "P9", ages=ages)

    send(fitted(day(20), {"days": 1.0, "hours": 2.0}), key="k")
    assert send(fitted(day(20).astimezone(timezone(timedelta(hours=2))), {"hours": 2.0, "days": 1.0}), key="k").repeated


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (Entry("broke"), "is not one of"),
        (failure(20, effect="renewal"), "has no effect"),
        (failure(20, mode="laek"), "no failure mode 'laek'"),
        (failure(20, "P-2"), "P-2 is not installed"),
        (failure(20, note="\0"), "cannot be stored"),
        (failure(20, note="\ud800"), "cannot be stored"),
        (failure(20, reference="x" * 201), "longer than 200"),
        (failure(20, cost=Decimal("NaN")), "cost"),
        (failure(60_000), "in the future"),
        (Entry("failure", datetime.min, serial="P1"), "year must be"),
        (Entry("reading", asset="T7", meter="hours", reading=1), "no asset 'T7'"),
        (Entry("install", asset="T1", position="right"), "The type is missing."),
        (Entry("remove", serial="P1"), "transfer, retired)."),
        (reading(20, float("nan")), "from 0 to"),
        (reading(20, None), "reading is missing"),
        (reading(20, 1, "Days"), "cannot be days"),
        (reading(20, 50), "runs backwards"),
        (install(20, "P9", "left"), "two components at once"),
    ],
)
def test_one_bad_entry_stops_all_even_if_confirmed(send, entry, message):
    code, said = refusal(send, reading(15, 6500, "km"), entry, confirmed=True)
    assert code == "invalid_event"
    assert message in said
    assert MeterReading.objects.count() == 4


def test_there_must_be_an_entry_and_a_key(send):
    assert {refusal(send)[0], *(refusal(send, failure(20), key=key)[0] for key in ("", "k" * 201))} == {"invalid_event"}


@pytest.mark.parametrize("clock", [datetime(2024, 3, 31, 2, 30), datetime(2024, 10, 27, 2, 30)])
def test_a_time_that_a_clock_change_leaves_open_is_not_guessed(send, clock):
    with override("Europe/Oslo"):
        assert "clock change" in refusal(send, Entry("failure", clock, serial="P1"))[1]


def test_a_note_is_kept_as_typed(send):
    send(failure(20, note='="007"\nsecond line'))
    assert Failure.objects.get().note == '="007"\nsecond line'


def test_a_part_with_a_long_made_up_serial_can_be_named(send):
    send(install(20, "", "p" * 200), confirmed=True)
    send(failure(30, Installation.objects.latest("time").component.serial))
    assert Failure.objects.count() == 1


@pytest.mark.parametrize(
    ("earlier", "entries", "message"),
    [
        (swap(20), [failure(22, "P9")], "already on record, at 2024-01-21"),
        (swap(20), [Entry("replace", day(22), "T1", "left", reason="failure")], "already on record, at 2024-01-21"),
        ([failure(20)], [failure(40)], "with no repair since"),
        ([], [reading(20, 365)], "265 in 10.0 days"),
        ([], [reading(20, 11_501, "km")], "5501 in 10.0 days"),
        ([], [reading(-1, 50, "km")], "4950 in 1.0 days"),
        ([], [reading(20, 0, event="meter_reset"), reading(21, 150)], "150 in 1.0 days"),
        ([], [reading(20, 200, "hour")], "no meter named hour"),
        ([], [install(20, "P-2")], "no repair is on record"),
        ([], [install(20, "p2")], "P-2 is on record and looks the same"),
        ([], [Entry("install", day(20), "T2", "top", "pump", "p 1")], "P1 is on record and looks the same"),
        ([], [install(20, "V1")], "on record for type valve"),
        ([], [install(20, "P9", "rihgt")], "T1/right stands empty"),
        ([], [Entry("repair", day(20), type="pump", serial="P77")], "never been installed"),
    ],
)
def test_what_is_unlikely_is_recorded_only_when_confirmed(send, earlier, entries, message):
    if earlier:
        send(*earlier)
    code, said = refusal(send, *entries, key="k")
    assert code == "needs_confirmation"
    assert message in said
    assert send(*entries, key="k", confirmed=True).records


@pytest.mark.parametrize(
    ("earlier", "entry"),
    [
        (swap(20), failure(24, "P9")),
        ([failure(20), Entry("repair", day(20), serial="P1")], failure(24)),
        ([failure(20)], Entry("remove", day(21), serial="P1", reason="failure")),
        ([Entry("repair", day(6), serial="P-2")], install(20, "P-2")),
        ([], reading(20, 364)),
        ([], reading(20, 11_500, "km")),
        ([], reading(20, 90_000, event="meter_reset")),
    ],
)
def test_what_is_usual_needs_no_confirmation(send, earlier, entry):
    if earlier:
        send(*earlier)
    assert send(entry).records


def test_an_entry_reads_neither_all_assets_nor_all_serials(send, log):
    """What it fetches would otherwise grow with the fleet."""
    for number in range(30):
        log.install(0, f"Q{number}", f"U{number}")
    log.load()
    with CaptureQueriesContext(connection) as queries:
        send(Entry("replace", day(20), "t1", "left", reason="retired"))
    with connection.cursor() as cursor:
        for query in (each["sql"] for each in queries if each["sql"].startswith("SELECT")):
            cursor.execute(query)
            assert len(cursor.fetchall()) < 30, query
