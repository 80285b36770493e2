"""Celery's entry points."""

from celery import current_app, shared_task

from fleet.analyses import execution, summaries, upkeep
from fleet.analyses.outlook import keeping
from fleet.analyses.summary_model import WHOLE_FLEET
from fleet.jobs import queue


@shared_task
def compute_run(run_id: int) -> None:
    execution.execute(run_id)


@shared_task
def refresh_summary(type_id: int, scale: str) -> None:
    summaries.refresh(type_id, scale)


@shared_task
def renew_outlooks(site_id: int = WHOLE_FLEET) -> None:
    keeping.renew_due(site_id)


@shared_task
def recover_jobs() -> None:
    queue.recover()


@shared_task
def refresh_analyses() -> None:
    upkeep.refresh()
    summaries.refresh_counts()
    _forget_delivered_messages()


def _forget_delivered_messages() -> None:
    """The embedded queue only hides a message once it is delivered, and would grow for ever."""
    with current_app.connection_for_write() as broker:
        if broker.transport.driver_type == "sql":
            channel = broker.default_channel
            channel.session.query(channel.message_cls).filter_by(visible=False).delete()
            channel.session.commit()
