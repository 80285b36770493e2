from typing import Any

from django.apps import AppConfig

from fleet.analyses.signals import outlook_renewed


class CasesConfig(AppConfig):
    name = "fleet.cases"

    def ready(self) -> None:
        outlook_renewed.connect(_check)


def _check(kind: Any, **_: Any) -> None:
    # Only a worker needs the numerical libraries, which are slow to load.
    from fleet.cases.alerts import watching

    watching.check(kind)
