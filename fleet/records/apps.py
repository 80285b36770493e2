from django.apps import AppConfig
from django.db.models import CharField, TextField
from django.db.models.signals import post_migrate, pre_migrate

from fleet.records import searching, triggers


class RecordsConfig(AppConfig):
    name = "fleet.records"

    def ready(self) -> None:
        for field in (CharField, TextField):
            field.register_lookup(searching.Resembles)
            field.register_lookup(searching.AnyCase)
        pre_migrate.connect(triggers.drop, sender=self)
        post_migrate.connect(triggers.create, sender=self)
