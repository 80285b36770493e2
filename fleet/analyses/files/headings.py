"""The headings of a plain table of lives or repairs.

`keys` are promised, and hold whatever the column's values. `phrases` are guesses, which the values must bear out.
"""

import re
from itertools import product

import pandas as pd

from fleet.analyses.files.status_words import holds_statuses
from fleet.tabular.contents import holds_numbers, holds_whole_numbers
from fleet.tabular.heading_words import column_key, words_of
from fleet.tabular.vocabulary import A_UNIT, Field, Vocabulary

AGE_UNITS = (
    *("seconds", "minutes", "hours", "hrs", "days", "weeks", "months", "years"),
    *("km", "kilometres", "kilometers", "miles", "cycles", "kilocycles", "megacycles", "revolutions"),
)
_AGES = ("time", "age", "life", "lifetime", "duration", "ttf", "time_to_failure", "state_end_time", "time_to_f_or_s")
_UNIT_NAMES = ("system", "system_id", "unit_id", "id", "serial", "asset", "machine", "engine", "vehicle")
_THINGS = ("units", "items", "parts", "components", "pieces", "pcs", "samples", "specimens", "observations", "cases")
COUNT_WORDS = frozenset({"number", "n", "count", "quantity", "frequency"})
# These make a count something else than the units of its own row.
_NOT_OF_THE_ROW = frozenset({"cumulative", "percent", "rate", "previous", "prior", "past", "expected", "relative"})


def with_units(starts: tuple[str, ...]) -> tuple[str, ...]:
    """Keys such as hours, time_hours and time_in_hours."""
    return tuple(
        column_key(" ".join(words)) for words in product(starts, ("", "in"), AGE_UNITS) if words[0] or not words[1]
    )


def _ages(*words: str) -> tuple[str, ...]:
    """Each word with a word for age or with a unit, as in "entry age" and "hours at entry"."""
    return tuple(map(" ".join, product(words, ("age", "time", *AGE_UNITS))))


def _counts(*words: str) -> tuple[str, ...]:
    """Each word alone, and as in "number failed" and "number of failed units"."""
    return tuple(map(" ".join, product(("", *sorted(COUNT_WORDS), "total"), words, ("", *_THINGS[:4]))))


def age_unit_in(heading: str) -> str:
    """The unit that a heading such as "Hours" or "Time (hr)" names. "Time (1000 h)" names none that we know."""
    words = words_of(heading)
    return "" if any(re.fullmatch(r"x?\d*00\w*|k|thousand|million", word) for word in words.every) else words.unit


def is_no_date(heading: str) -> bool:
    """Years are an age, but Year and Install year are dates."""
    return not re.search(
        r"(?<!per_)(?:^|_)(?:year|month|week|day|date)(?:_|$)", column_key(heading.replace("(s)", "s"))
    )


def may_count(heading: str) -> bool:
    """ "No. of units" may be a count, but not "Unit no.", "Cycle count" or "Failures (cumulative)"."""
    words = words_of(heading)
    names_one = re.search(
        r".(?<!total)(?:_(?:number|no|nr|num|id)|#)$", column_key(heading) + "#" * heading.endswith("#")
    )
    return not (words.unit or names_one or words.every & _NOT_OF_THE_ROW)


def _counts_units(heading: str) -> bool:
    """Brackets matter here, as in "Frequency (Hz)". A bare "No." more often names a row than counts it."""
    words = words_of(heading)
    is_bare = words.every in ({"number"}, {"unit"}, {"item"}, {"part"}) and column_key(heading) != "units"
    return (
        may_count(heading)
        and not is_bare
        and words.every <= words.core | words_of(" ".join(_THINGS)).every | COUNT_WORDS
    )


def _has_numbers(texts: pd.Series) -> bool:
    return bool((texts != "").any()) and holds_numbers(texts)


def _age(keys: tuple[str, ...] = (), *phrases: str) -> Field:
    return Field(keys, phrases, _has_numbers, is_no_date)


