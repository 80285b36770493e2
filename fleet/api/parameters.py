"""Query parameters, none of which is silently ignored."""

from datetime import datetime
from typing import Annotated, Any, ClassVar, Self, get_origin

from ninja import Field, Schema
from pydantic import AfterValidator, BeforeValidator, ValidationInfo, WithJsonSchema, model_validator

from fleet.api.problems import RefusalError
from fleet.lifetimes.selection import A_MOMENT, SelectionError, parse_moment

LARGEST_ID = 2**63 - 1


def _without_nul(text: str) -> str:
    if "\0" in text:
        raise ValueError("no record holds the character NUL")
    return text


def _moment(text: Any) -> datetime:
    try:
        return parse_moment(str(text))
    except SelectionError:
        raise ValueError(f"{text!r} is not {A_MOMENT}") from None


Id = Annotated[int, Field(ge=1, le=LARGEST_ID)]
Text = Annotated[str, Field(max_length=800), AfterValidator(_without_nul)]
When = Annotated[datetime, BeforeValidator(_moment), WithJsonSchema({"type": "string", "format": "date-time"})]


class Parameters(Schema):
    LAST_REPEAT_COUNTS: ClassVar[bool] = False

    @model_validator(mode="after")
    def _all_are_used(self, info: ValidationInfo) -> Self:
        """A misspelt filter must not pass for no filter, nor two values for the last of them."""
        fields = type(self).model_fields
        for name, values in (info.context or {})["request"].GET.lists():
            if name not in fields:
                message = f"There is no parameter {name!r}. Choose from: {', '.join(fields) or 'none'}."
                raise RefusalError(422, "invalid_request", message)
            if len(set(values)) > 1 and get_origin(fields[name].annotation) is not list and not self.LAST_REPEAT_COUNTS:
                raise RefusalError(422, "invalid_request", f"The parameter {name!r} takes one value.")
        return self
