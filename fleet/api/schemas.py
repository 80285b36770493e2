"""What the API takes and gives."""

import re
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from django.http import HttpRequest
from ninja import Field, Schema
from pydantic import PlainSerializer, WithJsonSchema, field_validator, model_validator

from analytics.options import EVERY_UNIT
from fleet.api.parameters import Parameters
from fleet.api.problems import RefusalError

REFUSALS = frozenset({400, 401, 403, 404, 422, 429, 500, 503})
_DEEPEST_OPTION = 5

# Django's encoder would drop the microseconds, by which records can differ.
Moment = Annotated[
    datetime,
    PlainSerializer(lambda moment: moment.isoformat().replace("+00:00", "Z")),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
Status = Literal["queued", "running", "done", "failed"]


def also_as(*types: str) -> dict[str, Any]:
    """For the documentation: a route answers with files of these types."""
    content = {each: {"schema": {"type": "string", "format": "binary"}} for each in types}
    return {"responses": {200: {"description": "OK", "content": content}}}


class Choice(Schema):
    scale: str | None = Field(None, description="`days` or a meter. Default: the type's own scale.")
    as_of: str | None = Field(None, description="ISO 8601. Only records up to this moment count. Default: now.")
    mode: str | None = Field(None, description="Count only this failure mode; others are suspensions.")
    where: list[str] = Field([], max_length=50, description="`ATTRIBUTE=VALUE`; may be repeated.")


class Delivery(Parameters):
    format: Literal["json", "csv"] | None = Field(None, description="Default: by the Accept header, else JSON.")
    wait: float = Field(20, ge=0, le=60, description="Seconds to wait for the worker before answering 202.")

    def wants_csv(self, request: HttpRequest) -> bool:
        if self.format:
            return self.format == "csv"
        try:
            return request.get_preferred_type(["application/json", "text/csv"]) == "text/csv"
        except ValueError:
            # An Accept header that cannot be read prefers nothing.
            return False


class CurveQuery(Delivery, Choice):
    at: str | None = Field(None, description="Ages at which to report survival, separated by commas; up to 1,000.")
    confidence: float = Field(0.95, gt=0, lt=1, description="Two-sided level of the limits.")


class SurvivalQuery(CurveQuery):
    LAST_REPEAT_COUNTS = True

    by: str | None = Field(None, description="An attribute: one curve for each value.")
    given: float | None = Field(None, ge=0, description="An age: estimate only for units that outlive it.")


class RankingQuery(Delivery, Choice):
    months: int = Field(12, ge=1, le=120, description="How far ahead.")
    top: int = Field(100, ge=1, le=10_000, description="How many units to list in JSON.")
    after: int = Field(0, ge=0, le=EVERY_UNIT, description="How many riskier units to pass over.")


class ComponentTypeOut(Schema):
    id: int
    name: str
    description: str
    default_scale: str
    size: str = Field("", description="The attribute that measures a unit, such as length; empty if there is none.")


class Notice(Schema):
    code: str
    message: str


class Problem(Schema):
    error: Notice


class Pending(Schema):
    """`run` is null while a long write, such as an import, keeps it from being queued. Repeat the request."""

    run: int | None
    status: Literal["queued", "running"]


class LeftOut(Schema):
    unit: str
    reason: str
    explanation: str
    failures: int


class Result(Schema):
    method: str
    options: dict[str, Any]
    verdict: str
    summary: dict[str, Any] = Field(description="Single figures; null where one cannot be estimated.")
    tables: dict[str, list[dict[str, Any]]]
    warnings: list[Notice]


class OfType(Schema):
    component_type: ComponentTypeOut
    scale: str = Field(description="The unit of every age.")
    as_of: datetime
    mode: str | None
    where: list[str]
    run: int = Field(description="The run that holds this result, and the table that it analysed.")
    software_version: str


class Survival(OfType, Result):
    """The tables `curve` and `at` have the columns `time`, `at_risk`, `survival`, `se`, `lower` and `upper`."""

    left_out: list[LeftOut] = Field(description="The lives that could not be aged.")


class Ranking(OfType):
    months: int
    verdict: str
    warnings: list[Notice]
    count: int = Field(description="Units ranked.")
    items: list[dict[str, Any]] = Field(description="Each has `rank`, `serial`, `chance`, `expected` and `reason`.")


class OptionOut(Schema):
    name: str
    label: str
    help: str
    kind: str
    choices: list[str]
    required: bool
    default: Any


class MethodOut(Schema):
    name: str
    title: str
    question: str
    options: list[OptionOut]


class RunIn(Choice):
    # A misspelt filter must not pass for no filter.
    model_config = {"extra": "forbid"}

    component_type: int | None = None
    asset: int | None = Field(None, description="Instead of a component type, for the method `system`.")
    method: str
    unit: Literal["life", "position", "asset"] | None = Field(None, description="Analyse sequences of this unit.")
    options: dict[str, Any] = {}

    @field_validator("*")
    @classmethod
    def _storable(cls, value: Any) -> Any:
        _check_json(value, _DEEPEST_OPTION)
        return value

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        if (self.component_type is None) == (self.asset is None):
            raise RefusalError(422, "invalid_request", "Give component_type or, for the method system, asset.")
        return self


def _check_json(value: Any, depth: int) -> None:
    if isinstance(value, str) and re.search("[\ud800-\udfff]", value):
        raise ValueError("it holds half of a surrogate pair, which is no character")
    if isinstance(value, dict | list):
        if not depth:
            raise ValueError("it is nested too deeply")
        for each in [*value, *value.values()] if isinstance(value, dict) else value:
            _check_json(each, depth - 1)


class RunSummary(Schema):
    id: int
    status: Status
    stale: bool = Field(description="Records that bear on the result have changed since.")
    component_type: ComponentTypeOut | None = Field(description="Null for the analysis of an asset or of a file.")
    asset: int | None
    method: str
    scale: str
    as_of: datetime | None
    mode: str | None
    where: list[str]
    unit: str | None
    software_version: str | None
    error: Notice | None


class RunOut(RunSummary):
    result: Result | None
    charts: list[str]
