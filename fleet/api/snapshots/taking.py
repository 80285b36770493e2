"""Taking one snapshot, in a worker."""

import json
from dataclasses import asdict
from datetime import timedelta
from typing import Any

import pandas as pd
from django.conf import settings
from django.db import transaction
from django.utils import timezone

from analytics import AnalysisError
from analytics.results import plain
from fleet import __version__
from fleet.analyses.feeds.feed import derive
from fleet.api.models import Snapshot, SnapshotBlock
from fleet.api.schemas import ComponentTypeOut
from fleet.api.snapshots import blocks
from fleet.api.snapshots.outlook import outlook
from fleet.jobs import working
from fleet.lifetimes.selection import Selection, SelectionError, select
from fleet.records.models import ComponentType
from fleet.records.models.provenance import latest_change

KEPT_FOR = timedelta(hours=3)

Contents = tuple[dict[str, Any], dict[str, pd.DataFrame]]


def take(snapshot_id: int) -> None:
    # Read before the clock and the records, so that a write in between makes it stale rather than go unseen.
    if not working.claim(Snapshot, snapshot_id, last_change=latest_change()):
        return
    snapshot = Snapshot.objects.get(pk=snapshot_id)
    with working.working_on(snapshot, most_seconds=settings.RUN_SECONDS):
        Snapshot.objects.filter(finished_at__lt=timezone.now() - KEPT_FOR).delete()
        try:
            heading, tables = _contents(snapshot)
        except AnalysisError as refusal:
            working.finish(snapshot, error_code=refusal.code, error=str(refusal))
            return
        heading["lengths"] = {name: len(table) for name, table in tables.items()}
        packed = [block for name, table in tables.items() for block in blocks.pack(snapshot, name, table)]
        with transaction.atomic():
            if working.finish(snapshot, heading=json.dumps(plain(heading), allow_nan=False)):
                SnapshotBlock.objects.bulk_create(packed, batch_size=100)


def _contents(snapshot: Snapshot) -> Contents:
    asked = snapshot.question
    if (kind := ComponentType.objects.filter(pk=snapshot.type_id).first()) is None:
        raise SelectionError("The component type has been deleted.")
    choice = {name: asked[name] for name in ("scale", "mode", "where")}
    selection = select(kind, as_of=snapshot.fixed_as_of, **choice)
    own, tables = (_survival if snapshot.kind == Snapshot.Kind.SURVIVAL else _table)(selection, asked)
    heading = {
        "component_type": ComponentTypeOut.from_orm(kind).model_dump(),
        **choice,
        "as_of": selection.as_of.isoformat().replace("+00:00", "Z"),
        "software_version": __version__,
    }
    tables["left_out"] = tables["left_out"][["unit", "reason", "explanation", "failures"]]
    return heading | own, tables


def _table(selection: Selection, asked: dict[str, Any]) -> Contents:
    derived = derive(selection, asked["unit"], split=asked["split"])
    heading = {
        "unit": asked["unit"] or None,
        "warnings": [caution.to_dict() for caution in derived.warnings],
        "columns": list(derived.rows.columns),
    }
    return heading, {"rows": derived.rows, "left_out": derived.left_out}


def _survival(selection: Selection, asked: dict[str, Any]) -> Contents:
    found = outlook(selection, asked["component"], asked["at"], asked["ahead"], asked["confidence"])
    heading = {
        "component": asdict(found.present),
        "basis": "own" if found.is_own else "peers",
        "verdict": found.result.verdict,
        "confidence": asked["confidence"],
        "summary": found.result.summary,
        "warnings": [*asked.get("warnings", ()), *(caution.to_dict() for caution in found.result.warnings)],
    }
    return heading, {**found.result.tables, "left_out": found.left_out}
