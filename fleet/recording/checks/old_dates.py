"""Dates before 1901 that are more likely a stand-in or a slip than a day in the life of an old network."""

from collections.abc import Iterator

from django.db.models import Min
from django.utils import timezone

from fleet.recording.checks.news import News, Question
from fleet.records.models import Installation
from fleet.tabular.stand_in_dates import FAR_APART, OLD_BEFORE, is_day_zero


def unlikely_dates(news: News) -> Iterator[Question]:
    for event in news.history.events():
        if event.time.year >= OLD_BEFORE or not news.is_new(event) or not getattr(event, "time_known", True):
            continue
        day = timezone.localtime(event.time).date()
        others = Installation.objects.filter(time_known=True)
        if isinstance(event, Installation):
            others = others.filter(component__type=event.component.type_id).exclude(pk=event.pk)
        if is_day_zero(day) or is_day_zero(event.time.date()):
            yield Question(f"{day} is a day from which computers count, and often stands in for no date", event)
        elif (first := others.aggregate(first=Min("time"))["first"]) and first - event.time >= FAR_APART:
            yield Question(f"{day} lies decades before the first installation on record, in {first.year}", event)
