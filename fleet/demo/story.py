"""What the mine's engineers did about the rollers: two cases, as people would have entered them.

Only their entries are written here. The alerts and the verdicts come from the records, by the product's own checks.
"""

from datetime import date, datetime, timedelta

from django.contrib.auth.models import User
from django.utils import timezone

from fleet.cases import casework
from fleet.cases.alerts import watching
from fleet.cases.models import Alert, Case
from fleet.cases.models.causes import Cause
from fleet.demo.conveyors import BEARING, RATES, SHELL
from fleet.demo.simulation import NORTH
from fleet.records.models import ComponentType

_MADE_UP = "A made-up case, on simulated records."
# In days before today. Greasing changes nothing in the simulation.
_SCRAPERS_FITTED, _BEARINGS_NOTICED, _GREASING_BEGINS = RATES[SHELL][1], RATES[BEARING][1] - 240, 390
_SHELLS_SETTLED = 20


def open_cases(rollers: ComponentType, owner: User | None) -> None:
    now = timezone.now()
    _fix_that_did_not(rollers, owner, now)
    watching.store(rollers, watching.look_at(rollers, now - timedelta(days=_SHELLS_SETTLED)))
    _fix_that_worked(rollers, owner, timezone.localdate(now))


def _fix_that_worked(rollers: ComponentType, owner: User | None, today: date) -> None:
    fitted = today - timedelta(days=_SCRAPERS_FITTED)
    case = casework.open_case(
        rollers,
        None,
        rollers.alerts.filter(kind=Alert.Kind.FALL).first(),
        title="Roller shells wear through",
        description=f"{_MADE_UP} Worn shells cut the belts.",
        mode=rollers.modes.get(name=SHELL),
        owner=owner,
        opened_on=fitted - timedelta(days=50),
        cause_category=Cause.DESIGN,
        root_cause="The belts have no scrapers, so wet ore rides back on them and grinds the shells.",
    )
    casework.add_action(case, None, owner=owner, title="Fit scrapers to all belts", due_on=fitted, effective_on=fitted)
    casework.close_case(case, None, today - timedelta(days=_SHELLS_SETTLED))


def _fix_that_did_not(rollers: ComponentType, owner: User | None, now: datetime) -> None:
    def day(days_ago: int) -> date:
        return timezone.localdate(now) - timedelta(days=days_ago)

    # The check that the worker would have made on that day, from the records up to it.
    watching.store(rollers, watching.look_at(rollers, now - timedelta(days=_BEARINGS_NOTICED)))
    case = casework.open_case(
        rollers,
        None,
        rollers.alerts.filter(kind=Alert.Kind.RISE).first(),
        title="Roller bearings seize",
        description=f"{_MADE_UP} Each seized bearing stops a belt.",
        mode=rollers.modes.get(name=BEARING),
        treated=[f"site={NORTH}"],
        owner=owner,
        opened_on=day(_BEARINGS_NOTICED),
        status=Case.Status.FIXING,
        cause_category=Cause.OFF_DESIGN,
        root_cause="Lack of grease was blamed at first. Bearings that were cut open are full of grit: the belts are "
        "now hosed down, and the seals are not made for water jets.",
    )
    begun = day(_GREASING_BEGINS)
    casework.add_action(
        case, None, owner=owner, title="Try weekly greasing in the north pit", due_on=begun, effective_on=begun
    )
    casework.add_action(case, None, owner=owner, title="Cut open ten seized bearings", due_on=day(45), done_on=day(48))
    casework.add_action(case, None, owner=owner, title="Order rollers with labyrinth seals", due_on=day(9))
    casework.add_action(case, None, owner=owner, title="Fit the new rollers", due_on=day(-60))
