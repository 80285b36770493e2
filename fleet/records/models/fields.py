"""What the record tables share."""

from decimal import Decimal
from typing import Any

from django.db import models
from django.db.models import Q
from simple_history.models import HistoricalRecords

NAME_LENGTH = 200
LARGEST_COST = Decimal(10) ** 14
LARGEST_QUANTITY = 1e15


class Imported(models.Model):
    """Adds to each table of change history the id of the import that wrote the version."""

    history_import = models.BigIntegerField(null=True, db_index=True)

    class Meta:
        abstract = True


class _Versions(HistoricalRecords):
    """Versions are looked up by record, owner and import. Any other index would only slow an import's storing."""

    def __init__(self) -> None:
        links = ["type", "mode", "failure", "source", "job", "removal_mode", "removal_source", "removal_job"]
        super().__init__(inherit=True, bases=[Imported], no_db_index=links)

    def get_extra_fields(self, model: type[models.Model], fields: dict[str, Any]) -> Any:
        extra = super().get_extra_fields(model, fields)
        extra["history_date"].db_index = extra["history_user"].db_index = False
        return extra


class Record(models.Model):
    """Every version of a record is kept, with who wrote it; a deleted record lives on in its history."""

    history = _Versions()
    _change_reason: str | None = None

    class Meta:
        abstract = True


def cost_field(
    verbose_name: str = "cost", help_text: str = ""
) -> "models.DecimalField[Decimal | None, Decimal | None]":
    return models.DecimalField(
        verbose_name, max_digits=18, decimal_places=4, null=True, blank=True, help_text=help_text
    )


def job_field() -> "models.ForeignKey[Any, Any]":
    """The form or request in which somebody recorded this, with whatever else they recorded in that go."""
    return models.ForeignKey(
        "records.Submission", models.PROTECT, null=True, editable=False, related_name="+", db_index=False
    )


def job_index(record: str, field: str = "job") -> models.Index:
    """Imported records have no job, and so cost the index nothing."""
    return models.Index(fields=[field], condition=Q(**{f"{field}__isnull": False}), name=f"{record}_{field}")


def check(name: str, condition: Q, message: str) -> models.CheckConstraint:
    return models.CheckConstraint(name=name, condition=condition, violation_error_message=message)


def named(field: str) -> models.CheckConstraint:
    return check(f"%(class)s_has_{field}", ~Q(**{field: ""}), f"The {field} cannot be empty.")


def not_negative(field: str) -> models.CheckConstraint:
    """The upper limit also keeps out infinity, and NaN, which PostgreSQL ranks above every number."""
    condition = Q(**{f"{field}__gte": 0, f"{field}__lt": LARGEST_QUANTITY})
    return check(f"%(class)s_{field}_in_range", condition, f"The {field.replace('_', ' ')} must be from 0 to 1e15.")
