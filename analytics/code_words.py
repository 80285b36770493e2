"""The codes in results, as people read them. Programs get the codes themselves."""

import re
from typing import Any

# The figures and columns that hold codes. Any other may hold a user's own word, which must stay as it was typed.
_CODED = frozenset(
    {"after_failure", "basis", "best", "bound", "distribution", "hazard_shape", "kind", "measure", "model", "outcome"}
    | {"policy", "quantity", "test", "trend"}
)
_UNCODED = frozenset({"attributes.best"})
_CODE = re.compile(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*(\(.*\))?")
# Those that take more than spaces and a capital.
_WORDS = {
    "b10": "B10 life",
    "chi-square": "Chi-square",
    "cuts-paths": "Cuts and paths",
    "gehan-mantel": "Gehan-Mantel",
    "fleming-harrington": "Fleming-Harrington ",
    "hall-wellner": "Hall-Wellner",
    "hollander-proschan-nbu": "Hollander-Proschan, new better than used",
    "hollander-proschan-nbue": "Hollander-Proschan, new better than used in expectation",
    "kijima-1": "Kijima I",
    "kijima-2": "Kijima II",
    "kolmogorov-smirnov": "Kolmogorov-Smirnov",
    "lewis-robinson": "Lewis-Robinson",
    "log-linear": "Log-linear",
    "log-rank": "Log-rank",
    "log-rank-corrected": "Log-rank, corrected",
    "loglogistic": "Log-logistic",
    "mann-whitney": "Mann-Whitney",
    "mil-hdbk-189": "MIL-HDBK-189",
    "minimal": "Minimal repair",
    "random": "Random failures",
    "rank-x": "Rank regression on X",
    "rank-y": "Rank regression on Y",
    "records_stop": "Records stopped",
    "series-parallel": "Series and parallel",
    "tarone-ware": "Tarone-Ware",
}
# A model's terms are mostly named after the user's attributes.
_TERMS = {"b10": "B10 life", "mtbf": "MTBF", "global": "all together"}


def code_words(code: str) -> str:
    if not _CODE.fullmatch(code):
        return code
    name, bracket, rest = code.partition("(")
    return (_WORDS.get(name) or re.sub("[-_]", " ", name).capitalize().replace("weibull", "Weibull")) + bracket + rest


def in_words(table: str, column: str, value: Any) -> Any:
    """A cell of a result's table, or a figure of its `summary`."""
    if not isinstance(value, str):
        return value
    if column == "term":
        return _TERMS.get(value, value)
    return code_words(value) if column in _CODED and f"{table}.{column}" not in _UNCODED else value
