"""Stopping at a column that was not read, but looks as if it would change the answer."""

import pandas as pd

from fleet.analyses.files import headings
from fleet.analyses.files.columns import Columns, ignoring, mapping
from fleet.analyses.files.counts import row_sums
from fleet.analyses.files.status_words import FAILED, INTERVAL, LEFT, SUSPENDED, status_of
from fleet.analyses.files.statuses import STATUS_FIELDS
from fleet.tabular.contents import holds_numbers, holds_whole_numbers, numbers_the_rows
from fleet.tabular.errors import TableError
from fleet.tabular.heading_words import words_of

_COUNT = (
    headings.COUNT_WORDS | words_of("units pcs pieces total many occurrences replicates weights wt nb nombre").every
)
_OF_A_GROUP = words_of("how sample group batch lot population size inspected tested").every
_EARLIER = words_of(
    "start begin initial install fitted previous prior purchase bought arrival first already used"
).every
_WATCHED = words_of("observed observation monitored monitoring records study").every
_SINCE = frozenset({"from", "since", "start", "begin", "first"})
_BOUND = words_of("inspection check checked bound lower upper interval").every
_TALLIES = ("failures", "suspensions")
_AGE = frozenset({"age", "time", "mileage", "odometer", "tsn"})


def refuse_telling_columns(columns: Columns, status: pd.Series | None) -> None:
    """`status` is None where no column gives it."""
    for key in columns.free:
        if key not in columns.attributes and (doubt := _doubt(columns, key, status)):
            raise TableError(
                f"Column {columns.heading(key)} was not read, but {doubt} If it has no bearing, give {ignoring(key)}."
            )


def _doubt(columns: Columns, key: str, status: pd.Series | None) -> str | None:
    texts = columns.cells[key]
    if not (texts != "").any():
        return None
    if status is not None and (doubt := _as_second_status(columns, key, status)):
        return doubt
    if not holds_numbers(texts) or not headings.is_no_date(columns.heading(key)):
        return None
    numbers = columns.numbers(key).dropna()
    if numbers.empty or numbers.min() < 0 or not numbers.any():
        return None
    if doubt := _as_age(columns, key, numbers):
        return doubt
    if not holds_whole_numbers(texts) or "stop" in columns.fields:
        return None
    return _as_tally(columns, key, numbers, status) or _as_count(columns, key, numbers, status)


def _as_second_status(columns: Columns, key: str, status: pd.Series) -> str | None:
    if not {*headings.FIELDS.suggests(columns.heading(key))} & {*STATUS_FIELDS}:
        return None
    texts = columns.cells[key]
    said = texts.map({text: status_of(text) for text in texts.unique()})
    if said.isin([LEFT, INTERVAL]).any() and not columns.fields.keys() & {"upper", "last_good"}:
        return f"it says that some ages are not exact. To take the status from it, give {mapping(event=key)}."
    if (
        columns.words(key).every & {"censor", "censored", "suspend"}
        and ((said == SUSPENDED) & (status == FAILED)).any()
    ):
        return f"it calls some failures suspended. To take the status from it, give {mapping(event=key)}."
    if "censored" in headings.FIELDS.suggests(columns.heading(key)) and ((texts == "1") & (status == FAILED)).any():
        return f"it calls some failures suspended. To take the status from it, give {mapping(censored=key)}."
    return None


def _as_age(columns: Columns, key: str, numbers: pd.Series) -> str | None:
    fields, words = columns.fields, columns.words(key)
    if "time" not in fields:
        is_entry = "upper" in fields and "entry" not in fields and words.every & {"entry", "truncate"}
        return f"it may be the age at which observation began. If so, give {mapping(entry=key)}." if is_entry else None
    time = columns.numbers(fields["time"])[numbers.index]
    named = {*headings.FIELDS.suggests(columns.heading(key)), *headings.SPANS.suggests(columns.heading(key))}
    is_age = bool(words.unit or words.every & _AGE)
    other_scale = words.unit and columns.words(fields["time"]).unit not in ("", words.unit)
    if (numbers == time).all() or other_scale or _spans_the_time(columns, key):
        return None
    if named & {"upper", "stop"} and (numbers >= time).any():
        return (
            f"it may be the upper bound of an age at failure. If so, give {mapping(lower=fields['time'], upper=key)}."
        )
    entry, bound = mapping(entry=key), mapping(last_good=key)
    if "entry" not in fields and words.every & {"entry", "truncate"} and (is_age or len(words.every) == 1):
        late = " The age must then be counted from new, not from entry." * bool((numbers > time).any())
        return f"it may be the age at which observation began. If so, give {entry}.{late}"
    is_entry = (is_age and words.every & (_EARLIER | _WATCHED)) or (words.every & _WATCHED and words.every & _SINCE)
    is_earlier = (numbers <= time).mean() >= 0.8
    if is_earlier and "entry" not in fields and ("start" in named or is_entry):
        return (
            f"it may be an earlier age. Give {entry} if observation began then, or {bound} if the unit was last seen "
            "working then."
        )
    is_bound = (
        named & {"lower", "last_good"}
        or (is_age and words.every & _BOUND)
        or (words.every & {"last", "previous"} and words.every & {*_BOUND, "good", "ok", "seen", "working"})
    )
    if is_earlier and is_bound and not fields.keys() & {"last_good", "lower"}:
        return f"it may be the age at which the unit was last seen working. If so, give {bound}."
    return None


