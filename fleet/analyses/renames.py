"""A question names modes, sites and other records by name. The change history tells what each is called today."""

import copy
import re
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise
from typing import Any, TypeVar

from django.db.models import Q
from django.utils import timezone

from analytics.options import Option
from analytics.registry import METHODS
from fleet.analyses.models import Question, Run
from fleet.lifetimes.carriers import installations_on
from fleet.records.former_names import successors
from fleet.records.models import Asset, Attribute, Component, ComponentType, FailureMode, Site
from fleet.tabular.reading import column_key

Asked = TypeVar("Asked", bound=Question)

_OF_COLUMN = {"site": (Site, "name"), "asset": (Asset, "tag"), "serial": (Component, "serial")}
_FACTORS = ("use", "omit")
# A name in a system's structure: quoted or bare, and perhaps that of a type.
_MEMBER = re.compile(r'(?P<type>\btype\s*\(\s*)?(?P<name>"(?:[^"]|"")*"|[^(),;"\s](?:[^(),;"]*[^(),;"\s])?)', re.I)


def in_todays_names(question: Asked) -> Asked:
    """A copy that asks the same of the same records. A name whose record is gone stays, to be refused."""
    today = copy.copy(question)
    if question.upload_id or question.method not in METHODS:
        return today
    names, known = _Names(question), METHODS[question.method].options
    if question.mode:
        today.mode = names.of(FailureMode, "name", question.mode, names.of_types)
    today.where = [names.condition(each) for each in question.where]
    today.options = {
        name: names.option(known[name], value) if name in known and value else value
        for name, value in question.options.items()
    }
    today.named_at = timezone.now()
    if question.name == question.automatic_name:
        today.name = today.automatic_name
    return today


class _Names:
    def __init__(self, question: Question) -> None:
        self.then, self.asset = question.named_at, question.asset
        # An analysis may have been saved again with a name that was already out of date. Others mean it as it stood.
        self.was_saved = bool(question.analysis_id if isinstance(question, Run) else question.pk)
        carried = installations_on(self.asset).values("component__type") if self.asset else [question.type_id]
        self.of_types = Q(type__in=carried)

    def of(self, model: Any, field: str, name: str, among: Q | None = None) -> str:
        versions = model.history.filter(among or Q())
        # The history of a large fleet's parts has no index of names, so it is searched only if the name has moved.
        holder = model.objects.filter(among or Q(), **{field: name}).first()
        if holder and getattr(_version_at(versions.filter(id=holder.pk), self.then), field, None) == name:
            return name
        spelt = {field: name} if model is Component else {f"{field}__iregex": f"^{re.escape(name)}$"}
        version = _version_at(versions.filter(**spelt), self.then)
        if not version or not (self.was_saved or _stood(version, self.then)):
            return name
        pk = successors(model).get(version.id, version.id)
        present = model.objects.filter(pk=pk).values_list(field, flat=True).first()
        return present if present and present != getattr(version, field) else name

    def column(self, column: str) -> str:
        owner, _, name = column.partition("_")
        if owner in (Attribute.Owner.ASSET, Attribute.Owner.SITE) and name:
            return f"{owner}_{self.of(Attribute, 'name', name, Q(owner=owner))}"
        return column if column in _OF_COLUMN else self.of(Attribute, "name", column, self.of_types)

    def value(self, column: str, text: str) -> str:
        """`column` is as it is called today."""
        if column in _OF_COLUMN:
            return self.of(*_OF_COLUMN[column], text, self.of_types if column == "serial" else None)
        choosing = Attribute.objects.filter(self.of_types | Q(type=None), kind=Attribute.Kind.CHOICE)
        for attribute in (each for each in choosing if each.column == column):
            for old, new in _renamed_choices(attribute, self.then):
                text = new if text == old else text
        return text

    def condition(self, condition: str) -> str:
        written, _, text = (part.strip() for part in condition.partition("="))
        column = self.column(column_key(written))
        value = self.value(column, text)
        return condition if (column, value) == (column_key(written), text) else f"{column}={value}"

    def option(self, option: Option, value: Any) -> Any:
        if option.kind == "mapping" and isinstance(value, dict):
            pairs = ((self.column(name), each) for name, each in value.items())
            return {name: self.value(name, each) if isinstance(each, str) else each for name, each in pairs}
        if option.name == "treated":
            return [self.condition(each) for each in option.clean(value)]
        if option.refers_to or option.name in _FACTORS:
            return self._term(value) if isinstance(value, str) else [self._term(each) for each in value]
        return _MEMBER.sub(self._member, value) if option.name in ("structure", "paths") else value

    def _term(self, term: str) -> str:
        return re.sub(r"\b\w+\b(?!\s*\()", lambda word: self.column(word[0]), term)

    def _member(self, found: re.Match[str]) -> str:
        name = found["name"][1:-1].replace('""', '"') if found["name"].startswith('"') else found["name"]
        if found["type"]:
            present = self.of(ComponentType, "name", name)
        else:
            unplaced = installations_on(self.asset).filter(position="").values("component") if self.asset else []
            present = self.of(Component, "serial", name, Q(id__in=unplaced))
        return found[0] if present == name else (found["type"] or "") + '"{}"'.format(present.replace('"', '""'))


def _version_at(versions: Any, moment: datetime) -> Any:
    """The last one written by then. Of those with one name, that is of the record that had it last."""
    return versions.filter(history_date__lte=moment).order_by("-history_date", "-history_id").first()


def _stood(version: Any, moment: datetime) -> bool:
    return version.history_type != "-" and version == _version_at(type(version).objects.filter(id=version.id), moment)


def _renamed_choices(attribute: Attribute, since: datetime) -> Iterator[tuple[str, str]]:
    """A choice was renamed if one edit put a new one on its line, and left all the others."""
    for before, after in pairwise(attribute.history.order_by("history_date", "history_id")):
        if after.history_date > since and len(before.choices) == len(after.choices):
            changed = [pair for pair in zip(before.choices, after.choices, strict=True) if pair[0] != pair[1]]
            yield from changed if len(changed) == 1 else ()
