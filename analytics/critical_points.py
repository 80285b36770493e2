"""Likelihood limits whose critical point is simulated at the limit itself (Feldman and Cousins 1998).

Near an end of its range an estimate cannot stray far, so its deviance is smaller than chi-square, and chi-square's
limits are too wide. Where a term that means nothing at the true value is free to fit the noise, they are too narrow.
"""

from collections.abc import Callable

# So many simulated fleets must lie beyond a critical point for it to be measured.
FEWEST_BEYOND = 10
# Of the usual point. Without this floor, data that say nothing would now and then give narrow limits, by luck alone.
LEAST_SHARE = 0.25
# Of the usual point. An end this near is tested for itself, as it may be accepted though nearer values are not.
_FURTHEST_END = 3.0
# Of the critical point against the deviance. A steeper line would carry the error of simulation too far.
_STEEPEST = 0.5


def accepted_deviance(
    usual: float,
    at_end: float,
    critical_at: Callable[[float], float],
    *,
    precise: bool = False,
    least_share: float = LEAST_SHARE,
) -> float:
    """The deviance that equals the critical point of the value which lies so far from the estimate, on one side.

    It reaches `at_end`, the deviance at the end of the range, if that end is accepted. Only `precise` critical points
    are followed beyond the values tried, or above the `usual` point.
    """
    least, start = least_share * usual, min(usual, at_end)
    if start <= least:
        return usual
    if precise and usual < at_end < _FURTHEST_END * usual and (point := critical_at(at_end)) >= at_end:
        return point
    first = max(critical_at(start), least)
    if first == start or (first > start and not (precise and at_end > usual)):
        return usual
    trial = min(first, at_end)
    second = max(critical_at(trial), least)
    # The critical point is taken as straight.
    slope = min((second - first) / (trial - start), _STEEPEST if precise else 0.0)
    return max(trial + (second - trial) / (1 - slope), least)
