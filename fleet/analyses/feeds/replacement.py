"""The records' answers for `replacement`: the costs, whether failed units are repaired, and who is in service."""

from collections.abc import Iterator

from analytics import AnalysisError
from analytics.cautions import Caution
from analytics.wording import counted, percent
from fleet.analyses.feeds.feed import Feed, Request, derive
from fleet.lifetimes.dated_failures import practice
from fleet.lifetimes.in_service import in_service
from fleet.lifetimes.selection import DAYS, Selection

_MIXED = 0.1


def feed(request: Request) -> Feed:
    selection, asked = request.selection, request.options["at_failure"]
    if request.unit and asked == "replace":
        raise AnalysisError("invalid_option", "A unit asks for sequences, which do not go with at_failure replace.")
    usual = practice(selection)
    unit = request.unit or ("life" if asked == "repair" or (not asked and usual.is_to_repair) else "")
    # As for `assess`, which shares the model: each stretch of age has the attributes of where it was spent.
    derived = derive(selection, unit, split=True)
    costs = request.costs_of_type
    warnings = [*_mixed(usual.share_repaired, unit), *_one_mode(selection, unit, "failure_cost" in costs)]
    companions, options = {}, {**costs, "at_failure": "repair" if unit else "replace"}
    # Unlike a forecast, this advice allows for the units' sizes under a distribution too.
    if request.options["distribution"] in ("weibull", "gompertz"):
        options |= request.size_of_type(derived.rows, unless=("shape",))
    # Where records have stopped, nobody knows whether a part is still there.
    running = in_service(selection).query("observed and not failed")
    on_a_meter = selection.scale != DAYS and not request.options["usage"]
    if on_a_meter and request.options["discount_rate"] and (usage := running["usage"].mean()) > 0:
        options["usage"] = float(usage)
    # The age of a position or an asset is not that of the part in it.
    if unit in ("", "life"):
        companions["in_service"] = running.dropna(subset="age")
        if unaged := running["age"].isna().sum():
            message = f"The age of {counted(unaged, 'unit')} in service is unknown, so more may be overdue."
            warnings.append(Caution("unknown_ages", message))
    return Feed(derived.with_warnings(warnings), companions, options)


def _mixed(repaired: float, unit: str) -> Iterator[Caution]:
    found = f"About {percent(repaired, 2)} of the failures were repaired without renewing the unit"
    if not unit and repaired > _MIXED:
        message = (
            f"{found}, but this advice takes it that a failed unit is replaced. Compare with the advice for repair."
        )
        yield Caution("mixed_practice", message)
    if unit == "life" and 0 < repaired < 0.75:
        message = f"{found}, but this advice takes it that all are. Compare with the advice for replacement."
        yield Caution("mixed_practice", message)


def _one_mode(selection: Selection, unit: str, cost_of_type: bool) -> Iterator[Caution]:
    if selection.mode is None:
        return
    message = (
        f"Only failures by {selection.mode.name} are weighed. Other modes go on costing money, so the saving is a "
        f"smaller share of the whole bill{'' if unit else ', and fewer units reach the age than is shown'}."
    )
    if cost_of_type:
        message += " The cost of a failure is the type's, for all modes: give a failure cost if this mode's differs."
    yield Caution("one_mode_only", message)
