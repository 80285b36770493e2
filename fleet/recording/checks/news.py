"""A history in memory, in which some records are about to be added or changed."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from fleet.records.failures import FailureHistory
from fleet.records.history import History
from fleet.records.models import Failure, Installation, Record, Repair
from fleet.records.rules import grouped


class Question(NamedTuple):
    """`about` is the new record, or the installation whose removal is new."""

    text: str
    about: Record


@dataclass
class News:
    """`is_new` is true of what is being added or corrected; `has_new_removal`, of an installation."""

    history: History
    is_new: Callable[[Record], bool]
    has_new_removal: Callable[[Installation], bool]

    @cached_property
    def installations_of(self) -> dict[Hashable, list[Installation]]:
        """By the id() of their component, the earliest first."""
        ordered = sorted(self.history.installations, key=lambda each: (each.time, each.removed_at is None))
        return grouped(ordered, lambda each: id(each.component))

    @cached_property
    def repairs_of(self) -> dict[Hashable, list[Repair]]:
        return grouped(self.history.repairs, lambda each: id(each.component))

    @cached_property
    def _failures(self) -> dict[Hashable, list[Failure]]:
        return grouped(self.history.failures, lambda each: id(each.installation))

    def failures_of(self, installation: Installation) -> list[Failure]:
        return self._failures.get(id(installation), [])

    def failures_in(self, installation: Installation) -> FailureHistory:
        repairs = self.repairs_of.get(id(installation.component), [])
        return FailureHistory(installation, self.failures_of(installation), repairs)
