"""Making one of two components, or of two assets, that were recorded apart."""

import copy
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import ManyToOneRel

from analytics.wording import listing
from fleet.recording.storage import bulk
from fleet.records import locking
from fleet.records.history import History
from fleet.records.models import RECORD_MODELS, Asset, Component, Event, Installation, Merge, Record
from fleet.records.models.events import REMOVAL_FIELDS
from fleet.records.rules import NEVER, violations


class Plan:
    """What a merge would do. `dropped` are the events that both had; `overruled` says what else of `gone` is lost."""

    def __init__(self, kept: Any, gone: Any) -> None:
        """Raises `ValidationError` if the two cannot be one."""
        if kept == gone or getattr(kept, "type_id", None) != getattr(gone, "type_id", None):
            raise ValidationError("Choose another of the same type." if kept != gone else "Choose two different ones.")
        self.kept, self.gone, self.link = kept, gone, kept._meta.model_name
        both = [kept, gone]
        self.history = History.around(both, []) if isinstance(kept, Component) else History.around([], both)
        self.changed: dict[int, tuple[Record, Record]] = {}
        self.deleted: list[Record] = [gone]
        self.overruled: list[str] = []
        links = (self.link, "parent")
        self._theirs = {
            id(each) for each in self.history.events() if any(getattr(each, n, None) is gone for n in links)
        }
        self._describe()
        self._join_events()
        if faults := [each.message for each in violations(self.history)]:
            raise ValidationError(f"As one, they would break a rule: {listing(faults, most=3)}. Correct that first.")

    @property
    def dropped(self) -> list[Event]:
        return [each for each in self.deleted if isinstance(each, Event)]

    def _change(self, record: Record, **values: Any) -> None:
        if any(getattr(record, name) != value for name, value in values.items()):
            self.changed.setdefault(id(record), (copy.copy(record), record))
            for name, value in values.items():
                setattr(record, name, value)

    def _drop(self, event: Event) -> None:
        before, _ = self.changed.pop(id(event), (event, event))
        self.deleted.append(before)
        events = self.history.of_kind(event)
        events[:] = [each for each in events if each is not event]

    def _describe(self) -> None:
        kept, gone = self.kept, self.gone
        theirs = dict(gone.attributes)
        self._change(kept, attributes=theirs | kept.attributes)
        ours = dict(kept.attributes)
        if isinstance(kept, Asset):
            self._change(kept, site=kept.site or gone.site, description=kept.description or gone.description)
            theirs["site"], ours["site"] = gone.site, kept.site
        else:
            self._join_ages()
        self.overruled += [f"{name} {value}" for name, value in theirs.items() if value not in (None, ours[name])]

    def _join_ages(self) -> None:
        """An age on arrival holds for the first installation. That of the later name would be counted twice."""
        own = [each for each in self.history.installations if each.component in (self.kept, self.gone)]
        first = min(own, key=lambda each: each.time).component if own else self.kept
        for age in (*self.kept.arrival_ages.all(), *self.gone.arrival_ages.all()):
            if age.component_id == first.pk:
                self._change(age, component=self.kept)
            else:
                self.deleted.append(age)
                self.overruled.append(f"age on arrival {age}")

    def _join_events(self) -> None:
        history = self.history
        self._move_installations(self.gone, self.kept)
        for event in (each for each in history.events() if getattr(each, self.link, None) is self.gone):
            self._change(event, **{self.link: self.kept})
        self._fold_installations(history.installations)
        for failure, twin in self._twins(
            history.failures, lambda each: (id(each.installation), each.time, each.mode_id)
        ):
            for repair in (each for each in history.repairs if each.failure is failure):
                self._change(repair, failure=twin)
        self._twins(history.repairs, lambda each: (id(each.component), each.time, each.effect))
        self._twins(history.readings, lambda each: (id(each.asset), each.meter, each.time, each.reset, each.value))
        self._twins(history.marks, lambda each: (id(each.asset), each.time, each.kind))

    def _fitted_to(self, carrier: Asset | Component) -> list[Installation]:
        return [each for each in self.history.installations if each.carrier is carrier]

    def _move_installations(self, old: Asset | Component, new: Asset | Component) -> None:
        spellings = {each.position.casefold(): each.position for each in self._fitted_to(new)}
        for each in self._fitted_to(old):
            position = spellings.get(each.position.casefold(), each.position)
            self._change(each, position=position, **{"asset" if each.asset else "parent": new})

    def _twins(self, events: Iterable[Any], key: Callable[[Any], Hashable]) -> list[tuple[Any, Any]]:
        """Drop each event that has moved and meets its like, unless it says more. Return each with that one."""
        stayed, pairs = defaultdict(list), []
        for event in (each for each in events if id(each) not in self.changed):
            stayed[key(event)].append(event)
        for event in [each for each in events if id(each) in self.changed]:
            if twin := next((each for each in stayed[key(event)] if _says_no_more(event, each)), None):
                stayed[key(event)].remove(twin)
                pairs.append((event, twin))
                self._drop(event)
        return pairs

    def _fold_installations(self, installations: list[Installation]) -> None:
        """Both names may have one and the same installation; or one may have only presumed the other's part."""
        places = defaultdict(list)
        for each in installations:
            places[id(each.carrier), each.position, each.component.type_id].append(each)
        for group in places.values():
            for extra in sorted(group, key=lambda each: (each.time_known, id(each) not in self._theirs)):
                others = (each for each in group if (id(each) in self._theirs) != (id(extra) in self._theirs))
                if whole := next((each for each in others if _is_same(extra, each)), None):
                    group.remove(extra)
                    self._fold(extra, whole)

    def _fold(self, extra: Installation, whole: Installation) -> None:
        if whole.removed_at is None:
            self._change(whole, **{field.name: getattr(extra, field.name) for field in REMOVAL_FIELDS})
        for failure in (each for each in self.history.failures if each.installation is extra):
            self._change(failure, installation=whole)
        self._drop(extra)
        if (part := extra.component) is not whole.component:
            for repair in (each for each in self.history.repairs if each.component is part):
                self._change(repair, component=whole.component)
            self.deleted += [part, *part.arrival_ages.all()]
            if children := self._fitted_to(part):
                self._theirs.update(
                    map(id, children if id(extra) in self._theirs else self._fitted_to(whole.component))
                )
                self._move_installations(part, whole.component)
                self._fold_installations(self._fitted_to(whole.component))


