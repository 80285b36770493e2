"""Files sent through the admin, the worker's jobs on them, and saved mappings."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from django.db import models

from fleet.jobs.models import Job
from fleet.records.models import Import
from fleet.records.models.fields import NAME_LENGTH

_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)


class Upload(models.Model):
    """Kept in the database, so that the worker needs no disk of the web server's."""

    name = models.CharField(max_length=255)
    content = models.BinaryField()
    uploaded_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.name

    @contextmanager
    def as_file(self) -> Iterator[Path]:
        with TemporaryDirectory() as folder:
            # The name is the user's, and appears in messages; the file system must not read anything into it.
            safe = "".join(each if each.isalnum() or each in " .-()" else "_" for each in self.name[-60:]).strip(" .")
            # To Windows, aux.csv and con.csv are devices.
            path = Path(folder, f"_{safe}" if _DEVICE.match(safe) else safe or "upload")
            path.write_bytes(self.content)
            yield path


class Mapping(models.Model):
    """The options of an import, under a name."""

    name = models.CharField(max_length=NAME_LENGTH, unique=True)
    options = models.JSONField()

    class Meta:
        verbose_name = "saved mapping"

    def __str__(self) -> str:
        return self.name


class ImportJob(Job):
    """One file's way through the wizard. Each step is queued for the worker in turn."""

    class Step(models.TextChoices):
        SURVEY = "survey", "Reading the columns"
        PREVIEW = "preview", "Preview"
        IMPORT = "import", "Import"
        UNDO = "undo", "Undo"

    TASK = "fleet.importing.tasks.work_on_import"

    name = models.CharField("file", max_length=255)
    upload = models.ForeignKey(Upload, models.SET_NULL, null=True, related_name="+")
    step = models.CharField(max_length=20, choices=Step, default=Step.SURVEY)
    options = models.JSONField(default=dict)
    # The saved mapping that learns the words explained for this file.
    mapping = models.ForeignKey(Mapping, models.SET_NULL, null=True, related_name="+")
    skip_invalid = models.BooleanField(default=False)
    # For each column: {key, heading, examples, values}; `values` lists them all if there are few.
    columns = models.JSONField(default=list)
    report = models.JSONField(default=dict)
    rejects = models.TextField(blank=True)
    batch = models.ForeignKey(Import, models.PROTECT, null=True, related_name="+")

    class Meta(Job.Meta):
        verbose_name = "upload"

    def __str__(self) -> str:
        return self.name
