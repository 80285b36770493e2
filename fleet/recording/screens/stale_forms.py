"""Stale forms: a three-way merge of what a form was opened with, what was sent and what is stored.

The page carries what it was opened with in a signed hidden field, so this needs no script and no state on the server.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any, Self

from django import forms
from django.apps import apps
from django.core import signing
from django.http import QueryDict
from django.utils import timezone

from fleet.recording.screens.answers import Answer, Sent, is_asked, mean_the_same, tidy
from fleet.recording.screens.holding import held
from fleet.records.models.events import moment_text

OPENED = "_opened"
_SIGNER = signing.Signer(salt="fleet.recording.stale_forms")


@dataclass
class Opened:
    """What a page showed of the record."""

    answers: dict[str, Answer]
    at: str
    # The model and id of each record on it that has a change history.
    records: list[tuple[str, int]]
    # The fields that await a choice between two versions.
    disputed: list[str] = field(default_factory=list)
    # Values that somebody else replaced. Sent again, as by a browser that fills in the old form, they need a choice.
    replaced: dict[str, Sent] = field(default_factory=dict)

    @classmethod
    def read(cls, data: QueryDict) -> Self | None:
        try:
            content = _SIGNER.unsign_object(data.get(OPENED, ""))
        except signing.BadSignature:
            return None
        return cls(**content | {"answers": {key: Answer(**each) for key, each in content["answers"].items()}})

    def signed(self) -> str:
        return _SIGNER.sign_object(asdict(self), compress=True)

    def typed(self, data: QueryDict) -> list[tuple[str, str]]:
        """The label and value of each field that the user changed."""
        sent = ((answer, answer.read(data)) for answer in self.answers.values())
        return [(answer.label, answer.words(value)) for answer, value in sent if tidy(value) != tidy(answer.value)]

    def changes_since(self) -> list[str]:
        """Who has changed or voided the records, when and why."""
        lines = []
        for label, pk in self.records:
            versions = apps.get_model(label).history.filter(id=pk, history_date__gte=datetime.fromisoformat(self.at))
            for version in versions.select_related("history_user").order_by("history_date"):
                who = f" by {version.history_user}" if version.history_user else ""
                why = f": {version.history_change_reason}" if version.history_change_reason else ""
                done = "Voided" if version.history_type == "-" else "Changed"
                lines.append(f"{done}{who} at {moment_text(version.history_date)}{why}")
        return list(dict.fromkeys(lines))


@dataclass(frozen=True)
class Difference:
    """One field in three versions. With a `choice`, the name of an input, the user must say which is to stand."""

    label: str
    opened: str
    stored: str
    yours: str | None
    choice: str = ""


class Comparison:
    """Give it an edit page's forms, made from the record as it is now, before they are validated.

    If they are bound, their data become the stored values with the user's changes laid over them. If the comparison
    `is_stale`, save nothing and show the forms again. Either way, include recording/meanwhile.html in the page's form.
    Read the record and save it under one lock.

    With `data`, the forms and `formsets` are unbound, and the caller binds its own to `self.data`. `apart` names fields
    that are not the record's, such as the reason for a change.
    """

    def __init__(
        self,
        *edited: forms.BaseForm,
        formsets: Sequence[Any] = (),
        data: QueryDict | None = None,
        apart: Collection[str] = (),
    ) -> None:
        self._fields: dict[str, forms.Field] = {}
        self._apart = apart
        self._now = Opened({}, timezone.now().isoformat(), [])
        for form, row, owner in _rows(edited, formsets):
            self._note(form, row, owner)
        self.differences: list[Difference] = []
        self.changes: list[str] = []
        self.is_stale = False
        bound = [form for form in edited if form.is_bound]
        sent: Any = bound[0].data if bound else data
        self.data = sent
        # A program may post a form without having opened it.
        if sent is not None and OPENED in sent:
            self.data = sent.copy()
            for formset in formsets:
                _renumber(formset, sent, self.data)
            self._merge(sent)
            for form in bound:
                form.data = self.data

    @property
    def opened(self) -> str:
        return self._now.signed()

    @property
    def needs_choice(self) -> bool:
        return bool(self._now.disputed)

    def _note(self, form: Any, row: str, owner: str) -> None:
        for bound in filter(is_asked, form):
            key = f"{row}-{bound.name}" if row else bound.html_name
            self._fields[key], self._now.answers[key] = bound.field, Answer.initial(bound, owner)
        record: Any = getattr(form, "instance", None)
        if hasattr(record, "history") and record.pk:
            self._now.records.append((record._meta.label, record.pk))

    def _merge(self, sent: QueryDict) -> None:
        if (opened := Opened.read(sent)) is None:
            # The secret key has changed, so nothing tells who changed what.
            opened = Opened(self._now.answers, self._now.at, [], disputed=list(self._now.answers))
        for key, stored in self._now.answers.items():
            if key in self._apart:
                continue
            if key in opened.answers:
                stored.write(self.data, self._merged(key, opened, sent))
                continue
            stored.write(self.data, stored.value)
            if any(tidy(stored.value)):
                self.is_stale = True
                self.differences.append(Difference(stored.label, "(not there)", stored.words(stored.value), None))
        for key, gone in opened.answers.items():
            if key not in self._now.answers and not key.endswith("-DELETE"):
                self._note_gone(gone, gone.read(sent))
        if self.is_stale:
            self.data, self.changes = held(self.data), opened.changes_since()

    def _merged(self, key: str, opened: Opened, sent: QueryDict) -> Sent:
        first, stored, asked = opened.answers[key], self._now.answers[key], self._fields[key]
        choice = f"keep-{key}"
        yours = first.value if sent.get(choice) == "stored" else first.read(sent)
        if mean_the_same(asked, yours, stored.value):
            return stored.value
        by_you = not mean_the_same(asked, yours, first.value)
        by_others = not mean_the_same(asked, stored.value, first.value)
        reverts = key in opened.replaced and mean_the_same(asked, yours, opened.replaced[key])
        undecided = (key in opened.disputed or reverts) and sent.get(choice) != "yours"
        is_disputed = by_you and (by_others or undecided)
        if is_disputed:
            self._now.disputed.append(key)
        if by_others or is_disputed:
            self.is_stale = True
            self._now.replaced[key] = first.value if by_others else opened.replaced.get(key, first.value)
        was = first.words(self._now.replaced.get(key, first.value))
        typed = stored.words(yours) if by_you else None
        self.differences.append(Difference(stored.label, was, stored.words(stored.value), typed, choice * is_disputed))
        return yours if by_you else stored.value

    def _note_gone(self, gone: Answer, yours: Sent) -> None:
        typed = gone.words(yours) if tidy(yours) != tidy(gone.value) else None
        if typed is not None or any(tidy(gone.value)):
            self.is_stale = True
            self.differences.append(Difference(gone.label, gone.words(gone.value), "(voided)", typed))


def _rows(edited: Sequence[forms.BaseForm], formsets: Sequence[Any]) -> Iterator[tuple[forms.BaseForm, str, str]]:
    """Each form; and for a row of a formset, a key that holds wherever the row stands, and what to call it."""
    yield from ((form, "", "") for form in edited)
    for formset in formsets:
        for form in formset.initial_forms:
            yield form, f"{formset.prefix}-{form.instance.pk}", f"{form.instance._meta.verbose_name} {form.instance}"


def _renumber(formset: Any, sent: QueryDict, merged: QueryDict) -> None:
    """Make room for the rows that are stored now, and put the user's new rows after them."""
    prefix, stored = formset.prefix, formset.initial_forms
    counts = [sent.get(f"{prefix}-{name}_FORMS", "") for name in ("INITIAL", "TOTAL")]
    old, total = (int(count) if re.fullmatch("[0-9]{1,4}", count) else 0 for count in counts)
    rows = {name: found for name in sent if (found := re.fullmatch(rf"{re.escape(prefix)}-([0-9]{{1,4}})-(.+)", name))}
    for name in rows:
        del merged[name]
    for name, found in rows.items():
        if int(found[1]) >= old:
            merged.setlist(f"{prefix}-{int(found[1]) - old + len(stored)}-{found[2]}", sent.getlist(name))
    for form in stored:
        for hidden in form.hidden_fields():
            merged[hidden.html_name] = str(hidden.value() or "")
    merged[f"{prefix}-INITIAL_FORMS"] = str(len(stored))
    merged[f"{prefix}-TOTAL_FORMS"] = str(len(stored) + max(total - old, 0))
