"""Which methods are asked of an asset rather than of a component type. Needs no Django."""

from collections.abc import Iterable
from typing import Any

from analytics import AnalysisError
from fleet.lifetimes.selection import find_named
from fleet.records.models import Asset, Site
from fleet.tabular.reading import column_key


def is_about_an_asset(method: str) -> bool:
    return method == "system"


def check_subject(method: str, *, of_asset: bool, mode: str | None) -> None:
    """For a question to the records."""
    if is_about_an_asset(method) != of_asset:
        subjects = "a component type, not of an asset" if of_asset else "an asset, not of a component type"
        raise AnalysisError("invalid_selection", f"{method} is asked of {subjects}.")
    if of_asset and mode:
        raise AnalysisError("invalid_selection", f"A failure of any mode stops a component, so {method} takes no mode.")


def check_places(where: Iterable[str]) -> None:
    """A site or asset that is not there would match nothing, and so narrow the selection unnoticed."""
    named: dict[str, tuple[Any, str]] = {"site": (Site, "name"), "asset": (Asset, "tag")}
    for written, _, text in (condition.partition("=") for condition in where):
        if (name := text.strip()) and (column := column_key(written)) in named:
            model, field = named[column]
            if not model.objects.filter(**{field: name}).exists():
                find_named(model.objects.values_list(field, flat=True), name, column)
