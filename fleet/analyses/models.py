"""Saved analyses, their runs, and what a run keeps."""

from django.conf import settings
from django.db import models
from django.db.models import Case, OuterRef, Q, When
from django.utils import timezone

from analytics.registry import METHODS
from analytics.wording import counted
from fleet.analyses.remarks import warnings_among
from fleet.analyses.summary_model import Outlook as Outlook
from fleet.analyses.summary_model import Summary as Summary
from fleet.importing.models import Upload
from fleet.jobs.models import Job
from fleet.lifetimes.lookups import any_newer, of_outer_type
from fleet.records.models import Asset, Change, ComponentType, Installation
from fleet.records.models.fields import NAME_LENGTH

_VALUES_NAMED = 4


class Question(models.Model):
    """Which rows to derive, and what to run on them. With a `unit` the rows are sequences, else lifetimes."""

    type = models.ForeignKey(ComponentType, models.CASCADE, null=True, verbose_name="component type", related_name="+")
    # Instead of a type, for a method that is asked of an asset. Without a `scale`, each of its types has its own.
    asset = models.ForeignKey(Asset, models.CASCADE, null=True, blank=True, related_name="+")
    # Instead of either: a file of lifetimes or sequences, and how to read it (keywords of `read_life_table`).
    upload = models.ForeignKey(Upload, models.PROTECT, null=True, blank=True, related_name="+")
    reading = models.JSONField(default=dict, blank=True)
    method = models.CharField(max_length=50)
    scale = models.CharField(max_length=NAME_LENGTH, blank=True)
    # Null asks for the moment when the run starts.
    fixed_as_of = models.DateTimeField(null=True, blank=True)
    mode = models.CharField(max_length=NAME_LENGTH, blank=True)
    where = models.JSONField(default=list, blank=True)
    unit = models.CharField(max_length=20, blank=True)
    options = models.JSONField(default=dict, blank=True)
    name = models.CharField(max_length=NAME_LENGTH, blank=True)
    # The mode, the conditions and the options name records as those were called at this moment.
    named_at = models.DateTimeField(default=timezone.now)

    class Meta:
        abstract = True

    @property
    def subject(self) -> str:
        return str(self.type or self.asset or Upload.objects.defer("content").get(pk=self.upload_id or 0))

    @property
    def method_title(self) -> str:
        return METHODS[self.method].title if self.method in METHODS else self.method

    @property
    def scope(self) -> str:
        """Such as "pump, mode seal, site North or South"."""
        accepted: dict[str, list[str]] = {}
        for column, _, value in sorted(condition.partition("=") for condition in self.where):
            accepted.setdefault(column.strip().replace("_", " "), []).append(value.strip())
        for values in accepted.values():
            if len(values) > _VALUES_NAMED + 1:
                values[_VALUES_NAMED:] = [counted(len(values) - _VALUES_NAMED, "other")]
        chosen = [f"{column} {' or '.join(values)}" for column, values in accepted.items()]
        return ", ".join([self.subject, *[f"mode {self.mode}"] * bool(self.mode), *chosen])

    @property
    def automatic_name(self) -> str:
        return f"{self.scope}: {self.method_title}"[:NAME_LENGTH]

    @property
    def title(self) -> str:
        """Its name, and what it is about if the name does not say."""
        if self.name in ("", self.automatic_name):
            return f"{self.scope}: {self.method_title}"
        return self.name if self.scope.casefold() in self.name.casefold() else f"{self.name} ({self.scope})"


class Analysis(Question):
    keep_current = models.BooleanField(default=False)
    created_at = models.DateTimeField(auto_now_add=True)
    created_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+")

    class Meta:
        verbose_name_plural = "analyses"

    def __str__(self) -> str:
        return self.name


