"""What the change history says of events: how one came to be as it is, and which ones people have voided."""

from typing import Any

from django.db.models import Q

from fleet.records.event_log import stored
from fleet.records.models import ArrivalAge, Asset, Component, Failure, Installation, MeterReading, RecordsMark, Repair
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


def voided_on(asset: Asset, count: int) -> list[Edit]:
    here = Q(asset=asset.pk)
    of_parts = {
        Failure: Q(installation__in=_installations(here, "id")),
        Repair: Q(component__in=_installations(here, "component")),
    }
    found = _voided(count, {Installation: here, MeterReading: here, RecordsMark: here, **of_parts})
    return [each for each in found if each.kind != "repair" or _was_on(asset, each.record)]


def _installations(where: Q, column: str) -> Any:
    return Installation.history.filter(where).values(column)


def _was_on(asset: Asset, repair: Repair) -> bool:
    not_yet_removed = Q(removed_at=None) | Q(removed_at__gte=repair.time)
    return asset.installations.filter(not_yet_removed, component=repair.component_id, time__lte=repair.time).exists()


def _voided(count: int, conditions: dict[Any, Q]) -> list[Edit]:
    versions = []
    for model, where in conditions.items():
        history, ended = model.history.filter(where, history_import=None), Q(history_type="-")
        if model is Installation:
            history = history.alias(was_removed_at=previous(model, "removed_at"))
            ended |= Q(history_type="~", removed_at=None, was_removed_at__isnull=False)
        versions += latest_versions(history.filter(ended), count)
    return [each for each in edits_in(versions) if each.verb == VOIDED]
