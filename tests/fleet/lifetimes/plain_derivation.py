"""The rules of docs/derivation.md, applied one day at a time in exact fractions. It shares no code with the product."""

from collections import defaultdict
from fractions import Fraction
from itertools import pairwise


def daily_usage(events, asset, scale, as_of):
    """For each day, (usage during it, whether that is an estimate); None with too few readings."""
    if scale == "days":
        return dict.fromkeys(range(as_of), (1, False))
    readings = [event for event in events if "reading" in event and event["asset"] == asset]
    known = {}
    for before, after in pairwise(readings):
        if after["event"] == "reading":
            for day in range(before["day"], after["day"]):
                known[day] = (Fraction(after["reading"]) - Fraction(before["reading"])) / (after["day"] - before["day"])
    if not known:
        return None
    mean = sum(known.values()) / len(known)
    return {day: (known[day], False) if day in known else (mean, True) for day in range(as_of)}


def is_observed(events, asset, day):
    """During the day that follows this midnight."""
    marks = [event for event in events if event["event"].startswith("records_") and event["asset"] == asset]
    past = [mark for mark in marks if mark["day"] <= day]
    if past:
        return past[-1]["event"] == "records_start"
    return not marks or marks[0]["event"] == "records_stop"


def play(events, as_of):
    """Each life's diary: ("day", day, asset, position) for a day in service, and ("failure", event) in between.

    A part that is in place at the as-of moment begins one more day, which has no length. A day on the shelf, as the
    child of a part that no asset carries, leaves no entry.
    """
    diaries, life, fitted, unrepaired = defaultdict(list), defaultdict(lambda: 1), {}, {}
    for day in range(as_of + 1):
        for event in (event for event in events if event["day"] == day and "serial" in event):
            serial = event["serial"]
            if event["event"] == "install":
                fitted[serial], unrepaired[serial] = event, None
            elif event["event"] == "repair":
                unrepaired[serial] = None
                life[serial] += event["effect"] == "renewal"
            elif event["event"] == "failure":
                unrepaired[serial] = ("failure", dict(event))
                diaries[serial, life[serial]].append(unrepaired[serial])
            else:
                del fitted[serial]
                _remove(event, diaries[serial, life[serial]], unrepaired[serial])
        for serial in fitted:
            if place := _place(serial, fitted):
                diaries[serial, life[serial]].append(("day", day, *place))
    return diaries


def _place(serial, fitted):
    """The asset, and the positions from that down to the part; None on the shelf."""
    positions = []
    while serial in fitted:
        positions.insert(0, fitted[serial]["position"])
        if "asset" in fitted[serial]:
            return fitted[serial]["asset"], " > ".join(positions)
        serial = fitted[serial]["parent"]
    return None


def _remove(event, diary, unrepaired):
    if event["reason"] == "no_fault_found" and unrepaired:
        diary.remove(unrepaired)
    elif event["reason"] == "failure" and not unrepaired:
        diary.append(("failure", dict(event)))
    elif event["reason"] == "failure":
        failure = unrepaired[1]
        failure["mode"] = failure["mode"] or event["mode"]
        if "last_good" not in failure and event.get("last_good", failure["day"] + 1) <= failure["day"]:
            failure["last_good"] = event["last_good"]


def arrival_age(events, serial, life, scale):
    first = next(event for event in events if event.get("serial") == serial and event["event"] == "install")
    given = {name[4:]: age for name, age in first.items() if name.startswith("age_")}
    if life > 1 or all(age == 0 for age in given.values()):
        return Fraction(0)
    return None if given.get(scale, "unknown") == "unknown" else Fraction(given[scale])


def aged(diary, age, events, scale, as_of):
    """Steps (day, age before, age after, observed, estimated so far, failures at its end). An age may be None."""
    steps, estimated = [], False
    usages = {asset: daily_usage(events, asset, scale, as_of) for asset in {e[2] for e in diary if e[0] == "day"}}
    for kind, *details in diary:
        if kind == "failure":
            # A child may be found failed on the shelf before it has ever served.
            steps = steps or [(-1, age, age, True, False, [])]
            steps[-1][-1].append(details[0])
            continue
        day, asset, _ = details
        usage = usages[asset]
        amount, is_guess = (usage or {}).get(day, (0, False))
        estimated |= is_guess
        after = None if usage is None or age is None else age + amount
        steps.append((day, age, after, is_observed(events, asset, day), estimated, []))
        age = after
    return steps


def lifetime(steps, mode):
    """(entry, last_good, time, event, mode, estimated), or None if the life is left out."""
    entry = row = None
    for _, before, after, observed, estimated, failures in steps:
        if not observed and (failures or row):
            return row
        if observed and after is None:
            return None
        if observed:
            entry = before if entry is None else entry
            row = (entry, None, after, 0, None, estimated)
        if failures:
            first = min(failures, key=lambda failure: (failure["day"], failure["mode"] != mode))
            if mode and first["mode"] != mode:
                return row
            good = [entry, *(step[2] for step in steps if step[0] < first.get("last_good", -1))]
            return entry, max(good) if "last_good" in first else None, after, 1, first["mode"] or None, estimated
    return row


def sequence(steps, mode):
    """Rows (start, stop, event), or None if the unit is left out."""
    watched = [step for step in steps if step[3]]
    if not watched or watched[-1][2] is None:
        return None
    rows, is_new_stretch = [], True
    for _, before, after, observed, _, failures in steps:
        if not observed:
            is_new_stretch = True
            continue
        if is_new_stretch or (rows[-1][2] and after > rows[-1][1]):
            rows.append([before, after, 0])
        rows[-1][1] = after
        rows[-1][2] += sum(not mode or failure["mode"] == mode for failure in failures)
        is_new_stretch = False
    return [tuple(row) for row in rows if row[1] > row[0] or row[2]]


def _by_place(diaries, unit):
    days = defaultdict(dict)
    for diary in diaries.values():
        today = []
        for entry in diary:
            if entry[0] == "day":
                _, day, asset, position = entry
                today = days[f"{asset}/{position}" if unit == "position" else asset].setdefault(day, [entry])
            else:
                today.append(entry)
    return {name: [entry for day in sorted(held) for entry in held[day]] for name, held in days.items()}


def diaries_of(events, as_of, type):
    serials = {event["serial"] for event in events if event.get("type") == type}
    return {key: diary for key, diary in play(events, as_of).items() if diary and key[0] in serials}


def derive(events, table, *, scale, as_of, mode, unit="life", type="pump"):
    """`table` is `lifetime` or `sequence`. Return its value for each unit's name."""
    events = [event for event in events if event["day"] <= as_of]
    diaries = diaries_of(events, as_of, type)
    if unit != "life":
        places = _by_place(diaries, unit)
        return {name: table(aged(diary, Fraction(0), events, scale, as_of), mode) for name, diary in places.items()}
    return {
        f"{serial}/{life}": table(aged(diary, arrival_age(events, serial, life, scale), events, scale, as_of), mode)
        for (serial, life), diary in diaries.items()
    }
