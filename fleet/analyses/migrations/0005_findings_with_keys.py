"""Findings on data quality gain keys. The stored ones are only a cache, and are made anew when next asked for."""

from typing import Any

from django.db import migrations


def _forget(apps: Any, _: Any) -> None:
    apps.get_model("analyses", "Summary").objects.exclude(scale="").delete()


class Migration(migrations.Migration):
    dependencies = [("analyses", "0004_names")]
    operations = [migrations.RunPython(_forget, migrations.RunPython.noop)]
