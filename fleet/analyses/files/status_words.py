"""The words and codes by which a row says what happened."""

import re

import pandas as pd

from fleet.tabular.heading_words import column_key

FAILED, SUSPENDED, LEFT, INTERVAL, START, END = "failed", "suspended", "left", "interval", "start", "end"
_WORDS = {
    FAILED: "f fail failed failure exact observed event uncensored repair repaired replacement replaced report "
    "failures fails broken broke dead died not_censored ausfall ausgefallen",
    SUSPENDED: "s c r suspended suspension censored right right_censored survived running working unfailed in_service "
    "susp suspend suspensions cens censor survivor surviving alive still_running still_working still_in_service "
    "not_failed no_failure did_not_fail runout run_out end_of_test operating pass passed ok intakt zensiert",
    LEFT: "l left left_censored",
    INTERVAL: "i interval interval_censored",
    START: "start begin",
    END: "e end",
}
_STATUS_OF = {word: status for status, words in _WORDS.items() for word in words.split()}
YES, NO = (
    ("1", "true", "yes", "y", "wahr", "ja", "vrai", "oui"),
    ("0", "false", "no", "n", "falsch", "nein", "faux", "non"),
)


def code_of(text: str) -> str:
    """One spelling for F and f, and for 2 and 2.0."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text.strip().casefold())


def status_of(text: str) -> str | None:
    return _STATUS_OF.get(column_key(text))


def holds_statuses(texts: pd.Series) -> bool:
    """Whether most of the different values are words for a status, yes or no, or a digit."""
    codes = {code_of(text) for text in texts.unique()[:20]} - {""}
    known = [code for code in codes if status_of(code) or code in (*YES, *NO, "t") or re.fullmatch(r"-?\d", code)]
    return 2 * len(known) > len(codes) and len(codes) < 8
