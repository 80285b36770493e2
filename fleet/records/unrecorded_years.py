"""Service with no failure on record, of a kind that suggests that the records start later than is stated."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple

from django.db.models import Count, Exists, Min, OuterRef, QuerySet

from fleet.records.assemblies import Assemblies
from fleet.records.history import having
from fleet.records.models import Asset, Component, Failure, Installation, Reason, RecordsMark

DECADES = timedelta(days=20 * 365)
# A site is judged on its own only if its first failure can be no mere chance.
_FAILURES_OF_A_SITE = 10


class Span(NamedTuple):
    """From when an asset has carried parts of a type; or, with `failures`, from when they have failed on it."""

    asset: int
    site: str
    since: datetime
    failures: int = 0


@dataclass(frozen=True)
class UnrecordedYears:
    """`site` is empty if this holds for the whole type. `asset` is the one that has been in service longest.

    The silence lasts until the parts first `failed`; if the sign is that `others` have a start, until that.
    """

    installed: datetime
    failed: datetime
    site: str
    asset: int
    sign: Literal["decades", "sudden", "others"] = "decades"

    def text(self, type_name: str) -> str:
        # Midnight in a zone east of Greenwich lies in the day before.
        first, failed = ((moment + timedelta(hours=14)).date() for moment in (self.installed, self.failed))
        where = f" at {self.site}" if self.site else ""
        if self.sign == "sudden":
            return (
                f"Parts of the type {type_name}{where} have been in service since {first}, with no failure on record "
                f"until {failed}; failures then set in more suddenly than ageing would explain"
            )
        if self.sign == "others":
            return (
                f"The records of some assets with the type {type_name} start on {failed}. Others have no start, and "
                f"no failure before that day, though their parts have been in service since {first}"
            )
        years = round((self.failed - self.installed).days / 365.25)
        return (
            f"Parts of the type {type_name}{where} have been in service since {first.year}, but their first failure on "
            f"record is from {failed.year}, {years} years later"
        )


def with_no_start(type_id: int) -> QuerySet[Installation]:
    starts = RecordsMark.objects.filter(asset=OuterRef("asset"), kind=RecordsMark.Kind.START)
    return Installation.objects.filter(~Exists(starts), component__type=type_id, asset__isnull=False)


def stored_spans(type_id: int, until: datetime, *, however_young: bool = False) -> list[Span]:
    """Those of the assets whose records have no start; none if the type is too young to raise the question."""
    installations = with_no_start(type_id)
    place = ("asset", "asset__site__name")
    dated = installations.filter(time_known=True, time__lte=until - DECADES)
    spans = [Span(*row) for row in dated.values_list(*place).annotate(Min("time")).order_by()]
    children = Installation.objects.filter(component__type=type_id, parent__isnull=False)
    old = children.filter(time_known=True, time__lte=until - DECADES).values_list("parent", "time")
    spans += _of_children(list(old), 0)
    if not (spans or however_young):
        return []
    removed = installations.filter(removal_reason=Reason.FAILURE, removed_at__lte=until).values_list(*place)
    failed = Failure.objects.filter(installation__in=installations, time__lte=until)
    for found in (
        removed.annotate(Min("removed_at"), Count("pk")),
        failed.values_list(*(f"installation__{name}" for name in place)).annotate(Min("time"), Count("pk")),
    ):
        spans += [Span(*row) for row in found.order_by()]
    ended = children.filter(removal_reason=Reason.FAILURE, removed_at__lte=until).values_list("parent", "removed_at")
    broken = Failure.objects.filter(installation__in=children, time__lte=until)
    return spans + _of_children([*ended, *broken.values_list("installation__parent", "time")], 1)


def _of_children(events: list[tuple[int, Any]], failures: int) -> list[Span]:
    """`events` are installations or failures, each as its parent and its time."""
    if not events:
        return []
    parents = {each.pk: each for each in having(Component.objects.all(), "pk", {parent for parent, _ in events})}
    assemblies = Assemblies.above(parents.values())
    started = set(RecordsMark.objects.filter(kind=RecordsMark.Kind.START).values_list("asset", flat=True))
    sites = dict(Asset.objects.values_list("pk", "site__name"))
    carried = (in_service_from(assemblies, parents[parent], time, failed=bool(failures)) for parent, time in events)
    return [
        Span(asset.pk, sites[asset.pk] or "", since, failures)
        for asset, since in filter(None, carried)
        if asset.pk not in started
    ]


def in_service_from(
    assemblies: Assemblies, parent: Component, time: datetime, *, failed: bool
) -> tuple[Asset, datetime] | None:
    """The asset that carries a child's parent at its failure or fitting; if fitted on the shelf, the next, and when."""
    if failed:
        asset = assemblies.asset_of(parent, time, before=True) or assemblies.asset_of(parent, time)
        return (asset, time) if asset else None
    top = path[-1].parent if (path := assemblies.path(parent, time)) else parent
    if top is None:
        return (path[-1].asset, time) if path[-1].asset else None
    later = next((each.time for each in assemblies.installations_of(top) if each.time > time), None)
    return in_service_from(assemblies, parent, later, failed=False) if later else None


def unrecorded_years(spans: Iterable[Span]) -> Iterator[UnrecordedYears]:
    """For the type as a whole, or else for each site that differs from it."""
    every, of_site = list(spans), defaultdict(list)
    if whole := _silence(every, "", 1):
        yield whole
        return
    for span in every:
        of_site[span.site or ""].append(span)
    yield from filter(
        None, (_silence(some, site, _FAILURES_OF_A_SITE) for site, some in sorted(of_site.items()) if site)
    )


def _silence(spans: list[Span], site: str, fewest: int) -> UnrecordedYears | None:
    oldest = min((each for each in spans if not each.failures), key=lambda each: (each.since, each.asset), default=None)
    if oldest is None or sum(each.failures for each in spans) < fewest:
        return None
    failed = min(each.since for each in spans if each.failures)
    return UnrecordedYears(oldest.since, failed, site, oldest.asset) if failed - oldest.since >= DECADES else None
