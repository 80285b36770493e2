"""Reading what each row says happened: F and S, 1 and 0, the user's own codes, or a mode that is "Suspended"."""

import re
from collections.abc import Mapping

import pandas as pd

from fleet.analyses.files.columns import Columns, explaining, ignoring, mapping
from fleet.analyses.files.headings import FIELDS, TALLIES
from fleet.analyses.files.status_words import END, FAILED, NO, START, SUSPENDED, YES, code_of, status_of
from fleet.tabular.errors import TableError, name_lines, quote
from fleet.tabular.heading_words import column_key
from fleet.tabular.measurements import PLACEHOLDERS

STATUS_FIELDS = ("event", "censored", "censor")
# As in "Status (1 = failed, 2 = suspended)".
_LEGEND = re.compile(r"\b(\w)\s*(?:=|:|-|\bif\b|\bfor\b)\s*([^\W\d]+(?:[ -][^\W\d]{2,})*)")
# In a column of modes, these may be a failure of no known mode, or no failure.
_MAYBE_NO_FAILURE = re.compile(
    r"|0|s|pm|nff|no|none|good|active|(?:.*_)?(?:removed|removal|planned|preventa?t?ive|scheduled|withdrawn|retired|"
    r"no_fault|susp\w*ed|sus|censor\w*|surviv\w*|still)(?:_.*)?"
)
_OF_A_VEHICLE = re.compile(r"brake|steering|engine|transmission|gearbox|tyre|tire|axle|clutch")


def read_statuses(columns: Columns, meanings: Mapping[str, str]) -> pd.Series | None:
    """Each row's status, or None if no column gives it. `meanings` holds the user's word for each code."""
    name = next((name for name in STATUS_FIELDS if name in columns.fields), None)
    if name is None or columns.fields[name] == columns.fields.get("mode"):
        return _from_modes(columns, meanings) if "mode" in columns.fields else None
    key = columns.fields[name]
    texts = columns.cells[key]
    codes = {text: code_of(text) for text in texts.unique()}
    flags = _flags(columns, name, set(codes.values()), meanings)
    found = {text: _meaning(meanings.get(code, code), code in meanings, flags) for text, code in codes.items()}
    left_to_us = [text for text, code in codes.items() if code not in meanings and code in flags]
    if meanings.keys() & codes.values() and left_to_us and len(set(found.values())) == 1:
        # Told only that 2 is a failure, we must not go on taking 1 for a failure too.
        found |= dict.fromkeys(left_to_us)
    has_modes = SUSPENDED in found.values() and "mode" not in columns.fields
    for text in [text for text, status in found.items() if status is None][:20]:
        or_else = f". If the column names failure modes, give {mapping(mode=key)}" * (has_modes and len(text) > 2)
        if text.isdecimal() and name != "censor" and TALLIES.accepts("failures", columns.heading(key), texts):
            or_else = f". If the column counts the failures at each age, give {mapping(failures=key)}"
        columns.faults.setdefault(
            int(texts.index[texts == text][0]),
            f"event is {quote(text)} in column {columns.heading(key)}, which does not say whether the unit failed. "
            f"Say what each code means, as with {explaining('event', text, FAILED, SUSPENDED)}{or_else}",
        )
    columns.remarks[key] = ", ".join(f"{text or 'empty'} = {status}" for text, status in list(found.items())[:8])
    if "mode" in columns.fields:
        clash = columns.cells[columns.fields["mode"]].str.casefold().isin(["suspended", "censored"])
        if lines := texts.index[clash & (texts.map(found) == FAILED)].tolist():
            columns.warnings.append(f"The status is a failure on {name_lines(lines)}, though the mode says otherwise.")
    return texts.map(found)


def _meaning(word: str, is_users: bool, flags: Mapping[str, str]) -> str | None:
    if is_users and not (status := status_of(word)) and word not in (*YES, *NO):
        raise TableError(f"A code cannot mean {quote(word)}. Say failed, suspended, left, interval, start or end.")
    return (status or flags.get(word)) if is_users else flags.get(word) or status_of(word)


