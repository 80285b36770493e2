"""Rows about a part that is fitted to another. Which asset carries it is known only once all rows have been played."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from fleet.recording import wording
from fleet.recording.replay.installations import Installations
from fleet.recording.rows import Row
from fleet.records.assemblies import MAX_DEPTH, Assemblies
from fleet.records.models import Asset, Component
from fleet.records.models.events import moment_text


class _Mention(NamedTuple):
    row: Row
    time: datetime
    parent: Component


class CarriedRows:
    def __init__(self, installations: Installations) -> None:
        self.installations, self.draft = installations, installations.draft
        self.mentions: list[_Mention] = []

    def add(self, row: Row, time: datetime, parent: Component) -> None:
        self.mentions.append(_Mention(row, time, parent))

    def with_assets(self) -> Iterator[tuple[Row, datetime, Asset | None]]:
        """Each row with the asset that carries its part then. One that names another asset is rejected."""
        assemblies = Assemblies(self.draft.history.installations if self.mentions else ())
        for mention in self.mentions:
            self._backdate_parents(assemblies, mention)
        for row, time, parent in self.mentions:
            # Where the parent moves at that very moment, a part is fitted after the move, and fails before it.
            order = (False, True) if row.event == "install" else (True, False)
            assets = [asset for before in order if (asset := assemblies.asset_of(parent, time, before=before))]
            named = [asset for asset in assets if row.asset.casefold() in ("", asset.tag.casefold())]
            if not (assets or row.installation_key) and row.event == "failure":
                self.draft.remarks[wording.FAILED_ON_THE_SHELF].append(row)
            if named or not row.asset:
                yield row, time, next(iter(named), None)
            elif row.time is None or (row.event == "repair" and row.serial):
                # Neither says when the part was on that asset.
                yield row, time, self.installations.catalogue.asset(row)
            else:
                where = f"on {assets[0]}" if assets else "on no asset"
                self.draft.reject(row, f"at {moment_text(time)}, the parent {parent} is {where}, not on {row.asset}")

    def _backdate_parents(self, assemblies: Assemblies, mention: _Mention) -> None:
        """A parent of unknown date was in place by the time of what happened to its child in service."""
        row, time, part = mention
        in_the_shop = row.event in ("install", "repair") and row.serial and not (row.asset or row.reading is not None)
        if in_the_shop or row.installation_key or row.failure_key or row.time is None:
            return
        for _ in range(MAX_DEPTH):
            first = next(
                (each for each in assemblies.installations_of(part) if (each.removed_at or time) >= time), None
            )
            if first is None or (first.time > time and first.time_known):
                return
            if not first.time_known and id(first) not in self.installations.stated:
                self.installations.backdate(row, first, time)
            if first.parent is None:
                return
            part = first.parent
