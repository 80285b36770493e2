"""What the change history says of events: how one came to be as it is, and which ones people have voided."""

from typing import Any

from django.db.models import Q

from fleet.records.carried import Carried
from fleet.records.event_log import LoggedEvent, stored
from fleet.records.models import ArrivalAge, Component, Failure, Installation, MeterReading, RecordsMark, Repair
from fleet.records.versions import VOIDED, Edit, edits_in, latest_versions, previous

_MOST_VERSIONS = 100


def edits_of(kind: str, pk: int) -> list[Edit]:
    """The latest first. A fitting's include those of its part's serial, and of the age that it was fitted with."""
    model = stored(kind).model
    edits = [each for each in _edits(model, id=pk) if each.kind == kind]
    if kind != "installation" or not edits:
        return edits
    fitting, since = edits[0].record, {"history_date__gt": edits[-1].time}
    if not Installation.objects.filter(component=fitting.component_id, time__lt=fitting.time).exists():
        edits += _edits(ArrivalAge, component=fitting.component_id, **since)
    renamings = _edits(Component, id=fitting.component_id, history_type="~", **since)
    edits += [each for each in renamings if each.before and each.before.serial != each.after.serial]
    return sorted(edits, key=lambda each: each.time, reverse=True)


def _edits(model: Any, **where: Any) -> list[Edit]:
    return edits_in(latest_versions(model.history.filter(**where), _MOST_VERSIONS))


def voided_of(part: Component, count: int) -> list[Edit]:
    """The last voided first, with up to `count` of each kind. Undone imports have a list of their own."""
    own = Q(component=part.pk)
    return _voided(count, {Installation: own, Failure: Q(installation__in=_installations(own, "id")), Repair: own})


def voided_on(carried: Carried, count: int) -> list[Edit]:
    """Of an asset, and of the parts that it had at the time."""
    asset = Q(asset=carried.carrier.pk)
    here = asset | Q(parent__in=list(carried.spans))
    of_parts = {
        Failure: Q(installation__in=_installations(here, "id")),
        Repair: Q(component__in=_installations(here, "component")),
    }
    found = _voided(count, {Installation: here, MeterReading: asset, RecordsMark: asset, **of_parts})
    return [each for each in found if _was_on(carried, LoggedEvent(each.kind, each.record))]


def _installations(where: Q, column: str) -> Any:
    return Installation.history.filter(where).values(column)


def _was_on(carried: Carried, event: LoggedEvent) -> bool:
    places = [event.installation] if event.installation else []
    if event.kind == "repair":
        not_yet_removed = Q(removed_at=None) | Q(removed_at__gte=event.time)
        own = Installation.objects.filter(component=event.record.component_id)
        places = list(own.filter(not_yet_removed, time__lte=event.time))
    elif not places:
        return True
    return any(
        each.asset_id == carried.carrier.pk or carried.had(each.parent_id, each.time, event.time) for each in places
    )


def _voided(count: int, conditions: dict[Any, Q]) -> list[Edit]:
    versions = []
    for model, where in conditions.items():
        history, ended = model.history.filter(where, history_import=None), Q(history_type="-")
        if model is Installation:
            history = history.alias(was_removed_at=previous(model, "removed_at"))
            ended |= Q(history_type="~", removed_at=None, was_removed_at__isnull=False)
        versions += latest_versions(history.filter(ended), count)
    return [each for each in edits_in(versions) if each.verb == VOIDED]
