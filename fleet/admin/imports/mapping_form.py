"""The wizard's form: what each column is, what its words mean, and what the file leaves unsaid."""

from collections import Counter
from typing import Any
from zoneinfo import available_timezones

import pandas as pd
from django import forms
from unfold.widgets import UnfoldBooleanWidget

from fleet.admin.forms import SectionedForm, choice_field, text_field
from fleet.admin.imports.meanings import FIELDS, meanings, plain
from fleet.admin.imports.rule_fields import PairsField, TranslationsField
from fleet.admin.records.site_start import RecordsStartField
from fleet.importing import headings, outage_columns, words
from fleet.importing.models import ImportJob
from fleet.importing.options import ImportOptions
from fleet.tabular.reading import column_key

_OTHER, _OF_PART, _OF_ASSET, _IGNORE = "", "*", "+", "-"
_USES = {
    _OTHER: "Other: an attribute, or a line of the note",
    _OF_PART: "An attribute of the part",
    _OF_ASSET: "An attribute of the asset",
    _IGNORE: "Not used",
}
# As the meaning of a word: the cell is as good as empty.
_NOTHING = "-"
_CONSTANTS = {"event": "Event", "type": "Component type", "meter": "Meter"} | {
    name: FIELDS[name] for name in ("reason", "effect")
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


def _tick(label: str, initial: bool, help_text: str = "") -> forms.Field:
    return forms.BooleanField(
        label=label, required=False, initial=initial, help_text=help_text, widget=UnfoldBooleanWidget
    )


class MappingForm(SectionedForm):
    """It shows every option of an import. `answers` are those given so far, in a form that is not to be checked yet."""

    def __init__(self, job: ImportJob, data: Any = None, answers: Any = None) -> None:
        self.job, self.options = job, words.with_whole_meanings(ImportOptions.from_json(job.options))
        self.translations = words.translations(self.options)
        self.mapped: dict[str, list[str]] = {column["key"]: [] for column in job.columns}
        self.lacking = [heading for _, heading in self.options.columns if column_key(heading) not in self.mapped]
        for field, heading in self.options.columns:
            self.mapped.get(column_key(heading), []).append(column_key(field))
        self.recognised = self._recognise()
        columns, given = self._column_fields(), data or answers
        targets = [given.get(name, _OTHER) if given else field.initial for name, field in columns.items()]
        self.said = {*targets, *(column_key(field) for field, _ in self.options.defaults)}
        # The field and the word that each question is about.
        self.words: dict[str, tuple[str, str]] = {}
        questions = self._word_fields(targets)
        if data:
            data = data.copy()
            data.update(
                {name: field.initial for name, field in questions.items() if field.initial and name not in data}
            )
        self.has_new_words = bool(data) and any(name not in data for name in questions)
        sections = {
            "Columns": columns | self._other_columns(),
            "Words": questions | self._other_words(),
            "Where the file does not say": self._constants(),
            "An old fleet or network": self._history(),
            "Reading": self._reading(),
        }
        super().__init__(data, sections)
        if answers:
            self.initial = {name: answers.get(name) for name in self.fields if name in answers or name not in questions}

    @property
    def still_needed(self) -> str:
        """What a log of events would lack, with the columns as they are chosen."""
        needs = {
            "date": "choose the column of the date",
            "event": "choose the column that says what happened, or give one event under “Where the file does not say”",
        }
        lacking = [advice for field, advice in needs.items() if field not in self.said]
        is_other = "installed" in self.said or {"date", "reading"} <= self.said
        return f"If this is a log of work or breakdowns, {'; and '.join(lacking)}." if lacking and not is_other else ""

    def _recognise(self) -> dict[str, str]:
        """The fields that headings name, of those columns and fields about which the options say nothing."""
        free = [column for column in self.job.columns if not self.mapped[column["key"]]]
        examples = pd.DataFrame({each["key"]: pd.Series(each["examples"], dtype="str") for each in free}).fillna("")
        taken = {field for fields in self.mapped.values() for field in fields}
        given = taken | {column_key(field) for field, _ in self.options.defaults}
        found = headings.recognise(examples, {each["key"]: each["heading"] for each in free}, given)
        own = {key: key for key in examples.columns if key in FIELDS or key.startswith("age_")}
        if "installed" in (*own, *found.listed.values(), *found.guessed.values()):
            own = {key: key for key in own if key not in outage_columns.FIELDS}
        return {key: field for key, field in (own | found.listed | found.guessed).items() if field not in taken}

    def _target(self, key: str) -> str:
        if fields := self.mapped[key]:
            return {self._attribute(key, use): use for use in (_OF_PART, _OF_ASSET)}.get(fields[0], fields[0])
        return _IGNORE if key in map(column_key, self.options.ignore) else self.recognised.get(key, _OTHER)

    @staticmethod
    def _attribute(key: str, use: str) -> str:
        if use == _OF_ASSET:
            return key if key.startswith("asset_") else f"asset_{key}"
        return f"{key}_attribute" if headings.VOCABULARY.lists(key) else key

    def _column_fields(self) -> dict[str, forms.Field]:
        fields = {}
        for index, column in enumerate(self.job.columns):
            target = self._target(column["key"])
            choices = _USES | FIELDS
            fields[f"column_{index}"] = choice_field(
                [*choices.items(), *[(target, plain(target))] * (target not in choices)],
                label=column["heading"],
                required=False,
                initial=target,
                help_text="; ".join(text[:40] for text in column["examples"]) or "Empty",
            )
        return fields

    def _other_columns(self) -> dict[str, forms.Field]:
        further = [(field, each["heading"]) for each in self.job.columns for field in self.mapped[each["key"]][1:]]
        return {
            "ignore_others": _tick(
                "Ignore all other columns", self.options.ignore_others, "All that are left as “Other” above."
            ),
            "more_columns": PairsField(
                further,
                label="Further uses of columns",
                example="Age hours = Hours run",
                help_text="To read a column twice, or as something that is not listed.",
            ),
        }

    def _word_fields(self, targets: list[str]) -> dict[str, forms.Field]:
        """Columns that are joined into one field have no words of their own."""
        fields, times_chosen = {}, Counter(targets)
        for index, (column, target) in enumerate(zip(self.job.columns, targets, strict=True)):
            choices = meanings(target) if times_chosen[target] == 1 else {}
            if choices and target != "event":
                choices = choices | {_NOTHING: f"nothing about the {target}"}
            distinct = {theirs.casefold(): number for number, theirs in enumerate(column["values"]) if choices}
            for word, number in distinct.items():
                theirs, given = column["values"][number], self.translations.get((target, word))
                ours = words.our_word(target, given.ours if given else theirs) or _NOTHING
                self.words[name := f"word_{index}_{number}"] = (target, theirs)
                fields[name] = choice_field(
                    [("", "Choose"), *choices.items()],
                    label=f"{theirs} means",
                    initial=ours if ours in choices else None,
                    help_text=f"Say what this word means in {column['heading']}.",
                    error_messages={"required": "Choose a meaning."},
                )
                fields[name].widget.attrs["data-field"] = target
        return fields

    def _other_words(self) -> dict[str, forms.Field]:
        asked = {(field, theirs.casefold()) for field, theirs in self.words.values()}
        hint = "" if asked else "Once a column is the event or the reason, its words are asked for here. "
        field = TranslationsField(
            [each for word, each in self.translations.items() if word not in asked],
            label="Other words",
            example="Mode: LK = leak",
            help_text=f"{hint}Any column's words can be translated.",
        )
        return {"more_words": field}

    def _constants(self) -> dict[str, forms.Field]:
        given = {column_key(field): value for field, value in self.options.defaults}
        fields = {}
        for name, label in _CONSTANTS.items():
            value = given.pop(name, "")
            if choices := meanings(name):
                offered, initial = [("", "Leave empty"), *choices.items()], words.our_word(name, value)
                fields[f"set_{name}"] = choice_field(offered, label=label, required=False, initial=initial)
            else:
                fields[f"set_{name}"] = text_field(label=label, initial=value)
        fields["set_reason"].help_text = "For every removal that has none. If a job code tells, choose it as the event."
        return fields | {
            "no_removals": _tick("It lists installed parts, and none has been removed", given.get("removed") == ""),
            "more_values": PairsField(
                [pair for pair in given.items() if pair != ("removed", "")],
                label="Other values",
                example="Site = North",
                help_text="For cells that are empty.",
            ),
        }

    def _history(self) -> dict[str, forms.Field]:
        return {
            "records_start": RecordsStartField(
                initial=self.options.records_start,
                required=False,
                help_text="If parts served before failures were recorded: the year or date, such as 1997-01-01. "
                "For every asset of this file that has no start.",
            ),
            "earlier_parts": _tick(
                "Keep failures on earlier parts",
                self.options.earlier_parts,
                "Those whose part has left the register, or has since been relaid. They count in totals and costs, "
                "and in no lifetime.",
            ),
        }

    def _reading(self) -> dict[str, forms.Field]:
        zones = [("", "The site's, or the system's"), *((zone, zone) for zone in sorted(available_timezones()))]
        return {
            "timezone": choice_field(zones, label="Time zone", required=False, initial=self.options.timezone),
            **reading_fields(self.options),
            "save_as": text_field(label="Save this mapping as", help_text="A name under which to offer it next time."),
        }

    def chosen(self) -> ImportOptions:
        cleaned = self.cleaned_data
        columns, ignore = self._chosen_columns()
        defaults = [(name, cleaned[f"set_{name}"]) for name in _CONSTANTS if cleaned[f"set_{name}"]]
        return ImportOptions(
            **{name: cleaned[name] or None for name in ("timezone", "date_order", "decimal", "encoding", "sheet")},
            columns=(*columns, *cleaned["more_columns"]),
            defaults=(*cleaned["more_values"], *[("removed", "")] * cleaned["no_removals"], *defaults),
            values=self._chosen_words(),
            ignore=tuple(ignore),
            ignore_others=cleaned["ignore_others"],
            records_start=cleaned["records_start"] or None,
            earlier_parts=cleaned["earlier_parts"],
        )

    def _chosen_columns(self) -> tuple[list[tuple[str, str]], list[str]]:
        columns, ignore = [], []
        for index, column in enumerate(self.job.columns):
            target, key = self.cleaned_data[f"column_{index}"], column["key"]
            if target == _OTHER and (key in FIELDS or key in self.recognised or headings.VOCABULARY.suggests(key)):
                # Left unsaid, it might be read by its heading after all.
                target = _IGNORE if self.cleaned_data["ignore_others"] else _OF_PART
            if target == _IGNORE:
                ignore.append(column["heading"])
            elif target != _OTHER:
                columns.append((self._attribute(key, target) if target in _USES else target, column["heading"]))
        # Columns of one field are joined in the order given, which a saved mapping may have otherwise than the file.
        order = {column_key(heading): place for place, (_, heading) in enumerate(self.options.columns)}
        return sorted(columns, key=lambda pair: order.get(column_key(pair[1]), len(order))), ignore

    def _chosen_words(self) -> tuple[tuple[str, str, str], ...]:
        chosen = {
            (field, theirs.casefold()): (field, theirs, ours) for field, theirs, ours in self.cleaned_data["more_words"]
        }
        for name, (field, theirs) in self.words.items():
            word, ours = (field, theirs.casefold()), self.cleaned_data[name]
            if word in chosen or word in self.translations or ours != words.our_word(field, theirs):
                chosen[word] = (field, theirs, "" if ours == _NOTHING else ours)
        return tuple(chosen.values())
