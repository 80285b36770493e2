"""Repaired units that have stopped failing. A log of failures never says that a machine was sold or laid up."""

from collections.abc import Iterator

import numpy as np

from analytics.cautions import Caution
from analytics.repairable.counting_process import CountingProcess
from analytics.sequences import Sequences
from analytics.wording import listing

_UNLIKELY = 0.001


def silent_units(table: Sequences) -> Iterator[Caution]:
    rows = CountingProcess.of(table)
    failures, observed = rows.total(rows.amount), rows.total(rows.length)
    quiet = rows.total(rows.length * (rows.running(rows.amount) - rows.amount == failures[rows.unit]))
    # Even under marked early failure, with shape 0.5, all its failures would hardly ever come so soon.
    chance = (1 - quiet / np.where(observed > 0, observed, 1)).clip(0, 1) ** (failures / 2)
    if (silent := np.flatnonzero(chance * table.units < _UNLIKELY)).size:
        names = listing(table.names[each] for each in silent)
        yield Caution(
            "silent_units",
            f"These units failed often, and then not at all for a long time: {names}. If they left service, record "
            "that: until then they count as running, so the failure rate is understated, and seems to fall.",
        )