_TIME = _age(
    (*_AGES[1:], *with_units(("", *_AGES))),
    *(A_UNIT, "mileage", "odometer", "distance", "runtime", "uptime", "tsn", "csn", "futime", "exit", "standzeit"),
    *("laufzeit", "betriebsstunden", "lebensdauer", "service life", "to failure", "time to event", "to f or s"),
    *("time to failure or suspension", "failure or suspension time", "time failed or suspended", "follow up time"),
    *_ages("operating", "run", "service", "in service", "failure", "survival", "event", "exit", "removal", "test"),
    *_ages("total", "flight", "engine", "usage", "unit", "part", "component", "observed", "elapsed", "since new"),
    *_ages("repair", "cumulative", "to failure"),
)
FIELDS = Vocabulary(
    {
        "time": _TIME,
        "event": Field(
            ("status", "state", "failed", "failure", "f_s", "state_f_or_s", "f_or_s", "result"),
            (
                *(
                    "outcome",
                    "condition",
                    "delta",
                    "dead",
                    "died",
                    "broken",
                    "fstat",
                    "pass fail",
                    "ausfall",
                    "zustand",
                ),
                *("failed suspended", "failed or suspended", "failed censored", "failed or censored", "state f s"),
                *map(" ".join, product(("status", "event", "failure"), ("code", "flag", "indicator", "observed"))),
                *("event type", "failure status", "event status", "unit status", "data type", "observation type"),
            ),
            holds_statuses,
            # "Failures" may as well be how many failed at that age.
            lambda heading: not re.search(r"(?:failure|fail|event)s", heading.casefold()),
        ),
        # A status in which 1 means suspended.
        "censored": Field(
            ("suspended", "suspension", "is_censored", "right_censored", "survived"),
            ("not failed", "unfailed", "still running", "censored flag", "suspension flag", "suspension indicator"),
            holds_statuses,
        ),
        # In some programs 1 here means a failure, and in others a suspension.
        "censor": Field(
            ("censoring", "cens", "censoring_indicator", "censor_code"),
            ("censor type", "censor status", "censor flag", "censor value", "censored status", "cnsr"),
            holds_statuses,
        ),
        "count": Field(
            ("quantity", "qty", "frequency", "freq", "number", "n", "number_in_state"),
            (
                *_counts(*_THINGS),
                "total number",
                "number in group",
                "group size",
                "multiplicity",
                "anzahl",
                "menge",
                "cantidad",
            ),
            holds_whole_numbers,
            _counts_units,
        ),
        "entry": _age(
            ("entry_age", "entry_time", "truncation_time"),
            *("truncation", "left truncation", "late entry", "delayed entry", "age on entry", "age on arrival"),
            *_ages("entry", "truncation", "left truncation", "observation start", "first observed", "first seen"),
        ),
        "last_good": _age(
            ("last_inspected",),
            *(seen := ("last ok", "last good", "last known good", "last seen working", "previous inspection")),
            *_ages("last inspected", "last good inspection", *seen),
        ),
        "lower": _age(
            ("lower_limit", "lower_bound", "left", "from"),
            *("interval start", "left endpoint", "left bound", "l", "lb", "lo", "low"),
            *_ages("lower", "from", "left", "min", "minimum", "interval start", "lower bound"),
        ),
        "upper": _age(
            ("upper_limit", "upper_bound", "right", "to"),
            *("interval end", "right endpoint", "right bound", "r", "failed by", "ub", "hi", "high", "found failed"),
            *_ages(
                "upper", "to", "right", "max", "maximum", "failed by", "interval end", "upper bound", "found failed"
            ),
        ),
        "mode": Field(
            ("failure_mode",),
            (
                *("cause", "failure cause", "failure type", "failure code", "failure mechanism", "failure mode code"),
                *("subset id", "subset id 1", "fehlerart", "ausfallart"),
            ),
        ),
    }
)
# Either the bounds of an interval, or the ages between which a unit was watched.
SPANS = Vocabulary(
    {
        "start": _age((), "tstart", "time1", "t0", "t1", "begin", *_ages("start", "begin", "initial", "in")),
        "stop": _age((), "end", "tstop", "tend", "time2", "t2", "finish", *_ages("stop", "end", "final", "out")),
    }
)
# How many units failed, and how many were suspended, at each age.
TALLIES = Vocabulary(
    {
        "failures": Field(
            (), (*_counts("failed", "events", "deaths", "broken", "f"), "ausfälle"), holds_whole_numbers, may_count
        ),
        "suspensions": Field(
            (),
            _counts("suspended", "censored", "censor", "right censored", "survivors", "unfailed", "not failed")
            + _counts("withdrawn", "withdrawals", "running", "still running", "working", "still working", "passed")
            + _counts("in service", "intact", "ok", "s", "runouts"),
            holds_whole_numbers,
            may_count,
        ),
        "suspension_time": _age((), *_ages("suspension", "censored", "censoring", "right censored")),
    }
)
UNITS = Vocabulary(
    {
        "unit": Field(
            _UNIT_NAMES,
            tuple(map(" ".join, product((*_UNIT_NAMES, "unit", "equipment", "truck"), ("", "id", "number", "name")))),
            admits=lambda heading: not may_count(heading) or not words_of(heading).every & COUNT_WORDS,
        )
    }
)
KNOWN = Vocabulary({**FIELDS.fields, **SPANS.fields, **TALLIES.fields, **UNITS.fields}, frozenset({"cost"}))
