"""In a log of failures alone no part has a known age, but each position has a clock."""

from fleet.analyses.feeds.feed import derive
from fleet.lifetimes.selection import Selection
from fleet.lifetimes.tables import Derived
from fleet.records.models import Failure, Installation, Reason


def positions_may_tell_more(selection: Selection, failures_of_lives: int) -> bool:
    """Without deriving them: each failure has a record of its own, or is implied by a removal."""
    removals = Installation.objects.filter(component__type=selection.type, removal_reason=Reason.FAILURE)
    recorded = Failure.objects.filter(installation__component__type=selection.type)
    return recorded.count() + removals.count() > 2 * failures_of_lives


def positions_tell_more(positions: Derived, lives: Derived) -> bool:
    """Whether most failures are of parts of unknown age. Both are sequences."""
    return bool(positions.rows["event"].sum() > 2 * lives.rows["event"].sum())


def must_go_by_position(selection: Selection, of_parts: Derived) -> bool:
    """`of_parts` are the lifetimes or the sequences of lives, which are enough to settle it for most fleets."""
    if of_parts.left_out.empty or not positions_may_tell_more(selection, of_parts.rows["event"].sum()):
        return False
    return positions_tell_more(derive(selection, "position"), derive(selection, "life"))
