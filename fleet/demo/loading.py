"""Filling an empty installation with the examples, by the same import and runs as any other data."""

from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone

from fleet.analyses import execution, runs
from fleet.analyses.models import Analysis, Run
from fleet.analyses.outlook import keeping
from fleet.analyses.summaries import ask_worker
from fleet.demo import conveyors, engines, pipelines, published, simulation, story
from fleet.demo.conveyors import ROLLER
from fleet.demo.pipelines import PIPE
from fleet.demo.published import ABSORBER, BORER, FAN, SEATS
from fleet.demo.simulation import COMPRESSOR, PUMP
from fleet.importing.importer import import_files
from fleet.importing.options import ImportOptions
from fleet.jobs import queue
from fleet.recording import writing
from fleet.records.models import ComponentType
from fleet.reports import scheduling
from fleet.reports.models import Report, Schedule
from fleet.reports.periods import Period

_ANALYSES: tuple[tuple[str, str, str, dict[str, Any]], ...] = (
    (FAN, "life-table", "Generator fans: life table", {}),
    (FAN, "ageing", "Generator fans: do they wear out?", {}),
    (ABSORBER, "competing-risks", "Shock absorbers: failure modes", {}),
    (BORER, "nhpp", "Boring machine: power law", {}),
    (SEATS, "mcf", "Valve seats: replacements by age", {}),
    (FAN, "kaplan-meier", "Generator fans: survival", {"at": [2000, 5000, 8000]}),
    (BORER, "trend", "Boring machine: trend", {}),
    (SEATS, "trend", "Valve seats: trend", {}),
    (COMPRESSOR, "trend", "Simulated compressors: trend", {}),
    (COMPRESSOR, "fleet-figures", "Simulated compressors: availability", {"period": "quarter"}),
    (PUMP, "cox", "Simulated pumps: maker and rating", {"covariates": ["maker", "rating"]}),
    (PUMP, "fit", "Simulated pumps: Weibull fit", {}),
    (PUMP, "kaplan-meier", "Simulated pumps: survival by maker", {"by": "maker"}),
    (ABSORBER, "fit", "Shock absorbers: Weibull fit", {}),
    (PUMP, "forecast", "Simulated pumps: forecast and spares", {}),
    (PUMP, "replacement", "Simulated pumps: when to replace", {}),
    (PUMP, "assess", f"Assessment: {PUMP}", {}),
    (PIPE, "plan", "Simulated pipelines: renewals for ten years", {"years": 10, "budget": 60_000}),
)
# Of a planned replacement, and of a failure.
_COSTS = {PUMP: (2400, 10_800), ROLLER: (500, 3000), PIPE: (6000, 24_000)}


def load(progress: Callable[[str], None], owner: User | None = None) -> None:
    """Do nothing if there are records already. An interrupted load leaves nothing behind. The cases get the `owner`."""
    with transaction.atomic():
        if ComponentType.objects.exists():
            return
        progress("Importing the example data...")
        sources = (published, simulation, engines, conveyors, pipelines)
        types = {name: _type(name, *about) for source in sources for name, about in source.TYPES.items()}
        today = timezone.now().replace(hour=0, minute=0, second=0, microsecond=0, tzinfo=None)
        _import(
            {
                "published.csv": list(published.events()),
                "simulated.csv": simulation.events(today),
                "engines.csv": engines.events(today),
                "conveyors.csv": conveyors.events(today),
                "pipelines.csv": pipelines.events(today),
            }
        )
        progress("Opening the example cases...")
        story.open_cases(types[ROLLER], owner)
        for check in list(queue.queued(Run)):
            execution.execute(check.pk)
        for type_name, method, name, options in _ANALYSES:
            progress(f"Analysing: {name}")
            kind = types[type_name]
            analysis = Analysis.objects.create(
                type=kind, method=method, name=name, scale=kind.default_scale, options=options
            )
            execution.execute(runs.new_run(analysis, Run.Origin.PERSON).pk)
        # The first screen comes before the report.
        transaction.on_commit(lambda: ask_worker(keeping.TASK, [], "demo"))
        _ask_for_report()


def _ask_for_report() -> None:
    """The worker makes it once the demo is served."""
    schedule = Schedule.objects.create(name="Monthly fleet report", recipients=["manager@example.com"])
    period = Period.last_ended(schedule.frequency, timezone.now(), schedule.time_zone)
    queue.send_on_commit(scheduling.ask_for(schedule, period, Report.Kind.REGULAR))


def _type(name: str, scale: str, description: str) -> ComponentType:
    costs = dict(zip(("planned_cost", "failure_cost"), map(Decimal, _COSTS.get(name, ())), strict=False))
    component_type = ComponentType(name=name, default_scale=scale, description=description, **costs)
    writing.save(component_type)
    return component_type


def _import(logs: dict[str, list[dict[str, Any]]]) -> None:
    with TemporaryDirectory() as folder:
        for name, events in logs.items():
            pd.DataFrame(events).to_csv(Path(folder, name), index=False)
        report = import_files([Path(folder, name) for name in logs], ImportOptions(timezone="UTC"))
    if report.rejections:
        raise RuntimeError(f"The example data is invalid: {report.rejections[0]}")
