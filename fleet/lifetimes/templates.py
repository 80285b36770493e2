"""Building a derivation's queries once for all types and moments. On a small fleet that is most of their cost."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, wraps
from types import SimpleNamespace
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from django.db import connection

from fleet.lifetimes import sql
from fleet.lifetimes.carriers import has_children
from fleet.lifetimes.selection import Selection, Where
from fleet.records.models import Component, Installation

P = ParamSpec("P")
Built = TypeVar("Built")


@dataclass(frozen=True)
class _Shape:
    """Stands in for every selection whose queries have the same text. It has only what that text may depend on."""

    vendor: str
    scale: str
    has_mode: bool
    assembled: bool
    names_parts: bool
    component_conditions: Where = field(hash=False)

    gaps = ()
    as_of = sql.parameter("as_of")
    type = SimpleNamespace(pk=sql.parameter("type"))

    @property
    def mode(self) -> SimpleNamespace | None:
        return SimpleNamespace(pk=sql.parameter("mode")) if self.has_mode else None


def selects_children(selection: Selection | _Shape) -> bool:
    if isinstance(selection, _Shape):
        return selection.assembled
    if not selection.names_parts:
        return has_children(selection.type)
    named = Component.objects.filter(type=selection.type, serial__in=selection.where["serial"])
    return Installation.objects.filter(component__in=named, asset=None).exists()


def template(build: Callable[Concatenate[Selection, P], Built]) -> Callable[Concatenate[Selection, P], Built]:
    """Mark a function that builds queries and reads no records. Fetch them with the selection's `parameters`.

    Its keyword arguments are further parameters. It runs once for each shape of selection and other arguments.
    Every call stores its steps anew, so make one call in a `sql.snapshot`.
    """

    @lru_cache(16)
    def built(shape: _Shape, args: tuple[Any, ...], keywords: tuple[str, ...]) -> tuple[Built, list[sql.Statement]]:
        opened: dict[str, Any] = {name: sql.parameter(name) for name in keywords}
        with sql.steps_put_off() as steps:
            return build(cast("Selection", shape), *args, **opened), steps

    @wraps(build)
    def prepared(selection: Selection, /, *args: P.args, **kwargs: P.kwargs) -> Built:
        if selection.gaps:
            # Their dates are written into the queries.
            return build(selection, *args, **kwargs)
        traits = (bool(selection.mode), selects_children(selection), selection.names_parts)
        shape = _Shape(connection.vendor, selection.scale, *traits, selection.component_conditions)
        queries, steps = built(shape, args, tuple(kwargs))
        sql.execute(steps, selection.parameters | kwargs)
        return queries

    return prepared
