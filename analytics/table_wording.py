"""Cautions about the rows of a table, whether of lifetimes or of sequences."""

from analytics.cautions import caution
from analytics.wording import counted


def dead_on_arrival_finding(failures: float) -> str:
    """For a method whose own caution goes on to say what follows from it."""
    return f"Set aside: {counted(failures, 'failure')} at age 0 (dead on arrival)."


@caution("zero_age")
def dead_on_arrival(failures: float) -> str:
    return dead_on_arrival_finding(failures)


@caution("no_exposure")
def failed_at_entry(failures: float) -> str:
    return f"Set aside: {counted(failures, 'failure')} at the very age when observation began, with no time at risk."
