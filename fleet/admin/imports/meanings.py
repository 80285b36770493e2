"""Fields and words of an import, as the wizard puts them to its user."""

from collections.abc import Iterator

from fleet.importing import layouts, words
from fleet.importing.options import ImportOptions
from fleet.recording.rows import VOCABULARY
from fleet.tabular.reading import column_key

FIELDS = {
    name: name.replace("_", " ").capitalize() for name in (*layouts.EVENT_LOG, *layouts.INSTALLATIONS, "time")
} | {
    "date": "Date of the event, or start of an outage",
    "event": "Event: what was done, or a job code",
    "asset": "Asset: the machine or vehicle",
    "parent": "Parent: serial of the component that it is fitted to",
    "parent_type": "Component type of the parent",
    "position": "Position on the asset",
    "type": "Component type",
    "serial": "Serial of the part",
    "reference": "Work order or other reference",
    "reason": "Reason for removal",
    "mode": "Failure mode",
    "last_good": "Date last seen working",
    "effect": "Effect of a repair",
    "detection": "How the failure was detected",
    "meter": "Name of the meter",
    "reading": "Meter reading",
    "installed": "Date installed",
    "removed": "Date removed",
    "time": "Time of day, beside the date",
    "end": "End of an outage: when it worked again",
    "duration": "How long an outage lasted, as 4:30 or with its unit",
    **{f"duration_{unit}": f"How long an outage lasted, in {unit}" for unit in ("hours", "minutes", "days")},
}

_WHY = {
    "failure": "after a failure",
    "preventive": "as planned, still working",
    "no_fault_found": "on suspicion, but no fault was found",
    "transfer": "to be used elsewhere",
    "retired": "as no longer needed",
}
_EFFECTS = {"minimal": "repaired, as old as before", "renewal": "overhauled, as good as new"}
_EVENTS = {
    "install": "a part was fitted",
    "failure": "failed, and was not removed by this job",
    "outage": "an outage: a breakdown with its end or duration",
    **{f"outage:{effect}": f"an outage, then {text}" for effect, text in _EFFECTS.items()},
    **{f"replace:{reason}": f"replaced {why}" for reason, why in _WHY.items()},
    "replace": "replaced; the reason is given elsewhere",
    **{f"remove:{reason}": f"removed {why}" for reason, why in _WHY.items()},
    "remove": "removed; the reason is given elsewhere",
    **{f"repair:{effect}": text for effect, text in _EFFECTS.items()},
    "repair": "repaired; the effect is given elsewhere",
    "reading": "a meter was read",
    "meter_reset": "a meter was reset or exchanged",
    "records_start": "the asset's records start",
    "records_stop": "the asset's records stop",
    words.SKIP: "other work: skip the row",
}
_OF_WORDS = {"event": _EVENTS, "reason": {reason: f"removed {why}" for reason, why in _WHY.items()}, "effect": _EFFECTS}


def meanings(field: str) -> dict[str, str]:
    """What a word in this field can mean, by our word for it. Empty for a field that takes any text."""
    return (
        {word: word.replace("_", " ") for word in VOCABULARY.get(field, ())}
        if field not in _OF_WORDS
        else _OF_WORDS[field]
    )


def meaning(field: str, ours: str) -> str:
    return meanings(field).get(words.our_word(field, ours), ours) if field in VOCABULARY else ours


def plain(name: str) -> str:
    """A field's or an attribute's name, in a form that reads back as the same key."""
    return name.replace("_", " ").capitalize()


def sentences(options: ImportOptions) -> Iterator[str]:
    """All that the options say."""
    options = words.with_whole_meanings(options)
    yield from (f"The column {heading} is the {plain(field).lower()}." for field, heading in options.columns)
    yield from (f"The column {heading} is not used." for heading in options.ignore)
    yield from ["All other columns are ignored."] * options.ignore_others
    for field, theirs, ours in words.translations(options).values():
        yield f"{theirs} means: {meaning(field, ours) or 'nothing'} ({plain(field).lower()})."
    for field, value in options.defaults:
        filler = meaning(column_key(field), value) or "empty"
        yield f"Where the file does not say, the {plain(field).lower()} is: {filler}."
    yield from ["Failures of parts that are gone or relaid are kept on earlier parts."] * options.earlier_parts
    reading = {
        "Records start": options.records_start,
        "Time zone": options.timezone,
        "Order of dates": options.date_order and {"dmy": "day first", "mdy": "month first"}[options.date_order],
        "Decimal mark": options.decimal and {".": "point", ",": "comma"}[options.decimal],
        "Encoding": options.encoding,
        "Sheet": options.sheet,
    }
    yield from (f"{label}: {value}." for label, value in reading.items() if value)
