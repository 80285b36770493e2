"""What is open, and what is overdue."""

from datetime import date

from django.db.models import QuerySet
from django.utils import timezone

from fleet.cases import scope
from fleet.cases.models import Action, Case
from fleet.records.models import Site


def open_cases(site: Site | None = None) -> QuerySet[Case]:
    """Oldest first. With a site, those whose scope takes in units there."""
    cases = Case.objects.exclude(status=Case.Status.CLOSED).select_related("type", "mode", "owner")
    if site:
        cases = cases.filter(pk__in=[case.pk for case in cases if scope.concerns(case, site)])
    return cases.order_by("opened_on", "pk")


def overdue_actions(site: Site | None = None, today: date | None = None) -> QuerySet[Action]:
    """Those of open cases that were due before today and are not done, longest overdue first."""
    late = Action.objects.filter(case__in=open_cases(site), done_on=None, due_on__lt=today or timezone.localdate())
    return late.select_related("case", "owner").order_by("due_on", "pk")
