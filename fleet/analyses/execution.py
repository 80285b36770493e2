"""Computing one run, in a worker."""

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from analytics import AnalysisError
from analytics.registry import find_method
from fleet import __version__
from fleet.analyses.computing import analyse, gather
from fleet.analyses.feeds import system
from fleet.analyses.files import analyse_table
from fleet.analyses.models import Run
from fleet.analyses.renames import in_todays_names
from fleet.analyses.storage import Findings
from fleet.analyses.uploads import read_upload
from fleet.importing.models import Upload
from fleet.jobs import working
from fleet.lifetimes.selection import select
from fleet.records.models import Asset, ComponentType
from fleet.records.models.provenance import latest_change
from fleet.tabular.errors import TableError


def execute(run_id: int) -> None:
    if claim(run_id):
        compute(run_id)


def claim(run_id: int) -> bool:
    # Read before the clock and the records, so that a write in between makes the run stale rather than go unseen.
    return working.claim(Run, run_id, last_change=latest_change(), software_version=__version__)


def compute(run_id: int) -> None:
    """For whoever has claimed it."""
    run = Run.objects.select_related("type", "asset").get(pk=run_id)
    with working.working_on(run, most_seconds=settings.RUN_SECONDS):
        # A record may have been renamed while the run waited.
        findings = Findings(run := in_todays_names(run))
        try:
            if run.type:
                _from_records(run, run.type, findings)
            elif run.asset:
                _from_asset(run, run.asset, findings)
            elif run.upload:
                _from_file(run, run.upload, findings)
        except (AnalysisError, TableError) as refusal:
            findings.fields.update(error_code=getattr(refusal, "code", "invalid_data"), error=str(refusal))
        with transaction.atomic():
            if working.finish(run, **findings.fields):
                findings.save()


def _from_records(run: Run, kind: ComponentType, findings: Findings) -> None:
    as_of = findings.fields["as_of"] = run.fixed_as_of or timezone.now()
    method, selection = (
        find_method(run.method),
        select(kind, scale=run.scale, as_of=as_of, mode=run.mode, where=run.where),
    )
    feed = gather(method, selection, run.unit, run.options)
    findings.add_derived(feed.derived)
    findings.add_result(analyse(method, selection, feed, run.options))


def _from_asset(run: Run, asset: Asset, findings: Findings) -> None:
    as_of = findings.fields["as_of"] = run.fixed_as_of or timezone.now()
    findings.asset_types = list(system.types_on(asset))
    feed = system.feed(asset, run.scale, as_of, run.where)
    findings.add_derived(feed.derived)
    findings.add_result(feed.analyse(run.options))


def _from_file(run: Run, upload: Upload, findings: Findings) -> None:
    method = find_method(run.method)
    table = read_upload(upload, method, run.reading, run.options)
    findings.add_data(table.rows.reset_index())
    findings.add_result(analyse_table(method, table, run.scale, run.options))
