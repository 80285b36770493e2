"""How the chance of a false alert is shared out. A steady fleet that is checked weekly may have one in 1 year of 10.

Each level is the most that a finding's p may be, after the correction that its module describes. Looking again and
again multiplies a level by far less than the number of looks, since each look repeats most of the last. The levels
were set with `benchmarks/changes.py`.
"""

from typing import NamedTuple, Self

# The stricter a level, the more the search over dates and looks multiplies it. So N types take more than N shares.
_POWER = 1.15


class Levels(NamedTuple):
    # Of one date. The search over dates and looks makes it about a hundred times as much.
    step: float = 2e-4
    # The same, shared among the sites and modes.
    step_in_a_group: float = 7e-5
    silence: float = 0.01
    silence_at_a_site: float = 0.004
    batch: float = 0.01
    unit: float = 0.003

    @classmethod
    def among(cls, types: int) -> Self:
        """For each of so many types, which together are to raise no more false alerts than one."""
        return cls(*(each / types**_POWER for each in cls()))


ALONE = Levels()
