from typing import Any

from celery import signals
from django.apps import AppConfig


class JobsConfig(AppConfig):
    name = "fleet.jobs"

    def ready(self) -> None:
        from fleet.jobs import in_use, presence, queue

        in_use.join()

        def announcing(role: str) -> Any:
            return lambda **_: presence.keep_announcing(role)

        def awaited_first(task: Any, **_: Any) -> None:
            if not task.request.is_eager:
                queue.do_waiting()

        signals.task_prerun.connect(awaited_first, weak=False)
        signals.worker_ready.connect(announcing("worker"), weak=False)
        signals.beat_init.connect(announcing("scheduler"), weak=False)
        signals.worker_shutdown.connect(lambda **_: presence.withdraw("worker"), weak=False)
