"""Fields that take, one a line, the rules of a mapping that no list of choices can offer."""

import re
from collections.abc import Iterable
from typing import Any

from django import forms
from unfold.widgets import UnfoldAdminTextareaWidget

from fleet.admin.forms import LinesField
from fleet.admin.imports.meanings import meaning, meanings, plain
from fleet.importing.words import our_word
from fleet.tabular.errors import quote
from fleet.tabular.reading import column_key

Rule = tuple[str, ...]


class PairsField(LinesField):
    """Lines such as `Site = North`."""

    pattern = re.compile(r"([^=]+)=(.*)")

    def __init__(self, rules: Iterable[Rule], *, label: str, example: str, help_text: str) -> None:
        self.example = example
        super().__init__(
            label=label,
            required=False,
            initial=[self.line(*rule) for rule in rules],
            widget=UnfoldAdminTextareaWidget(attrs={"rows": 2}),
            help_text=f"{help_text} One a line, such as “{example}”.",
        )

    def line(self, field: str, *rest: str) -> str:
        return f"{plain(field)} = {rest[0]}"

    def clean(self, value: Any) -> list[Rule]:
        return [self.rule(line) for line in super().clean(value)]

    def rule(self, line: str) -> Rule:
        if not ((parts := self.pattern.fullmatch(line)) and column_key(parts[1])):
            raise forms.ValidationError(f"Write {quote(line)} like “{self.example}”.")
        return column_key(parts[1]), *(part.strip() for part in parts.groups()[1:])


class TranslationsField(PairsField):
    """Lines such as `Mode: LK = leak`. An event or a reason is written as the lists of choices word it."""

    pattern = re.compile(r"([^:]+):(.*)=([^=]*)")

    def line(self, field: str, *rest: str) -> str:
        return f"{plain(field)}: {rest[0]} = {meaning(field, rest[1])}"

    def rule(self, line: str) -> Rule:
        field, theirs, ours = super().rule(line)
        if ours and (choices := meanings(field)):
            word = {text: word for word, text in choices.items()}.get(ours.casefold()) or our_word(field, ours)
            if word not in choices:
                offered = ", ".join(f"“{text}”" for text in choices.values())
                raise forms.ValidationError(f"{theirs} cannot mean {quote(ours)}. Write one of: {offered}.")
            ours = word
        return field, theirs, ours
