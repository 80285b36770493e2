"""What the routes of cases take and give."""

from datetime import date
from typing import Annotated, Any, Literal

from django.db.models import Q
from ninja import Field, FilterLookup
from pydantic import BaseModel, ConfigDict

from fleet.api.paging import Listing
from fleet.api.parameters import Id, Text
from fleet.api.schemas import Moment
from fleet.cases import agenda
from fleet.cases.casework import LONGEST_TEXT
from fleet.cases.models import Case, Cause

_Prose = Annotated[str, Field(max_length=LONGEST_TEXT, pattern=r"^[^\x00]*$")]
_OWNER = "A user name."


class _Sent(BaseModel):
    """What is left out stays as it is."""

    model_config = ConfigDict(extra="forbid", use_enum_values=True)


class CaseChanges(_Sent):
    title: Text | None = Field(None, description="Default: its scope.")
    description: _Prose | None = None
    mode: Text | None = Field(None, description="Null for all modes.")
    where: list[Text] = Field([], max_length=50, description="The selection: `ATTRIBUTE=VALUE`, as for a run.")
    treated: list[Text] = Field(
        [], max_length=50, description="Those of the selection that got the fix. Empty for all."
    )
    compared: bool = Field(True, description="Whether the type's other units went without the fix.")
    owner: Text | None = Field(None, description=_OWNER)
    status: Case.Status = Case.Status.INVESTIGATING
    cause_category: Cause | None = None
    root_cause: _Prose | None = None
    opened_on: date = Field(default_factory=date.today, description="Default: today.")
    closed_on: date | None = Field(None, description="With the status `closed`. Default: today.")


class CaseIn(CaseChanges):
    component_type: Id
    alert: Id | None = Field(
        None, description="An alert of that type, which the case answers. Its scope is the default."
    )


class ActionChanges(_Sent):
    title: Text = ""
    owner: Text | None = Field(None, description=_OWNER)
    due_on: date | None = None
    done_on: date | None = None
    effective_on: date | None = Field(None, description="Of a fix: the day from which failures should be fewer.")
    new_part: bool = Field(False, description="Only parts fitted from that day on have the fix.")


class ActionIn(ActionChanges):
    title: Text


class NoteIn(_Sent):
    text: _Prose


class Check(BaseModel):
    """Whether the fix works. The figures are those of the method `before-after`."""

    verdict: str
    outcome: Literal["better", "worse", "unchanged", "too_early"] | None
    effective_on: date | None = Field(description="Of the last action to take effect, which is the one judged.")
    returned_on: date | None = Field(description="From when failures are back, after the fix had worked.")
    checked_at: Moment | None
    run: int | None = Field(description="It is deleted once two later ones have been started.")
    failures_after: float | None
    expected_after: float | None
    ratio: float | None
    ratio_lower: float | None
    ratio_upper: float | None
    failures_saved: float | None
    failures_saved_lower: float | None
    failures_saved_upper: float | None
    money_saved: float | None
    money_saved_lower: float | None
    money_saved_upper: float | None
    months_needed: float | None


class CaseOut(BaseModel):
    id: int
    title: str
    description: str | None
    component_type: int
    mode: str | None
    where: list[str] = Field(description="In today's names.")
    treated: list[str]
    compared: bool
    owner: str | None
    status: Case.Status
    cause_category: Cause | None
    root_cause: str | None
    opened_on: date
    closed_on: date | None
    check: Check


class ActionOut(BaseModel):
    id: int
    case: int
    title: str
    owner: str | None
    due_on: date | None
    done_on: date | None
    effective_on: date | None
    new_part: bool
    overdue: bool


class NoteOut(BaseModel):
    id: int
    text: str
    added_by: str | None
    added_at: Moment


class FileOut(BaseModel):
    id: int
    name: str
    size: int
    added_by: str | None
    added_at: Moment
    address: str


class WholeCase(CaseOut):
    actions: list[ActionOut]
    notes: list[NoteOut]
    files: list[FileOut]


class FailureInScope(BaseModel):
    time: Moment
    serial: str
    asset: str | None
    position: str | None
    mode: str | None
    component_id: int
    installation_id: int
    failure_id: int | None = Field(description="Null if a removal for failure implies it.")


class CaseFilters(Listing):
    component_type: Annotated[Id | None, FilterLookup("type")] = None
    status: Case.Status | None = None
    owner: Annotated[Text | None, FilterLookup("owner__username")] = Field(None, description=_OWNER)

    def fetch(self, found: Any, *order: str) -> list[Any]:
        """Cases are few, however large their type."""
        return list(self.filter(found).order_by("pk")[: self.limit + 1])


class ActionFilters(Listing):
    case: Id | None = None
    owner: Annotated[Text | None, FilterLookup("owner__username")] = Field(None, description=_OWNER)
    overdue: bool | None = None

    def filter_overdue(self, overdue: bool | None) -> Q:
        late = Q(pk__in=agenda.overdue_actions().values("pk"))
        return Q() if overdue is None else late if overdue else ~late
