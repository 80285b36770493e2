"""One component's survival: from its own attributes and record if units differ, or else that of its peers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from analytics import AnalysisError, Result
from analytics.cautions import Caution
from analytics.columns import TIE_TOLERANCE
from analytics.decisions.forecasting.one_unit import OwnSurvival
from analytics.registry import find_method
from analytics.wording import Wording, counted
from fleet.analyses.computing import analyse, gather
from fleet.api.snapshots.own_survival import made_its_own, own_survival, read_fleet
from fleet.api.snapshots.present import Present, present
from fleet.lifetimes import sql
from fleet.lifetimes.selection import Selection, SelectionError
from fleet.lifetimes.tables import Derived
from fleet.records.models import Component


@dataclass(frozen=True)
class Outlook:
    """`is_own` if the result allows for its attributes and record."""

    present: Present
    is_own: bool
    result: Result
    left_out: pd.DataFrame


def outlook(
    selection: Selection, component_id: int, at: Sequence[float], ahead: Sequence[float], confidence: float
) -> Outlook:
    """`at` are ages from new and `ahead` amounts of further use. Every table has both, as `time` and `ahead`."""
    method, wording = find_method("kaplan-meier"), Wording(age_unit=selection.scale)
    with sql.snapshot():
        if (component := Component.objects.filter(pk=component_id, type=selection.type).first()) is None:
            raise SelectionError("The component has been deleted, or has another type now.")
        part = present(component, selection)
        feed = gather(method, selection, "", {})
        fleet, row = read_fleet(selection, part)
    peers = feed.derived.rows
    if len(peers) and not (peers["time"] > part.age * (1 + TIE_TOLERANCE)).any():
        raise AnalysisError(
            "beyond_data",
            f"{component} is {wording.age(part.age)} old, and no unit has been seen to outlive that age, so the "
            "records say nothing of its survival. A run of fit extrapolates with a life distribution.",
        )
    options = {
        "at": [*at, *(part.age + use for use in ahead)],
        # An unused spare may yet be dead on arrival.
        "given": part.age if part.age or part.installed else None,
        "confidence": confidence,
    }
    result = analyse(method, selection, feed, options)
    if own := own_survival(fleet, row, selection, confidence):
        result = made_its_own(result, own, wording)
    tables = {name: table.assign(ahead=table["time"] - part.age) for name, table in result.tables.items()}
    if options["at"]:
        tables["at"]["ahead"] = [*(age - part.age for age in at), *ahead]
    # The method's advice to choose another age cannot be followed: the component's own sets it.
    passed_on = [replace(each, remedy=None) for each in result.warnings]
    result = replace(
        result,
        verdict=f"{component} is {wording.age(part.age)} old. {result.verdict}",
        tables=tables,
        warnings=(*_cautions(part, feed.derived, selection, at, own), *passed_on),
    )
    return Outlook(part, own is not None, result, feed.derived.left_out)


def _cautions(
    part: Present, peers: Derived, selection: Selection, at: Sequence[float], own: OwnSurvival | None
) -> Iterator[Caution]:
    rows = peers.rows
    if not part.installed:
        yield Caution("not_installed", f"{part.serial} is not installed, and ages only once it is again.")
    if part.failures and not (own and own.projection.model.repaired):
        yield Caution(
            "repaired_before",
            f"{part.serial} has had {counted(part.failures, 'failure')} in this life. The curve is of first failures: "
            "it holds for the next only if a repair leaves a part as good as one of its age that never failed.",
        )
    if not own and rows["event"].any() and rows.loc[rows["event"] == 1, "time"].max() <= part.age * (1 + TIE_TOLERANCE):
        yield Caution(
            "older_than_failures",
            f"{part.serial} has outlived every first failure on record. A survival of 1 means only that none of the "
            "units that grew older has failed yet: go by the lower limit.",
        )
    serials = pd.concat([rows["serial"], peers.left_out["unit"].str.replace(r"/\d+$", "", regex=True)])
    if selection.where and not (serials == part.serial).any():
        yield Caution("outside_group", f"{part.serial} does not itself meet the conditions that chose its peers.")
    if any(age < part.age * (1 - TIE_TOLERANCE) for age in at):
        message = (
            f"Ages count from new, and {part.serial} is past some of those asked for. For further use, give ahead."
        )
        yield Caution("age_passed", message)
