"""Doing one publication, in a worker or from the command line."""

from datetime import UTC

from django.utils import timezone

from analytics.wording import counted
from fleet import __version__
from fleet.jobs import working
from fleet.records import locking
from fleet.records.models import ComponentType
from fleet.warehouse import of_alerts, of_analyses, of_cases, of_types, tables
from fleet.warehouse.address import WarehouseError, warehouse_url
from fleet.warehouse.models import Publication
from fleet.warehouse.storing import Contents, store

_OVERTAKEN = "Nothing was written: another publication had meanwhile stored a later state of the records."


def publish(publication_id: int) -> Contents | None:
    """Return what was stored, if anything. The job's row tells the outcome."""
    if not working.claim(Publication, publication_id):
        return None
    job = Publication.objects.get(pk=publication_id)
    with working.working_on(job):
        try:
            url = warehouse_url()
            contents = _gather(job)
            job.progress = "Writing to the warehouse"
            stored = store(url, contents, job.pk)
        except WarehouseError as refusal:
            working.finish(job, error_code="refused", error=str(refusal))
        else:
            working.finish(job, as_of=contents.as_of, outcome=_outcome(contents) if stored else _OVERTAKEN)
            return contents if stored else None
    return None


def _gather(job: Publication) -> Contents:
    """Everything is worked out first, so that the warehouse is locked only for the writing."""
    now = timezone.now()
    # SQLite keeps no offset.
    contents, derived = Contents((job.as_of or now).astimezone(UTC), now), []
    with locking.snapshot():
        for kind in ComponentType.objects.order_by("name"):
            job.progress = f"Working out the lifetimes of {kind}"[:200]
            derived.append(of_types.add_derived(contents, kind, contents.as_of))
            of_types.add_figures(contents, kind)
        of_analyses.add_analyses(contents)
        of_cases.add_cases(contents)
        of_alerts.add_alerts(contents)
    for each in derived:
        job.progress = f"Estimating the survival of {each.type}"[:200]
        of_types.add_estimates(contents, each)
    contents.add(tables.publication, [{"as_of": contents.as_of, "records_read_at": now}], software_version=__version__)
    return contents


def _outcome(contents: Contents) -> str:
    fitted = sum(table is tables.estimates for table, _ in contents.frames)
    return (
        f"{counted(contents.count(tables.lifetimes), 'lifetime')} of "
        f"{counted(contents.count(tables.component_types), 'type')}, {counted(fitted, 'Weibull fit')}, "
        f"{counted(contents.count(tables.analyses), 'saved analysis', 'saved analyses')} and "
        f"{counted(contents.count(tables.warnings), 'warning')}."
    )
