"""Runs get names of their own, and every question the moment at which it named its records."""

from itertools import groupby
from operator import itemgetter
from typing import Any

import django.utils.timezone
from django.db import migrations, models


def fill(apps: Any, schema_editor: Any) -> None:
    analyses, runs = (apps.get_model("analyses", name).objects for name in ("Analysis", "Run"))
    runs.update(named_at=models.F("queued_at"))
    for pk, name, created_at in list(analyses.values_list("pk", "name", "created_at")):
        own = runs.filter(analysis=pk).order_by("-pk")
        past = list(own.values_list("fingerprint", "queued_at"))
        # Each save started a run. The name of a run that asked something else is not known, and stays empty.
        since_saved = next((list(same) for _, same in groupby(past, itemgetter(0))), [])
        analyses.filter(pk=pk).update(named_at=since_saved[-1][1] if past else created_at)
        if past:
            own.filter(fingerprint=past[0][0]).update(name=name)


class Migration(migrations.Migration):
    dependencies = [("analyses", "0003_summary")]

    operations = [
        migrations.AlterField("analysis", "name", models.CharField(blank=True, max_length=200)),
        migrations.AddField("run", "name", models.CharField(blank=True, max_length=200)),
        migrations.AddField("analysis", "named_at", models.DateTimeField(default=django.utils.timezone.now)),
        migrations.AddField("run", "named_at", models.DateTimeField(default=django.utils.timezone.now)),
        migrations.RunPython(fill, migrations.RunPython.noop),
    ]
