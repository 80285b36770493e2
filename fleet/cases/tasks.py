"""Celery's entry points."""

from celery import shared_task

from fleet.cases import checking, reminders
from fleet.cases.alerts import mailing


@shared_task
def tend_cases() -> None:
    checking.refresh_all()
    reminders.remind()
    mailing.send_due()