def _spans_the_time(columns: Columns, key: str) -> bool:
    """Whether the age is the difference of this column and another, as of two readings of a meter."""
    time, own = columns.numbers(columns.fields["time"]), columns.numbers(key)
    others = [other for other in columns.free if other != key and headings.SPANS.suggests(columns.heading(other))]
    return any((((columns.numbers(other) - own).abs() - time).abs() < 1e-6 * (1 + time)).all() for other in others)


def _as_tally(columns: Columns, key: str, numbers: pd.Series, status: pd.Series | None) -> str | None:
    fields, heading, words = columns.fields, columns.heading(key), columns.words(key)
    if "risk" in words.every and words.every <= {"risk", "unit", *headings.COUNT_WORDS}:
        counted = [fields[name] for name in ("failures", "suspensions", "count") if name in fields]
        units = sum(columns.numbers(other).sum() for other in counted) if counted else len(columns.cells)
        if numbers.max() > units:
            return "it shows more units at risk than the table holds. Add the others as suspensions, at their ages."
        return None
    if status is not None and (numbers == (status == FAILED)[numbers.index]).all():
        return None
    named = [
        name for name in ("failures", "suspensions") if headings.TALLIES.accepts(name, heading, columns.cells[key])
    ]
    if "failures" not in fields and status is None and numbers.max() == 1 and named == ["failures"]:
        return (
            f"it may say which rows failed. Give {mapping(event=key)} if 0 is a suspension, or {mapping(failures=key)} "
            "if it is how many failed at each age."
        )
    if named == ["suspensions"] and status is None and "failures" not in fields and numbers.max() == 1:
        return f"it may say which rows did not fail. If so, give {mapping(censored=key)}."
    if named and named[0] not in fields and (status is None or numbers.max() > 1):
        instead = "failures" if status is None else "count"
        given = mapping(**{instead if named == ["failures"] else "suspensions": key})
        return f"it may be the number of {named[0]} at each age. If so, give {given}."
    if status is None and not fields.keys() & {*_TALLIES} and _is_one_of_a_pair(columns, key):
        both = mapping(failures="COLUMN", suspensions="COLUMN")
        return f"it and another may be the failures and suspensions at each age. If so, name them with {both}."
    tallied = words.every & {"fail", "suspend", "survive", "censored", "remove", "remaining"}
    if tallied and headings.is_no_date(heading) and not words.unit and (status is None or "failures" in fields):
        if "cumulative" in words.every and "failures" in fields:
            return None
        return (
            "it may count units. The table needs how many failed at each age, not up to it, and how many left without "
            f"failing: name those with {mapping(failures='COLUMN', suspensions='COLUMN')}."
        )
    return None


def _is_one_of_a_pair(columns: Columns, key: str) -> bool:
    """Two columns of counts, each with a 0 somewhere, where every row has something in one of them."""
    whole = [other for other in columns.free if holds_whole_numbers(columns.cells[other])]
    counts = {other: numbers for other in whole if ((numbers := columns.numbers(other).fillna(0)) == 0).any()}
    sums = (counts[key] + numbers for other, numbers in counts.items() if key in counts and other != key)
    return any(total.min() > 0 and total.max() > 1 for total in sums)


def _as_count(columns: Columns, key: str, numbers: pd.Series, status: pd.Series | None) -> str | None:
    heading, words, texts = columns.heading(key), columns.words(key), columns.cells[key]
    if "count" in columns.fields or numbers.max() == 1 or numbers_the_rows(texts) or not headings.may_count(heading):
        return None
    if "failures" in columns.fields:
        listed = row_sums(columns, [columns.fields[name] for name in _TALLIES if name in columns.fields])
        is_group = words.every <= _COUNT | _OF_A_GROUP and (numbers > listed[numbers.index]).any()
        if is_group and "suspensions" not in columns.fields:
            return "it shows more units than failed. Add a column of those that had not, named suspensions."
        return None
    if words.every <= {"number", "unit"} and key != "units" and not words.every > {"unit"}:
        # Such as No. or Unit. Names are all different, and many, or large, or counted up from 1.
        is_name = texts.is_unique and (len(texts) > 7 or numbers.min() >= 100 or numbers.iloc[0] == 1 == numbers.min())
        is_named = words.every == {"number"} and not is_name and "unit" not in columns.fields
    elif words.every & {"weight", "wt"}:
        is_named = len(words.every) == 1 and numbers.median() <= 5
    elif words.every <= _COUNT | _OF_A_GROUP:
        is_named = bool(words.every & {*_COUNT, "population", "inspect", "tested"}) or len(words.every) > 1
    else:
        # Most counts are small somewhere, but never 0: unlike a number of cylinders, or of repairs.
        is_named = bool(words.every & headings.COUNT_WORDS) and 0 < numbers.min() <= max(2, numbers.max() / 5)
    if is_named or (status is not None and _survivors_are_grouped(numbers, status)):
        return f"it may be how many units each row stands for. If so, give {mapping(count=key)}."
    return None


def _survivors_are_grouped(numbers: pd.Series, status: pd.Series) -> bool:
    """The mark of a count under any heading: small numbers for the failures, and a large one for the survivors."""
    failed, others = (numbers[(status == FAILED)[numbers.index] == side] for side in (True, False))
    if len(numbers) < len(status) or len(numbers) > 200 or len(failed) < 2 or others.empty:
        return False
    return bool(failed.any() and failed.median() <= 5 and others.max() >= max(10, 4 * failed.max()))
