import pytest

from fleet.records.models import Component, Failure, Installation, MeterReading, Repair
from tests.fleet.log import cells, day
from tests.fleet.logbook.phone import Phone, stay_of

DAY_20 = "2024-01-21T01:00"  # In Oslo.


@pytest.fixture
def swap(phone):
    return phone.form("failure", "P1").send("leak", serial="P9", time=DAY_20, typed={"T1 meter": "200"})


def first_life(log, serial="P1"):
    rows = cells(log.lifetimes().rows, "unit", "time", "event", "mode")
    return next((time, event, mode or None) for unit, time, event, mode in rows if unit == f"{serial}/1")


def everything():
    return [list(model.objects.order_by("pk").values()) for model in (Component, Installation, Failure, MeterReading)]


def test_voiding_a_receipt_puts_everything_back_and_says_who_and_why(phone):
    before = everything()
    receipt = phone.form("failure", "P1").send("leak", serial="P9", typed={"T1 meter": "200"}, note="Wet")
    form = receipt.follow("Void this")
    assert "Give a reason" in form.send().text
    assert form.send(why="Wrong machine").title == "T1"
    assert everything() == before
    for version in (Failure.history.latest(), stay_of("P1").history.latest()):
        assert (version.history_user, version.history_change_reason) == (phone.user, "Wrong machine")
    assert "took effect the first time" in form.send(why="Wrong machine").text


@pytest.mark.parametrize("line", ["Failed: pump P1", "Taken off: pump P1", "Fitted: pump P9"])
def test_any_event_of_a_job_leads_to_voiding_all_of_it(swap, plant, line):
    Phone("tom").open("asset", stay_of("P1").asset_id).follow(line).follow("Void").send(why="Never happened")
    assert first_life(plant) == (100, 0, None)
    assert (Installation.objects.count(), MeterReading.objects.count()) == (3, 2)


def test_a_void_that_would_break_the_history_is_refused_whole(swap, phone):
    form, before = swap.follow("Void this"), everything()
    some = [name for name in form.values["events"] if not name.startswith("installation")]
    assert "would hold two components at once" in form.send(why="Slip", events=some).text
    assert everything() == before
    phone.form("failure", "P9").send("leak", "Left as it is")
    assert "First void the failure of pump P9" in form.send(why="Slip").text
    phone.form("remove", "P9").send()
    assert "First void the removal of pump P9" in swap.follow("Void this").send(why="Slip").text


@pytest.mark.parametrize("line", ["Correct: Failed", "Correct: Taken off", "Correct: Fitted"])
@pytest.mark.parametrize(("time", "number"), [("2024-01-16T01:00", 15), ("2024-01-26T01:00", 25)])
def test_a_new_time_moves_the_whole_job(swap, plant, line, time, number):
    assert "Corrected." in swap.follow(line).send(time=time, why="Wrong day").text
    assert (first_life(plant), first_life(plant, "P9")) == ((number, 1, "leak"), (100 - number, 0, None))
    assert MeterReading.objects.get(value=200).time == stay_of("P1").removed_at == day(number)


def test_a_correction_that_breaks_a_rule_names_the_conflict_and_changes_nothing(swap):
    before = everything()
    refused = swap.follow("Correct: Failed").send(time="2024-01-05T01:00", why="Wrong day")
    assert "runs backwards" in refused.text
    assert refused.values["why"] == ["Wrong day"]
    assert "runs backwards" in swap.follow("Correct: Meter").send(value="20", why="Slip").text
    assert everything() == before


def test_a_correction_keeps_the_seconds_and_is_made_once(phone):
    form = phone.form("failure", "P1").send("leak", "Repaired").follow("Correct: Failed")
    time = Failure.objects.get().time
    assert "You changed nothing" in form.send(why="Slip").text
    for _ in range(2):
        assert "Changed by tess: Slip" in form.send("seized", why="Slip").text
    assert (Failure.objects.get().time, Failure.objects.get().mode.name, Failure.history.count()) == (time, "seized", 2)


def test_nobody_overwrites_or_voids_a_change_that_they_have_not_seen(swap):
    correction, void = swap.follow("Correct: Failed"), swap.follow("Void this")
    Phone("tom").open("correct", "failure", Failure.objects.get().pk).send("seized", why="Looked closer")
    for form in (correction, void):
        assert "omebody changed this" in form.send(note="Wet", why="Slip").text
    assert Failure.objects.get().mode.name == "seized"


@pytest.mark.parametrize(("serial", "parts"), [("P8", {"P1", "P2", "P3", "P8"}), ("P3", {"P1", "P2", "P3"})])
def test_a_mistyped_serial_leaves_no_part_behind(swap, serial, parts):
    page = swap.follow("Correct: Fitted").send(serial=serial, why="Misread")
    assert "Corrected" in (page.confirm() if serial == "P3" else page).text
    assert stay_of(serial).place == "T1/left"
    assert set(Component.objects.values_list("serial", flat=True)) == parts


def test_a_wrong_serial_of_a_known_part_does_not_rename_that_part(phone):
    receipt = phone.form("replace", "P1").send(serial="P3").confirm()
    assert "two places at once" in receipt.follow("Correct: Fitted").send(serial="P2", why="Misread").text
    receipt.follow("Correct: Fitted").send(serial="P8", why="Misread")
    assert (stay_of("P3").place, stay_of("P8").place) == ("T2/left", "T1/left")


def test_a_repair_and_a_reading_can_be_corrected(phone):
    receipt = phone.form("failure", "P1").send("leak", "Repaired", typed={"T1 meter": "123.4560"})
    receipt.follow("Correct: Repaired").send("Overhauled", why="It was rebuilt")
    receipt.follow("Correct: Meter").send(note="Dim display", why="More to say")
    assert Repair.objects.get().effect == "renewal"
    assert MeterReading.objects.get(note="Dim display").value == 123.456


@pytest.mark.parametrize(
    ("found", "life"), [("No fault", (20, 0, None)), ("seized", (20, 1, "seized")), ("Some other", (20, 1, None))]
)
def test_a_shop_finding_decides_what_counts(swap, phone, plant, found, life):
    form = phone.open("home", q="P1").follow("Shop finding")
    for _ in range(2):
        assert "The finding is recorded" in form.send(found, note="On the bench").text
    assert first_life(plant) == life
    assert (stay_of("P1").removal_note, stay_of("P1").history.count()) == ("On the bench", 3)


def test_the_latest_word_on_the_mode_counts_wherever_it_is_given(swap, phone, plant):
    phone.form("finding", "P1").send("seized")
    swap.follow("Correct: Failed").send("Other, or not sure", why="Unclear")
    assert first_life(plant) == (20, 1, None)
    swap.follow("Correct: Taken off").send("leak", why="Clear after all")
    assert first_life(plant) == (20, 1, "leak")


def test_a_failed_part_cannot_be_called_planned_while_its_failure_stands(swap, phone, plant):
    assert "Void the failure" in swap.follow("Correct: Taken off").send("Planned work", why="It was due").text
    form = swap.follow("Void this")
    failure = [name for name in form.values["events"] if name.startswith("failure")]
    form.send(events=failure, why="It was due").send("It had failed")
    phone.open("correct", "removal", stay_of("P1").pk).send("Planned work", why="It was due")
    assert first_life(plant) == (20, 0, None)
