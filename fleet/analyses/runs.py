"""Asking for runs."""

import hashlib
import json
from datetime import timedelta
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Q
from django.utils import timezone

from analytics.registry import find_method
from analytics.results import plain
from fleet import __version__
from fleet.analyses.computing import unit_for
from fleet.analyses.models import Analysis, Question, Run
from fleet.analyses.renames import in_todays_names
from fleet.analyses.subjects import check_subject
from fleet.jobs import queue

# Survivors go on ageing, so a result as of "now" is served again for only so long.
_CURRENT_FOR = timedelta(hours=1)


def _settled(question: Question) -> dict[str, Any]:
    """The question's fields, with every default written out."""
    method = find_method(question.method)
    if not question.upload_id:
        check_subject(method.name, of_asset=bool(question.asset_id), mode=question.mode)
    return {
        "type_id": question.type_id,
        "asset_id": question.asset_id,
        "upload_id": question.upload_id,
        "reading": question.reading,
        "method": method.name,
        "scale": question.scale,
        "fixed_as_of": question.fixed_as_of,
        "mode": question.mode,
        "where": sorted(question.where),
        "unit": unit_for(method, question.unit) if question.type_id else "",
        "options": plain(method.clean(question.options)),
    }


def fingerprint(question: Question) -> str:
    """Equal for questions that have the same answer."""
    text = json.dumps(_settled(question), sort_keys=True, default=lambda moment: moment.timestamp())
    return hashlib.sha256(text.encode()).hexdigest()


def new_run(question: Question, origin: Run.Origin, user: User | None = None, **fields: Any) -> Run:
    """A queued run of which no worker has been told."""
    if question.pk:
        question = in_todays_names(question)
    return Run.objects.create(
        **_settled(question),
        name=question.name,
        **fields,
        analysis=question if isinstance(question, Analysis) and question.pk else None,
        fingerprint=fingerprint(question),
        origin=origin,
        requested_by=user,
    )


def start(question: Question, origin: Run.Origin, user: User | None = None, **fields: Any) -> Run:
    run = new_run(question, origin, user, **fields)
    queue.send_on_commit(run)
    return run


def analysis_asking(run: Run) -> Analysis | None:
    """The run's analysis, unless that has been changed to ask something else."""
    analysis, asked = run.analysis, fingerprint(in_todays_names(run))
    return analysis if analysis and fingerprint(in_todays_names(analysis)) == asked else None


def start_again(run: Run, user: User) -> Run:
    """Ask the run's own question. An analysis that now asks another must not get the answer as its latest."""
    return start(analysis_asking(run) or run, Run.Origin.PERSON, user)


def as_new_analysis(run: Run, user: User) -> Analysis:
    """Not yet saved."""
    today = in_todays_names(run)
    return Analysis(**_settled(today), name=today.name, created_by=user)


def current_run(question: Question, origin: Run.Origin, user: User | None = None) -> Run:
    """A run that answers the question for the records as they stand, started now if there is none."""
    same = Run.objects.filter(fingerprint=fingerprint(question)).with_staleness().order_by("-pk")
    # A refusal is an answer too; a crash is not.
    answered = Q(finished_at__isnull=False, stale=False, software_version=__version__) & ~Q(error_code__in=Run.MISHAPS)
    if question.fixed_as_of is None:
        answered &= Q(as_of__gt=timezone.now() - _CURRENT_FOR)
    under_way = Q(status=Run.Status.QUEUED) | Q(status=Run.Status.RUNNING, stale=False)
    return same.filter(answered).first() or same.filter(under_way).first() or start(question, origin, user)