class RunQuerySet(models.QuerySet["Run"]):
    def with_staleness(self) -> "RunQuerySet":
        """Add `stale`: whether records written since the run would change the table that it analysed."""
        of_type = of_outer_type(Change.objects.filter(Q(meter="") | Q(meter=OuterRef("scale"))))
        carried = Installation.objects.filter(asset=OuterRef(OuterRef("asset"))).values("component__type")
        then = Run.asset_types.through.objects.filter(run=OuterRef(OuterRef("pk"))).values("componenttype")
        # A type that is new to the asset may have come as a child of one that it had. Too many only cost a run.
        had = Run.asset_types.through.objects.filter(run=OuterRef(OuterRef(OuterRef("pk")))).values("componenttype")
        below = Installation.objects.filter(parent__gt=0, parent__type__in=had).values("component__type")
        of_asset = Change.objects.filter(Q(type__in=carried) | Q(type__in=then) | Q(type__in=below))
        # A back-test also reads what happened after its as-of moment.
        reads_on = Q(fixed_as_of=None) | Q(method="forecast", options__backtest=True)

        def bears(changes: models.QuerySet[Change]) -> Q:
            in_its_time = changes.filter(Q(since=None) | Q(since__lte=OuterRef("fixed_as_of")))
            return (reads_on & any_newer(changes, "last_change")) | any_newer(in_its_time, "last_change")

        stale = bears(of_type) | (Q(asset__isnull=False) & bears(of_asset))
        return self.annotate(stale=Case(When(stale, then=True), default=False))


class Run(Question, Job):
    """One computation. It has its own copy of the question and name, which edits of the analysis leave alone."""

    class Origin(models.TextChoices):
        PERSON = "person"
        SCHEDULE = "schedule"
        API = "api", "API"

    TASK = "fleet.analyses.tasks.compute_run"
    AWAITED = ~Q(origin="schedule")
    ONLY_READS = True

    analysis = models.ForeignKey(Analysis, models.CASCADE, null=True, blank=True, related_name="runs")
    fingerprint = models.CharField(max_length=64, db_index=True)
    origin = models.CharField(max_length=20, choices=Origin)
    as_of = models.DateTimeField(null=True)
    last_change = models.BigIntegerField(null=True)
    # What its asset had carried: a correction that takes a type off the asset must still make the run stale.
    asset_types = models.ManyToManyField(ComponentType, blank=True, related_name="+")
    software_version = models.CharField(max_length=50, blank=True)
    verdict = models.TextField(blank=True)
    # Lists, because PostgreSQL does not keep the order of an object's keys: {name, label, value} and {code, message}.
    summary = models.JSONField(default=list)
    warnings = models.JSONField(default=list)

    objects = RunQuerySet.as_manager()

    class Meta(Job.Meta):
        pass

    def __str__(self) -> str:
        return f"Run {self.pk}: {self.title}"

    @property
    def warning_count(self) -> int:
        return len(warnings_among(self.warnings))


class RunTable(models.Model):
    """A table of a run. `columns` lists {name, label}; names that begin with an underscore link rows to records."""

    class Role(models.TextChoices):
        RESULT = "result"
        DATA = "data"
        LEFT_OUT = "left_out"

    run = models.ForeignKey(Run, models.CASCADE, related_name="tables")
    role = models.CharField(max_length=20, choices=Role)
    name = models.CharField(max_length=100)
    title = models.TextField()
    columns = models.JSONField()
    length = models.PositiveIntegerField()

    class Meta:
        ordering = ["id"]


class RunRows(models.Model):
    """A block of a table's rows, from row `first`: gzipped JSON, a list for each column. A page reads just one."""

    table = models.ForeignKey(RunTable, models.CASCADE, related_name="blocks", db_index=False)
    first = models.PositiveIntegerField()
    content = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["table", "first"], name="run_rows_block")]


class RunChart(models.Model):
    """Drawn by the worker and kept in the database, so that no machine needs another's disk."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="charts")
    name = models.CharField(max_length=100)
    title = models.TextField()
    svg = models.BinaryField()
    png = models.BinaryField()

    class Meta:
        ordering = ["id"]
