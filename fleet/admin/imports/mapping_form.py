"""The wizard's form: what each column is, what its words mean, and what the file leaves unsaid."""

from collections import defaultdict
from typing import Any
from zoneinfo import available_timezones

from django import forms
from unfold.widgets import UnfoldBooleanWidget

from fleet.admin.forms import SectionedForm, choice_field, text_field
from fleet.importing import layouts
from fleet.importing.models import ImportJob
from fleet.importing.options import ImportOptions
from fleet.recording.rows import VOCABULARY
from fleet.tabular.reading import column_key

_OWN, _IGNORE, _OF_ASSET = "", "-", "+"
_FIELDS = dict.fromkeys((*layouts.EVENT_LOG, *layouts.INSTALLATIONS))
_CONSTANTS = {
    "event": "Event",
    "type": "Component type",
    "meter": "Meter",
    "reason": "Reason for removal",
    "effect": "Effect of a repair",
}


def reading_fields(options: ImportOptions) -> dict[str, forms.Field]:
    """How to read any file."""
    marks = [("", "As the file shows"), (".", "Point: 1.5"), (",", "Comma: 1,5")]
    orders = [("", "As the dates show"), ("dmy", "Day first: 31/12/2024"), ("mdy", "Month first: 12/31/2024")]
    return {
        "sheet": text_field(label="Sheet", initial=options.sheet, help_text="Of a workbook, if it has several."),
        "encoding": text_field(
            label="Encoding", initial=options.encoding, help_text="Such as cp1252, if text is garbled."
        ),
        "decimal": choice_field(marks, label="Decimal mark", required=False, initial=options.decimal),
        "date_order": choice_field(orders, label="Order of dates", required=False, initial=options.date_order),
    }


class MappingForm(SectionedForm):
    """What the form does not show of a saved mapping, such as words that this file lacks, is kept."""

    def __init__(self, job: ImportJob, data: Any = None) -> None:
        self.job, self.options = job, ImportOptions.from_json(job.options)
        self.keys = [column["key"] for column in job.columns]
        self.mapped = {column_key(column): column_key(field) for field, column in reversed(self.options.columns)}
        self.mapped |= dict.fromkeys(map(column_key, self.options.ignore), _IGNORE)
        self.words: dict[str, tuple[str, str]] = {}
        sections = {"Columns": self._column_fields(), "Words": self._word_fields(data)}
        super().__init__(
            data, sections | {"Where the file does not say": self._constants(), "Reading": self._reading()}
        )

    def _target(self, key: str) -> str:
        field = layouts.field_of(key, self.keys)
        return self.mapped.get(key, field if field in _FIELDS and field not in self.mapped.values() else _OWN)

    def _column_fields(self) -> dict[str, forms.Field]:
        usual = [
            (_OWN, "An attribute, or a line of the note"),
            (_OF_ASSET, "An attribute of the asset"),
            (_IGNORE, "Not used"),
        ]
        fields = {}
        for index, column in enumerate(self.job.columns):
            target = self._target(column["key"])
            targets = [(name, name) for name in dict.fromkeys((*_FIELDS, target)) if name not in (_OWN, _IGNORE)]
            examples = "; ".join(text[:40] for text in column["examples"]) or "Empty"
            fields[f"column_{index}"] = choice_field(
                [*usual, *targets], label=column["heading"], required=False, initial=target, help_text=examples
            )
        return fields

    def _word_fields(self, data: Any) -> dict[str, forms.Field]:
        given = {(column_key(field), theirs.casefold()): ours for field, theirs, ours in self.options.values}
        fields = {}
        for index, column in enumerate(self.job.columns):
            target = self._target(column["key"]) if data is None else data.get(f"column_{index}")
            ours = (*VOCABULARY.get(target, ()), *[layouts.SKIP] * (target == "event"))
            for number, theirs in enumerate(column["values"] if ours else ()):
                if layouts.our_word(target, theirs) not in ours:
                    self.words[name := f"word_{index}_{number}"] = (target, theirs)
                    fields[name] = choice_field(
                        [("", "Choose"), *((word, word) for word in ours)],
                        label=f"{column['heading']}: {theirs}",
                        initial=given.get((target, theirs.casefold())),
                        error_messages={"required": "Say what this word means."},
                    )
        return fields

    def _constants(self) -> dict[str, forms.Field]:
        given = defaultdict(str, {column_key(field): value for field, value in self.options.defaults})
        fields = {}
        for name, label in _CONSTANTS.items():
            words = [(word, word or "Leave empty") for word in ("", *VOCABULARY.get(name, ()))]
            shared: dict[str, Any] = {"label": label, "initial": given[name]}
            fields[f"set_{name}"] = (
                choice_field(words, required=False, **shared) if len(words) > 1 else text_field(**shared)
            )
        fields["no_removals"] = forms.BooleanField(
            label="It lists installed parts, and none has been removed",
            required=False,
            initial="removed" in given,
            widget=UnfoldBooleanWidget,
        )
        return fields

    def _reading(self) -> dict[str, forms.Field]:
        zones = [("", "The site's, or the system's"), *((zone, zone) for zone in sorted(available_timezones()))]
        return {
            "timezone": choice_field(zones, label="Time zone", required=False, initial=self.options.timezone),
            **reading_fields(self.options),
            "save_as": text_field(label="Save this mapping as", help_text="A name under which to offer it next time."),
        }

    def chosen(self) -> ImportOptions:
        cleaned, columns, ignore = self.cleaned_data, [], []
        for index, column in enumerate(self.job.columns):
            target, key = cleaned[f"column_{index}"], column["key"]
            if target == _IGNORE:
                ignore.append(column["heading"])
            elif target == _OF_ASSET:
                columns.append((key if key.startswith("asset_") else f"asset_{key}", column["heading"]))
            elif target != _OWN or (layouts.field_of(key, self.keys) in _FIELDS and key != "time"):
                columns.append((target or f"{key}_attribute", column["heading"]))
            if target == self._target(key):
                # A saved mapping may read one column as several fields, of which the form shows the first.
                columns += [pair for pair in self.options.columns if column_key(pair[1]) == key][1:]
        words = {(field, theirs): ours for field, theirs, ours in self.options.values if field in dict(columns)}
        words |= {word: cleaned[name] for name, word in self.words.items()}
        defaults = [pair for pair in self.options.defaults if column_key(pair[0]) not in (*_CONSTANTS, "removed")]
        defaults += [("removed", "")] * cleaned["no_removals"]
        return ImportOptions(
            **{name: cleaned[name] or None for name in ("timezone", "date_order", "decimal", "encoding", "sheet")},
            columns=tuple(columns),
            defaults=(*defaults, *((name, cleaned[f"set_{name}"]) for name in _CONSTANTS if cleaned[f"set_{name}"])),
            values=tuple((*word, ours) for word, ours in words.items()),
            ignore=tuple(ignore),
        )
