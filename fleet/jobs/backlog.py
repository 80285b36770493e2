"""Whether the workers keep up."""

from datetime import timedelta

from django.db.models import Count, Min
from django.utils import timezone
from django.utils.timesince import timesince

from analytics.wording import counted
from fleet.jobs import queue

_MANY_JOBS = 200
_LONG_FOR_A_PERSON, _LONG_FOR_ANY = timedelta(minutes=1), timedelta(minutes=10)


def backlog() -> str:
    """What is waiting, if it is much or has waited long. Otherwise nothing."""
    now = timezone.now()
    found = [queue.queued(model).aggregate(count=Count("pk"), oldest=Min("queued_at")) for model in queue.kinds()]
    if not (count := sum(each["count"] for each in found)):
        return ""
    waited = now - (oldest := min(each["oldest"] for each in found if each["count"]))
    awaited = (queue.queued(model, queue.AWAITED) for model in queue.kinds())
    is_felt = any(jobs.filter(queued_at__lt=now - _LONG_FOR_A_PERSON).exists() for jobs in awaited)
    if not (is_felt or count > _MANY_JOBS or waited > _LONG_FOR_ANY):
        return ""
    since = timesince(oldest, now).replace("\xa0", " ") if waited >= timedelta(minutes=1) else "less than a minute"
    return f"{counted(count, 'job is', 'jobs are')} waiting, the oldest for {since}."
