"""Which column of a table of lives or repairs holds what."""

from analytics.registry import Method
from fleet.analyses.files import counts, headings
from fleet.analyses.files.columns import Columns, mapping
from fleet.analyses.files.status_words import INTERVAL, LEFT, status_of
from fleet.analyses.files.statuses import STATUS_FIELDS
from fleet.tabular.contents import holds_dates, holds_numbers
from fleet.tabular.controls import control
from fleet.tabular.errors import TableError

AGES = ("time", "entry", "last_good", "lower", "upper", "start", "stop", "suspension_time")
# How fleetlife's own tables begin. Whatever follows is an attribute, even one named frequency or status.
_OWN_LAYOUTS = (
    ("unit", "entry", "time", "event", "lower", "upper", "mode", "asset", "position"),
    ("time", "censor", "mode", "unit", "asset", "position"),
    ("start", "end", "mode", "unit", "asset", "position"),
    ("unit", "serial", "life", "asset", "position"),
)


def is_own(keys: list[str]) -> bool:
    return any(tuple(keys[: len(layout)]) == layout for layout in _OWN_LAYOUTS)


def own_attributes(keys: list[str]) -> list[str]:
    """The columns of attributes, if fleetlife wrote the table."""
    ours = ("entry", "last_good", "time", "event", "mode", "count", "start", "stop", "cost")
    return [key for key in keys[keys.index("position") + 1 :] if key not in ours] if is_own(keys) else []


def lay_out(columns: Columns, method: Method) -> None:
    """Fill in `columns.fields`, or say what is missing."""
    fields = columns.fields
    counts.take_tallies(columns)
    counts.set_row_numbers_aside(columns)
    found = columns.candidates(headings.FIELDS)
    for name in ("count", "entry", "last_good", "lower", "upper", "mode"):
        columns.take(name, _likeliest(columns, name, found.get(name, [])))
    _take_status(columns, found)
    times = found.get("time", [])
    # A guess, such as Max hours, does not displace a plain column of ages.
    has_end = "stop" in (*columns.free, *fields) or ("upper" in fields and not _is_guess(columns, "upper"))
    if "time" in times or not has_end:
        _take_time(columns, times)
    if "time" not in fields:
        _take_spans(columns, method)
    _drop_doubtful_ages(columns)
    if not ("time" in fields or {"lower", "upper"} <= fields.keys() or {"start", "stop"} <= fields.keys()):
        raise TableError(_no_age(columns))
    counts.take_lone_tallies(columns)
    counts.refuse_status_beside_tallies(columns)
    _check_units(columns)


def _is_guess(columns: Columns, name: str) -> bool:
    return name not in columns.mapped and not headings.FIELDS.lists(columns.fields[name])


def _likeliest(columns: Columns, name: str, keys: list[str]) -> list[str]:
    """Of several columns with a fitting heading, those whose values fit too."""
    fits = headings.FIELDS.fields[name].fits
    return [key for key in keys if len(keys) > 1 and fits and fits(columns.cells[key])] or keys


def _take_status(columns: Columns, found: dict[str, list[str]]) -> None:
    fields = columns.fields
    if (
        "event" in fields
        and "mode" not in fields
        and "mode" in headings.FIELDS.suggests(columns.heading(fields["event"]))
    ):
        fields["mode"] = fields["event"]
    if fields.keys() & {*STATUS_FIELDS, "failures", "suspension_time"}:
        return
    named = [name for name in STATUS_FIELDS if name in found]
    # Our own names come first, then the promised headings, then guesses.
    named.sort(key=lambda name: (name == "censor" or found[name] != [name], not headings.FIELDS.lists(found[name][0])))
    if named:
        columns.take(named[0], _likeliest(columns, named[0], found[named[0]]))


def _take_time(columns: Columns, keys: list[str]) -> None:
    if keys and not headings.FIELDS.lists(keys[0]):
        # Between guesses, a closer wording proves nothing.
        rivals = [key for key in columns.free if key not in keys and key not in columns.attributes]
        keys = keys + [
            key for key in rivals if headings.FIELDS.accepts("time", columns.heading(key), columns.cells[key])
        ]
    columns.take("time", _likeliest(columns, "time", keys))


