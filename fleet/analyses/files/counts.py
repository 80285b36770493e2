"""Rows that stand for several units: a count, or the failures and suspensions at each age."""

import numpy as np
import pandas as pd

from fleet.analyses.files.columns import Columns, ignoring, mapping
from fleet.analyses.files.headings import FIELDS, TALLIES
from fleet.analyses.files.status_words import FAILED, SUSPENDED
from fleet.analyses.files.statuses import STATUS_FIELDS
from fleet.tabular.contents import holds_whole_numbers, numbers_the_rows
from fleet.tabular.errors import TableError

# So many counts are hardly ever all different.
_MANY_ROWS = 8


def set_row_numbers_aside(columns: Columns) -> None:
    """A column named Number or N may number the rows, and 1, 2, 3, ... is no count under any heading."""
    for key in columns.free if "count" not in columns.fields else ():
        texts = columns.cells[key]
        if not FIELDS.accepts("count", columns.heading(key), texts) or len(texts) < 3 or not texts.is_unique:
            continue
        numbers, is_run = columns.numbers(key), numbers_the_rows(texts)
        rises = numbers.is_monotonic_increasing
        if key in ("number", "n") and is_run and (len(texts) >= _MANY_ROWS or (rises and len(texts) > 3)):
            columns.remarks[key] = "it numbers the rows"
            continue
        if key == "number":
            is_doubtful = is_run or len(texts) >= _MANY_ROWS or numbers.min() >= 100
            # Counts that rise from row to row are likely enough if the last, the survivors, is far the largest.
            is_doubtful |= rises and numbers.iloc[-1] < 3 * numbers.iloc[-2]
        else:
            is_doubtful = is_run and (len(texts) >= _MANY_ROWS or (rises and (key == "n" or len(texts) > 3)))
        advice = f"{mapping(count=key)} if it is how many units each row stands for, or else {ignoring(key)}"
        if is_doubtful and key == "count":
            columns.warnings.append(f"Column {columns.heading(key)} was read as a count, but looks like row numbers.")
        elif is_doubtful:
            raise TableError(
                f"Column {columns.heading(key)} may be a count, or may only number the rows. Give {advice}."
            )


def take_tallies(columns: Columns) -> None:
    """Failures and suspensions by age, in a pair of columns. With a single 1 in each row, they are a mere status."""
    fields = columns.fields
    if fields.keys() & set(STATUS_FIELDS):
        return
    keys = [key for key in columns.free if key not in columns.attributes]
    if any(FIELDS.lists(key) and not holds_whole_numbers(columns.cells[key]) and _is_status(key) for key in keys):
        return
    found = columns.candidates(TALLIES)
    pair = {name: [fields[name]] if name in fields else found.get(name, []) for name in ("failures", "suspensions")}
    if "event" in keys and "event" not in pair["failures"]:
        return
    if all(pair.values()):
        is_status = (row_sums(columns, [keys[0] for keys in pair.values()]) == 1).all()
        if not (is_status and FIELDS.lists(pair["failures"][0]) and not columns.mapped & pair.keys()):
            for name, candidates in pair.items():
                columns.take(name, candidates)
    elif "suspension_time" in found:
        # Two lists of ages, side by side, never line up row by row.
        times = [fields["time"]] if "time" in fields else columns.candidates(FIELDS).get("time", [])
        if (
            times
            and "fail" in columns.words(times[0]).every
            and not columns.candidates(FIELDS).keys() & {*STATUS_FIELDS}
        ):
            columns.take("suspension_time", found["suspension_time"])


def row_sums(columns: Columns, keys: list[str]) -> pd.Series:
    return pd.concat([columns.numbers(key) for key in keys], axis="columns").sum(axis="columns")


def refuse_status_beside_tallies(columns: Columns) -> None:
    """The columns of failures and suspensions say what happened, so a status could only contradict them."""
    fields = columns.fields
    if "suspension_time" in fields and ("time" not in fields or fields.keys() & {"failures", "suspensions"}):
        raise TableError(f"The ages of suspensions need the ages of failures beside them: {mapping(time='COLUMN')}.")
    if fields.keys() & {"failures", "suspensions", "suspension_time"}:
        found = columns.candidates(FIELDS) | {name: [key] for name, key in fields.items()}
        if key := next((found[name][0] for name in STATUS_FIELDS if name in found), None):
            raise TableError(
                f"Column {columns.heading(key)} gives a status, but other columns are read as the failures and "
                f"suspensions. Give {ignoring(key)}, or keep the status and give {mapping(count='COLUMN')}."
            )


