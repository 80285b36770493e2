"""A component's survival from its own attributes and record, in the tables that its peers' curve has."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from analytics import AnalysisError, Result
from analytics.decisions.fleet_model.wording import differences, in_prose
from analytics.decisions.forecasting.one_unit import OwnSurvival
from analytics.registry import find_method
from analytics.wording import Wording, percent
from fleet.analyses.computing import gather
from fleet.analyses.feeds import forecast
from fleet.analyses.feeds.feed import Feed
from fleet.api.snapshots.present import Present
from fleet.lifetimes import tables
from fleet.lifetimes.in_service import in_service
from fleet.lifetimes.selection import Selection

_STEPS = 200


def read_fleet(selection: Selection, part: Present) -> tuple[Feed, pd.DataFrame]:
    """What a forecast of the peers reads, and the part's own row. A spare has no place, nor a place's attributes."""
    own = replace(selection, where={"serial": [part.serial]}, mode=None)
    row = in_service(own) if part.installed else tables.sequences(own).rows.tail(1)
    row = row if len(row) else pd.DataFrame(index=[0])
    feed = gather(find_method("forecast"), selection, "", {}, partial(forecast.feed, of_parts=True))
    return feed, row.assign(unit=part.unit, age=part.age)


def own_survival(feed: Feed, row: pd.DataFrame, selection: Selection, confidence: float) -> OwnSurvival | None:
    with suppress(AnalysisError), np.errstate(all="ignore"):
        table = find_method("forecast").read(feed.derived.rows, Wording(age_unit=selection.scale))
        history, units = feed.companions["history"], feed.companions["units"]
        return OwnSurvival.of(table, history, units, feed.options["start"], row, confidence)
    return None


def made_its_own(peers: Result, own: OwnSurvival, wording: Wording) -> Result:
    """The counts stay those of the peers. As in their curve, there is no estimate beyond the oldest of them."""
    last, found = peers.summary["last_age"], {}
    for name, rows in peers.tables.items():
        if name == "quantiles":
            figures = own.quantiles(rows["p"].to_numpy())
            found[name] = rows.assign(**figures.where(figures <= last))
        else:
            ages = rows["time"].to_numpy()
            known = pd.Series((ages >= own.age) & (ages <= last)) | rows["survival"].eq(1).to_numpy()
            found[name] = rows.assign(**own.at(ages).where(known, axis="index"))
    median = found["quantiles"].set_index("p").loc[0.5]
    ages = np.linspace(own.age, peers.summary["horizon"], _STEPS)
    mean = own.age + own.at(ages).apply(np.trapezoid, x=ages)
    summary = {
        **peers.summary,
        **{"median": median["time"], "median_lower": median["lower"], "median_upper": median["upper"]},
        **{"restricted_mean": mean["survival"], "restricted_mean_se": mean["se"] - own.age},
        **{"restricted_mean_lower": mean["lower"], "restricted_mean_upper": mean["upper"]},
    }
    asked = found["at"].dropna(subset="survival")["time"] if "at" in found else ()
    age = float(max(asked, default=np.nan_to_num(median["time"], nan=last)))
    chance, _, lower, upper = (percent(each) for each in own.at(np.array([age])).iloc[0])
    verdict = (
        f"Allowing for how units differ in {in_prose(differences(own.projection.model))}, it has a {chance} chance "
        f"({percent(own.confidence)} limits {lower} to {upper}) of reaching age {wording.age(age)} with no failure."
    )
    return replace(peers, verdict=verdict, summary=summary, tables=found)
