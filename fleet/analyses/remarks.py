"""Which of a result's `warnings` are only notes: they say how the sums were done, on nearly every such result."""

from collections.abc import Iterable, Mapping

_ROUTINE = frozenset(
    {"after_failure", "columns", "estimated_ages", "instant_repairs", "moved_units", "next_period"}
    | {"partial_period", "periods_cut", "pooled_variance", "records_gap", "short_plan", "split_at_gap"}
    | {"by_position", "unrated_failures"}
)


def is_note(remark: Mapping[str, str]) -> bool:
    return remark["code"] in _ROUTINE


def warnings_among(remarks: Iterable[Mapping[str, str]]) -> list[Mapping[str, str]]:
    return [each for each in remarks if not is_note(each)]