def _says_no_more(
    event: Any, other: Any, names: Iterable[str] = ("cost", "reference", "note", "last_good", "severity")
) -> bool:
    return all(getattr(event, name, None) in (None, "", getattr(other, name, None)) for name in names)


def _is_same(extra: Installation, whole: Installation) -> bool:
    is_its_part = extra.component is whole.component or not (extra.component.tracked or extra.component.attributes)
    is_within = whole.time <= extra.time < (whole.removed_at or NEVER)
    of_removal = ("removed_at", "removal_reason", "removal_mode", "removal_cost", "removal_reference", "removal_note")
    return (
        is_its_part
        and (extra.time == whole.time if extra.time_known else is_within)
        and _says_no_more(extra, whole)
        and (whole.removed_at is None or _says_no_more(extra, whole, of_removal))
    )


def merge(kept: Component | Asset, gone: Component | Asset, user: User, reason: str) -> None:
    """Give `kept` all the records of `gone`, and delete that. Raises `ValidationError` if they cannot be one."""
    model = type(kept)
    with locking.exclusive():
        stored = model._default_manager.in_bulk([kept.pk, gone.pk])
        if missing := [each for each in (kept, gone) if each.pk not in stored]:
            raise ValidationError(f"{missing[0]} is no longer on record.")
        plan = Plan(stored[kept.pk], stored[gone.pk])
        for relation in model._meta.get_fields(include_hidden=True):
            other: Any = relation.related_model
            # Such as saved analyses. The change history keeps the id that it has.
            if (
                isinstance(relation, ManyToOneRel)
                and other not in RECORD_MODELS
                and not hasattr(other, "instance_type")
            ):
                other._default_manager.filter(**{relation.field.name: gone}).update(**{relation.field.name: kept})
        changed = sorted(plan.changed.values(), key=lambda pair: getattr(pair[1], "time", NEVER))
        bulk.write(bulk.Author(user, f"{gone} merged into {kept}: {reason}"), changed=changed, deleted=plan.deleted)
        Merge.objects.create(kind=plan.link, gone=gone.pk, kept=kept.pk, made_by=user, reason=reason)