def _take_spans(columns: Columns, method: Method) -> None:
    """Start and End are the bounds of a failure in Minitab, and the ages under observation in R."""
    fields, found = columns.fields, columns.candidates(headings.SPANS)
    if "upper" in fields and "lower" not in fields:
        columns.take("lower", [fields.pop("last_good")] if "last_good" in fields else found.get("start", []))
    if "upper" in fields or not ("stop" in found or "stop" in fields):
        return
    if "lower" in fields or not ("start" in found or "start" in fields):
        columns.take("upper" if "lower" in fields else "time", found.get("stop") or [fields.pop("stop")])
        return
    chosen = {"start", "stop"} <= fields.keys()
    for name in ("start", "stop"):
        columns.take(name, found.get(name, []))
    start, stop = fields.pop("start"), fields.pop("stop")
    status = next((fields[name] for name in STATUS_FIELDS if name in fields), None)
    is_ours = chosen or stop in ("stop", "tstop")
    if not (is_ours and status) and _are_bounds(columns, start, stop, status):
        fields.update(lower=start, upper=stop)
        return
    units = columns.candidates(headings.UNITS).get("unit") or ([fields["unit"]] if "unit" in fields else [])
    repeats = bool(units) and not columns.cells[units[0]].is_unique
    if not method.takes_lifetimes or (method.takes_sequences and is_ours and (units or method.rows_stand_alone)):
        fields.update(start=start, stop=stop)
    elif is_ours and repeats:
        raise TableError(
            f"The file has several rows for a unit, as repairs do, but {method.name} needs one row a life. If each row "
            f"is a stretch of a life that ends at its first failure, give {mapping(entry=start, time=stop)}."
        )
    elif status and (is_ours or not columns.numbers(start).any()):
        fields.update(entry=start, time=stop)
    else:
        raise TableError(
            f"Columns {columns.heading(start)} and {columns.heading(stop)} can be read in two ways. If each failure "
            f"lies somewhere between them, give {mapping(lower=start, upper=stop)}. If they are the ages at which a "
            f"unit came under observation and left it, give {mapping(entry=start, time=stop)}."
        )


def _are_bounds(columns: Columns, start: str, stop: str, status: str | None) -> bool:
    lower, upper = columns.numbers(start), columns.numbers(stop)
    if status:
        return bool(upper.isna().any() or {LEFT, INTERVAL} & set(map(status_of, columns.cells[status].unique())))
    is_minitab = "count" in columns.fields or "failures" in columns.candidates(headings.TALLIES)
    is_minitab |= list(columns.table.headers)[:4] == ["start", "end", "mode", "unit"]
    return bool(is_minitab or lower.isna().any() or upper.isna().any() or (lower == upper).any())


def _drop_doubtful_ages(columns: Columns) -> None:
    """Beside an age, a lone bound, guessed bounds and a guessed entry that comes too late are left to `unused`."""
    fields = columns.fields
    if "time" in fields or "stop" in fields:
        # Lives have no start and stop, and stretches between repairs have no other ages.
        for name in ("start", "stop") if "time" in fields else ("entry", "last_good", "lower", "upper"):
            fields.pop(name, None)
    if "time" not in fields:
        return
    is_guessed = "entry" in fields and _is_guess(columns, "entry")
    if is_guessed and (columns.numbers(fields["entry"]) > columns.numbers(fields["time"])).any():
        del fields["entry"]
    if "lower" in columns.mapped and "upper" not in fields and "last_good" not in fields:
        fields["last_good"] = fields.pop("lower")
    bounds = [name for name in ("lower", "upper") if name in fields]
    if len(bounds) == 1 or any(_is_guess(columns, name) for name in bounds):
        for name in bounds:
            del fields[name]


def _check_units(columns: Columns) -> None:
    units = {key: unit for name, key in columns.fields.items() if name in AGES and (unit := columns.words(key).unit)}
    if len(set(units.values())) > 1:
        named = " and ".join(f"{columns.heading(key)} is in {unit}" for key, unit in units.items())
        raise TableError(
            f"{named}. Give all ages in one unit, or leave a column out with {control('ignore', 'COLUMN')}."
        )


def _no_age(columns: Columns) -> str:
    filled = [key for key in columns.free if (columns.cells[key] != "").any()]
    numeric = [key for key in filled if holds_numbers(columns.cells[key])]
    dated = [key for key in filled if key not in numeric and holds_dates(columns.cells[key])]
    message = f"No column is known to give the age. The file has: {columns.headings()}. "
    if dated and not numeric:
        return (
            f"{message}Dates, as in {columns.headings(dated)}, are no ages: import the file, or add a column of ages."
        )
    return f"{message}Say which it is with {mapping(time=numeric[0] if len(numeric) == 1 else 'COLUMN')}."
