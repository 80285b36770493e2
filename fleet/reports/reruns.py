"""A command that is run again after it was cut short. Its recipients must get one report, not one of each attempt."""

from django.db.models import Q, QuerySet
from django.utils import timezone

from fleet.analyses.models import Run
from fleet.jobs import working
from fleet.reports import parts
from fleet.reports.models import Delivery, Report, Scope

_BY = "a later command that asked for the same report"


def take_over(wanted: Report) -> Report | None:
    """An earlier attempt that lacks only some of its mail, which is made due. Any other attempt is called off."""
    attempts = _attempts_at(wanted)
    for report in attempts.filter(Q(finished_at=None) | Q(error_code__in=parts.LOST)):
        # The scheduler would start a lost one again.
        attempts.filter(pk=report.pk, error_code__in=parts.LOST).update(status=Report.Status.QUEUED)
        if working.cancel(report, _BY):
            for run in parts.unfinished_runs(report):
                working.cancel(run, _BY)
    unmailed = attempts.filter(pk__in=_waiting().values("report")).order_by("pk")
    last = unmailed.last()
    if last and not _is_current(last):
        last = None
    superseded = _waiting().filter(report__in=unmailed).exclude(report=last)
    superseded.update(status=Delivery.Status.FAILED, error=f"It was cancelled by {_BY}.")
    if last:
        _waiting().filter(report=last).update(next_attempt=timezone.now())
    return last


def _attempts_at(wanted: Report) -> QuerySet[Report]:
    """Only a command makes an extra report for no user."""
    scope = {field.name: getattr(wanted, field.name) for field in Scope._meta.fields}
    recipients = _addresses(scope.pop("recipients"))
    alike = Report.objects.filter(
        **scope, kind=Report.Kind.EXTRA, schedule=wanted.schedule, first_day=wanted.first_day, requested_by=None
    )
    return alike.filter(pk__in=[pk for pk, to in alike.values_list("pk", "recipients") if _addresses(to) == recipients])


def _addresses(recipients: list[str]) -> set[str]:
    return {address.casefold() for address in recipients}


def _waiting() -> QuerySet[Delivery]:
    return Delivery.objects.filter(status=Delivery.Status.WAITING)


def _is_current(report: Report) -> bool:
    """Whether no record that bears on it has changed since."""
    runs = Run.objects.filter(pk__in=report.parts.values("run")).with_staleness()
    return runs.filter(Q(stale=False)).count() == report.parts.count()
