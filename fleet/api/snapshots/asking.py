"""Finding the snapshot that answers a question, or queueing one."""

import hashlib
import json
from datetime import timedelta
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Q
from django.utils import timezone

from fleet import __version__
from fleet.api.models import Snapshot
from fleet.api.questions import check_room_in_queue, queueing
from fleet.api.schemas import Choice
from fleet.jobs import queue
from fleet.lifetimes.selection import parse_moment, select
from fleet.records.models import Change, ComponentType

# Survivors go on ageing, and whoever is given a snapshot needs time to read its pages before it is cleared out.
_CURRENT_FOR = timedelta(hours=1)


def current(kind: Snapshot.Kind, component_type: ComponentType, choice: Choice, user: User, **more: Any) -> Snapshot:
    as_of = parse_moment(choice.as_of) if choice.as_of else None
    selection = select(component_type, scale=choice.scale, as_of=as_of, mode=choice.mode, where=choice.where)
    mode = selection.mode.name if selection.mode else None
    question = {"scale": selection.scale, "mode": mode, "where": sorted(choice.where), **more}
    asked = {"kind": kind, "type_id": component_type.pk, "fixed_as_of": as_of, "question": question}
    fingerprint = hashlib.sha256(json.dumps([__version__, asked], sort_keys=True, default=str).encode()).hexdigest()

    # A refusal is an answer too; a crash is not.
    same = Snapshot.objects.filter(fingerprint=fingerprint).exclude(error_code__in=Snapshot.MISHAPS)
    latest = same.exclude(started_at__lt=timezone.now() - _CURRENT_FOR).order_by("-pk").first()
    if latest and not is_stale(latest):
        return latest
    check_room_in_queue(user)
    with queueing("snapshot"):
        snapshot = Snapshot.objects.create(**asked, fingerprint=fingerprint, requested_by=user)
    queue.send_on_commit(snapshot)
    return snapshot


def is_stale(snapshot: Snapshot) -> bool:
    """Whether records written since it was started would change it."""
    if snapshot.last_change is None:
        return False
    scales = ("", snapshot.question["scale"])
    newer = Change.objects.filter(type=snapshot.type_id, id__gt=snapshot.last_change, meter__in=scales)
    if snapshot.fixed_as_of:
        newer = newer.filter(Q(since=None) | Q(since__lte=snapshot.fixed_as_of))
    return newer.exists()
