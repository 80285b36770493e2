"""The record tables. Terms follow ISO 14224 where it has one; times are stored in UTC."""

from fleet.records.models.equipment import (
    DAYS,
    ArrivalAge,
    Asset,
    Attribute,
    Component,
    ComponentType,
    FailureMode,
    Site,
)
from fleet.records.models.events import Event, Failure, Installation, MeterReading, Reason, RecordsMark, Repair
from fleet.records.models.fields import Record
from fleet.records.models.gaps import Gap
from fleet.records.models.provenance import Change, Import, Revision, Source, Submission
from fleet.records.models.reviews import Merge, Review

# Each model follows those that it refers to.
RECORD_MODELS: tuple[type[Record], ...] = (
    *(Site, Asset, ComponentType, FailureMode, Attribute, Component, ArrivalAge),
    *(Installation, Failure, Repair, MeterReading, RecordsMark, Gap),
)

__all__ = [
    "DAYS",
    "RECORD_MODELS",
    "ArrivalAge",
    "Asset",
    "Attribute",
    "Change",
    "Component",
    "ComponentType",
    "Event",
    "Failure",
    "FailureMode",
    "Gap",
    "Import",
    "Installation",
    "Merge",
    "MeterReading",
    "Reason",
    "Record",
    "RecordsMark",
    "Repair",
    "Review",
    "Revision",
    "Site",
    "Source",
    "Submission",
]
