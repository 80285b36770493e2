"""What is open, and what is overdue."""

from django.db.models import F, QuerySet
from django.utils import timezone

from fleet.cases import scope
from fleet.cases.models import Action, Case
from fleet.records.models import Site

OPEN_FIRST = (F("closed_on").desc(nulls_first=True), "-opened_on", "-pk")
# An order of actions: those to do by their due date, then those that are done, the latest first.
UNDONE_FIRST = (F("done_on").desc(nulls_first=True), F("due_on").asc(nulls_last=True), "pk")


def open_cases(site: Site | None = None) -> QuerySet[Case]:
    """Oldest first. With a site, without those that are about other places."""
    cases = Case.objects.filter(closed_on=None).select_related("type", "mode", "owner")
    if site:
        cases = cases.filter(pk__in=[case.pk for case in cases if scope.concerns(case, site)])
    return cases.order_by("opened_on", "pk")


def overdue_actions(site: Site | None = None) -> QuerySet[Action]:
    """Those that were due before today and are not done, longest overdue first."""
    late = Action.objects.filter(case__in=open_cases(site), done_on=None, due_on__lt=timezone.localdate())
    return late.select_related("case", "owner").order_by(*UNDONE_FIRST)