def _is_status(key: str) -> bool:
    return bool(set(FIELDS.suggests(key)) & set(STATUS_FIELDS))


def take_lone_tallies(columns: Columns) -> None:
    """The number failed in each interval is a plain count: a row with no upper bound holds the survivors."""
    fields = columns.fields
    if "time" not in fields and "upper" in fields and not fields.keys() & {"count", "failures"}:
        if "event" in fields.keys() - columns.mapped and columns.numbers(fields["event"]).max() > 1:
            if TALLIES.accepts("failures", columns.heading(fields["event"]), columns.cells[fields["event"]]):
                fields["count"] = fields.pop("event")
        elif not fields.keys() & set(STATUS_FIELDS):
            columns.take("count", columns.candidates(TALLIES).get("failures", []))
    if "stop" in fields and not fields.keys() & set(STATUS_FIELDS):
        columns.take("event", columns.candidates(TALLIES).get("failures", []))


def spread_tallies(columns: Columns, rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """A row for the failures at each age and one for the suspensions, with their statuses."""
    none = pd.Series(0.0, rows.index)
    failures, suspensions = (rows.pop(name).fillna(0) if name in rows else none for name in ("failures", "suspensions"))
    if "suspensions" in columns.fields and "suspensions" not in columns.mapped:
        suspensions = _not_a_balance(columns, rows["time" if "time" in rows else "lower"], failures, suspensions)
    if "count" in rows:
        given, key = rows.pop("count"), columns.fields["count"]
        if (failures + suspensions == 1).all():
            failures, suspensions = failures * given, suspensions * given
        elif (given != failures + suspensions).any():
            raise TableError(
                f"Column {columns.heading(key)} is not the sum of the failures and suspensions in its row. If all "
                f"units are among those, give {ignoring(key)}. If not, add the others to the suspensions."
            )
    counts = np.column_stack([failures, suspensions])
    row, kind = np.nonzero(counts)
    spread = rows.iloc[row].assign(count=counts[row, kind])
    if "mode" in spread:
        spread["mode"] = spread["mode"].mask(kind == 1)
    return spread, pd.Series(np.array([FAILED, SUSPENDED])[kind], spread.index)


def _not_a_balance(columns: Columns, ages: pd.Series, failures: pd.Series, suspensions: pd.Series) -> pd.Series:
    """Survivors may be those left after each age, and so the same units again and again."""
    key = columns.fields["suspensions"]
    order = np.argsort(ages.fillna(0).to_numpy(), kind="stable")
    left, failed = suspensions.to_numpy()[order], failures.to_numpy()[order]
    leaving = left[:-1] - failed[1:] - left[1:]
    if len(left) < 2 or (leaving < 0).any() or not left[1:].any():
        return suspensions
    if columns.words(key).every & {"suspend", "censor", "censored", "withdrawn", "withdrawal"} and (
        leaving.any() or len(left) < 4
    ):
        return suspensions
    if leaving.any() or len(left) < 3:
        raise TableError(
            f"Column {columns.heading(key)} falls from age to age, as the units still running would. If each row holds "
            f"other units, whose record ends at that age, give {mapping(suspensions=key)}. If not, put in its place "
            "how many left at each age without failing."
        )
    columns.remarks[key] = "those still running after each age, so only the last are suspensions"
    return suspensions.where(np.arange(len(left)) == order[-1], 0.0)


def stack_ages(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """A list of ages at failure beside one of ages at suspension, as one list."""
    ages = np.column_stack([rows["time"], rows.pop("suspension_time")])
    row, kind = np.nonzero(~np.isnan(ages))
    stacked = rows.iloc[row].assign(time=ages[row, kind])
    return stacked, pd.Series(np.array([FAILED, SUSPENDED])[kind], stacked.index)
