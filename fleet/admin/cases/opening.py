"""Where a new case gets its scope from: an alert, a result, a problem, or failures that were ticked in a list."""

from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.text import Truncator

from analytics.wording import counted, listing
from fleet.admin.addresses import asked_for
from fleet.admin.cases.links import new_case_address
from fleet.analyses.models import Run
from fleet.analyses.renames import in_todays_names
from fleet.cases.casework import proposed_by
from fleet.cases.models import Alert, Case
from fleet.records.failures import recorded_failures
from fleet.records.models import ComponentType, Failure, Reason, Site
from fleet.records.models.events import moment_text

_NAMED = 10


def sketch(request: Any) -> Case | None:
    """The case that the address proposes. None if it names no component type."""
    given = {name: request.GET.get(name, "").replace("\0", "") for name in ("mode", "title", "description")}
    kind, where = asked_for(request, "type", ComponentType), request.GET.getlist("where")
    where = [each.replace("\0", "") for each in where]
    if alert := asked_for(request, "alert", Alert):
        return Case(type=alert.type, owner=request.user, **proposed_by(alert))
    if (run := asked_for(request, "run", Run)) and run.type:
        run = in_todays_names(run)
        kind, where, given["mode"], given["description"] = run.type, run.where, run.mode, run.verdict
    if kind is None:
        return None
    if site := asked_for(request, "site", Site):
        where = [*where, f"site={site.name}"]
    name = given.pop("mode")
    mode = next((each for each in kind.modes.all() if each.name.casefold() == name.casefold()), None)
    if name and not mode and request.method == "GET":
        messages.warning(request, f"{kind} has no failure mode “{name}”. Choose one, or the case is about all.")
    return Case(type=kind, mode=mode, where=where, owner=request.user, **given)


class OpensCases:
    """For the lists of failures, and of installations, whose removals may be failures."""

    def get_actions(self, request: HttpRequest) -> dict[str, Any]:
        action = (_open_case, "open_case", "Open a case on these failures")
        return {"open_case": action} if request.user.has_perm("cases.add_case") else {}


def _open_case(screens: Any, request: HttpRequest, ticked: QuerySet[Any]) -> HttpResponse | None:
    """Propose the narrowest scope that holds them all."""
    if screens.model is Failure:
        found = recorded_failures().filter(pk__in=ticked.values("pk"))
        within, mode, time = "installation__", "mode_name", "time"
    else:
        found = ticked.filter(removal_reason=Reason.FAILURE)
        within, mode, time = "", "removal_mode__name", "removed_at"

    def shared(lookup: str) -> Any:
        values = list(found.order_by().values_list(lookup, flat=True).distinct()[:2])
        return values[0] if len(values) == 1 else None

    if (kind := shared(f"{within}component__type")) is None:
        messages.error(request, "A case is about one component type. Tick at least one failure, all of one type.")
        return None
    places = {"asset": shared(f"{within}asset__tag"), "site": shared(f"{within}asset__site__name")}
    where = [f"{column}={name}" for column, name in places.items() if name][:1]
    latest = found.order_by(f"-{time}").values_list(f"{within}component__serial", time)[:_NAMED]
    named, count = [f"{Truncator(serial).chars(40)} at {moment_text(when)}" for serial, when in latest], found.count()
    text = f"Opened on {counted(count, 'failure')}{', the latest' * (count > _NAMED)}: {listing(named, most=_NAMED)}."
    return redirect(new_case_address(kind, shared(mode) or "", where, description=text))
