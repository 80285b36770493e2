"""The base of every form that edits a record."""

from typing import Any

from django import forms
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError

from fleet.recording import writing


class RuledForm(forms.ModelForm):
    """Validation includes the rules of a valid history. Validate and save inside one `locking.exclusive` block."""

    def _post_clean(self) -> None:
        form: Any = super()
        form._post_clean()
        if set(self.errors) <= {NON_FIELD_ERRORS}:
            try:
                writing.check(self.instance)
            except ValidationError as error:
                # The rules name the conflicting record, which the constraints' own messages cannot.
                self.errors.pop(NON_FIELD_ERRORS, None)
                self.add_error(None, ValidationError(error.messages))