def _flags(columns: Columns, name: str, codes: set[str], meanings: Mapping[str, str]) -> dict[str, str]:
    """What yes, no and the codes in the heading's own legend mean in this column."""
    key = columns.fields[name]
    pairs = _LEGEND.findall(columns.heading(key).casefold())
    legend = {code: status for code, word in pairs if (status := status_of(word))}
    opposite = {FAILED: SUSPENDED, SUSPENDED: FAILED}
    yes = legend.get("1") or opposite.get(legend.get("0", ""))
    words = columns.words(key).every
    says_both = name == "event" and words & {"censored", "censor", "suspend", "survive", "pass"}
    is_two_faced = name == "censor" or (name not in columns.mapped and (says_both or (pairs and name == "event")))
    if yes is None and is_two_faced and {meanings.get(code, code) for code in codes} & {*YES, *NO}:
        raise TableError(
            f"Programs disagree on what 1 means in a column named {columns.heading(key)}. Give {mapping(event=key)} "
            f"if it is a failure, or {mapping(censored=key)} if it is a suspension."
        )
    if yes not in opposite or (name in columns.mapped and not legend):
        yes = SUSPENDED if name == "censored" else FAILED
    # Beside T, the letter F is False.
    letters = {"t": yes, "f": opposite[yes]} if "t" in codes else {}
    return dict.fromkeys(YES, yes) | dict.fromkeys(NO, opposite[yes]) | letters | legend


def _from_modes(columns: Columns, meanings: Mapping[str, str]) -> pd.Series | None:
    """Every mode is a failure, but for a word that says there was none. None if there is no such word."""
    key = columns.fields["mode"]
    texts = columns.cells[key]
    modes = {text: column_key(text) for text in texts.unique()}
    lists_repairs = "end" in modes.values()
    found, doubtful = {}, []
    for text, word in modes.items():
        # A, B and C are modes; so is a lorry's suspension.
        if code_of(text) in meanings:
            meaning = meanings[code_of(text)]
            found[text] = SUSPENDED if meaning in NO else status_of(meaning) or FAILED
        elif (word == "c" and "b" not in modes.values()) or (
            word == "suspension" and any(map(_OF_A_VEHICLE.search, modes.values()))
        ):
            doubtful.append(text)
        elif len(word) > 1 and status_of(word) in (SUSPENDED, END, *[START] * lists_repairs):
            found[text] = status_of(word) or ""
        elif _MAYBE_NO_FAILURE.fullmatch(word) or text.casefold() in PLACEHOLDERS - {"unknown"}:
            doubtful.append(text)
        else:
            found[text] = FAILED
    if "time" not in columns.fields or columns.cells[columns.fields["time"]].str.endswith("+").any():
        # The bounds or the plus signs give the status.
        return None
    for text in doubtful[:20] if (texts != "").any() else ():
        columns.faults.setdefault(
            int(texts.index[texts == text][0]),
            f"no column says which rows failed, and the mode {quote(text)} in column {columns.heading(key)} may be "
            f"no failure. Give {explaining('mode', text, SUSPENDED, FAILED)}",
        )
    if not (others := [text or "empty" for text, status in found.items() if status != FAILED]):
        return None
    columns.remarks[key] = f"and the status: {', '.join(others[:8])} = no failure, any other = failed"
    return texts.map(found)


def as_flags(texts: pd.Series, faults: dict[int, str]) -> pd.Series:
    """Yes and no as 1 and 0. An empty cell stays empty."""
    flags = texts.map(code_of).map(dict.fromkeys(YES, 1.0) | dict.fromkeys(NO, 0.0))
    for line, text in texts[flags.isna() & (texts != "")].items():
        faults.setdefault(int(str(line)), f"{texts.name} is {text!r}, but should be yes or no, or 1 or 0")
    return flags


def refuse_hidden_status(columns: Columns) -> None:
    """Before every row is taken for a failure, make sure that no column says otherwise under a name unknown to us."""
    for key in columns.free:
        codes = {code_of(text) for text in columns.cells[key].unique()} - {""}
        statuses = {code: status_of(code) for code in codes}
        spelt_out = any(len(code) > 1 and status in (SUSPENDED, END) for code, status in statuses.items())
        if columns.words(key).every & {"reason", "remove", "outcome", "type"}:
            spelt_out |= any(len(code) > 1 and _MAYBE_NO_FAILURE.fullmatch(column_key(code)) for code in codes)
        named_so = set(FIELDS.suggests(columns.heading(key))) & set(STATUS_FIELDS) or (
            columns.words(key).every & {"status", "state", "code", "flag", "censor", "censored", "suspend", "event"}
        )
        is_coded = codes <= {*YES, *NO} or all(statuses.values()) or (codes == {"x"} and "" in set(columns.cells[key]))
        if codes and (is_coded or spelt_out or (named_so and 1 < len(codes) < 8)):
            has_modes = spelt_out and not all(statuses.values())
            advice = (
                f"{mapping(mode=key)}, so that its other words are failure modes"
                if has_modes
                else f"{mapping(event=key)} or, if 1 means suspended, {mapping(censored=key)}"
            )
            raise TableError(
                f"No column is named event, but {columns.heading(key)} may say which rows failed. If so, give "
                f"{advice}. If all failed, give {ignoring(key)}, or add a column event of 1s."
            )
