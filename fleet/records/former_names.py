"""What records were once called. The change history knows, and so do the merges."""

from typing import Any

from fleet.records.history import having
from fleet.records.models import Asset, Component, ComponentType, FailureMode, Merge, Record, Site

NAME_FIELDS: dict[type[Record], str] = {
    Site: "name",
    Asset: "tag",
    ComponentType: "name",
    FailureMode: "name",
    Component: "serial",
}


def successors(model: type[Record]) -> dict[int, int]:
    """For the id of each record that was merged into another, the id under which it lives on."""
    into: dict[int, int] = {}
    for gone, kept in Merge.objects.filter(kind=model._meta.model_name).order_by("-pk").values_list("gone", "kept"):
        into[gone] = into.get(kept, kept)
    return into


def present_names(model: type[Record], *scope: str) -> dict[Any, str]:
    """From each former name that no record has now, in lower case, to the present one. Not for components.

    With `scope`, the fields within which names are distinct, a key is a tuple that ends in the name.
    """
    changed = model.history.exclude(history_type="+").values("id")
    if not changed.exists():
        return {}
    field, into = NAME_FIELDS[model], successors(model)

    def key(*parts: Any) -> Any:
        return (*parts[:-1], parts[-1].casefold()) if scope else parts[-1].casefold()

    versions = list(model.history.filter(id__in=changed).order_by("history_id").values_list("id", *scope, field))
    living = {pk: rest for pk, *rest in model._default_manager.values_list("pk", *scope, field)}
    taken = {key(*rest) for rest in living.values()}
    former = {key(*rest): living.get(into.get(pk, pk)) for pk, *rest in versions}
    return {old: now[-1] for old, now in former.items() if now and old not in taken}


def merged_serials() -> dict[str, Component]:
    """From the serial of each part that was merged into another, to that part.

    A serial that was only corrected is not among them: the mistyped one may be that of a part yet to come.
    """
    into = successors(Component)
    kept = {part.pk: part for part in having(Component.objects.select_related("type"), "pk", set(into.values()))}
    gone = having(Component.history.filter(history_type="-").values_list("id", "serial"), "id", into)
    found = {serial: kept[into[pk]] for pk, serial in gone if into[pk] in kept}
    reused = set(having(Component.objects.values_list("type", "serial"), "serial", found))
    return {serial: part for serial, part in found.items() if (part.type_id, serial) not in reused}
