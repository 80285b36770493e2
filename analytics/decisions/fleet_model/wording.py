"""What the fleet's model found, in the same words for every method that uses it."""

from collections.abc import Iterator, Sequence

import numpy as np

from analytics.cautions import Caution, caution
from analytics.decisions.fleet_model.history import History
from analytics.decisions.fleet_model.leakage import Leak
from analytics.decisions.fleet_model.model import FleetModel
from analytics.wording import listing, number

LEAKS: dict[Leak, str] = {
    "filled_when_failed": "it is filled in only for units that have failed",
    "filled_when_removed": "it is filled in only for units that have left service",
    "blank_never_fails": "whether it is filled in tells which units have never failed",
    "sorts_by_outcome": "it tells failures from survivors, so it seems to record the outcome",
    "follows_age": "it follows the age reached",
}
# A level is named as the worst or the best only if it has this share of the service, or so many failures.
_COMMON, _TELLING = 0.02, 5


@caution("outcome_leak")
def outcome_leak(attribute: str, leak: Leak) -> str:
    return (
        f"The attribute {attribute} is not used, because it gives the outcome away: {LEAKS[leak]}. It would seem to "
        "foretell failures, but is not known until they have happened."
    )


@caution("unknown_sizes")
def unknown_sizes(attribute: str, units: int, median: float) -> str:
    return (
        f"Units whose {attribute} is blank, 0 or negative ({units:,}) are taken to have the median, {number(median)}."
    )


def history_warnings(history: History, model: FleetModel | None) -> Iterator[Caution]:
    """An attribute that follows the age, such as a year of installation, is no fault of the records."""
    yield from (outcome_leak(name, leak) for name, leak in history.leaks.items() if leak != "follows_age")
    if model and model.size and (size := history.coding.sizes[model.size]).unknown:
        yield unknown_sizes(size.name, size.unknown, size.median)


def contrast(model: FleetModel, history: History, attribute: str) -> str:
    """The worst against the best of the common levels, among units that are alike in all else."""
    effects, names = model.log_effects(attribute), model.coding.attributes[attribute].levels
    service = history.rows.count * (history.rows.stop - history.rows.start)
    share = history.by_level(attribute, service) / service.sum()
    failures = history.by_level(attribute, history.rows.failures)
    common = np.flatnonzero((share >= min(_COMMON, np.sort(share)[-2] / 4)) | (failures >= _TELLING))
    worst, best = common[effects[common].argmax()], common[effects[common].argmin()]
    ratio = number(float(np.exp(effects[worst] - effects[best])), 2)
    high, low = (f"{attribute} {names[level]}" for level in (worst, best))
    return f"Units with {high} fail {ratio} times as often as like units with {low}."


def differences(model: FleetModel) -> list[str]:
    """What the model tells units apart by."""
    record = ["their own record" if model.repaired else "their position's record"] * bool(model.record)
    return [*([model.size] if model.size else []), *model.attributes, *record]


def in_prose(items: Sequence[str]) -> str:
    return f"{listing(items[:-1], most=12)} and {items[-1]}" if len(items) > 1 else items[0]


def mix_of_kinds(pooled: float, within: float, alike_in: Sequence[str]) -> str:
    """Why the whole fleet's shape is not the one that says whether replacing a unit helps."""
    why = "the old units are of a worse kind" if pooled > within else "the worst units fail, or are taken out, first"
    return (
        f"Among units alike in {in_prose(alike_in)} the shape is {number(within, 3)}. Taken together they show "
        f"{number(pooled, 3)}, because {why}; a replacement changes the age, and not the kind."
    )
