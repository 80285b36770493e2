"""Likelihood limits whose critical point is simulated at the limit itself (Feldman and Cousins 1998).

Near an end of its range an estimate cannot stray far, so its deviance is smaller than chi-square, and chi-square's
limits are too wide.
"""

from collections.abc import Callable

# So many simulated fleets must lie beyond a critical point for it to be measured.
FEWEST_BEYOND = 10
# Of the usual point. Without this floor, data that say nothing would now and then give narrow limits, by luck alone.
_LEAST_SHARE = 0.25


def accepted_deviance(usual: float, at_end: float, critical_at: Callable[[float], float]) -> float:
    """The deviance that equals the critical point of the value which lies so far from the estimate, on one side.

    It is never above the `usual` point, and is that point if the end of the range, of deviance `at_end`, is accepted.
    """
    least, widest = _LEAST_SHARE * usual, min(usual, at_end)
    if widest <= least or (first := max(critical_at(widest), least)) >= widest:
        return usual
    second = max(critical_at(first), least)
    if second <= first:
        return second
    # The outer value is rejected and the inner one is not. Between them the critical point is taken as straight.
    return first + (widest - first) * (second - first) / (widest - first + second - first)
