"""The end of an outage is a repair that names the outage's failure, so that overlapping outages keep their own."""

from collections import defaultdict

from fleet.recording.replay.draft import Draft
from fleet.recording.rows import Row, RowError
from fleet.recording.storage import light
from fleet.records.models import Failure, Repair
from fleet.records.models.events import moment_text


def end_outages(draft: Draft, failures: dict[Row, Failure]) -> None:
    """`failures` gives the failure that each row turned out to be."""
    ended = [(row, row.outage.end, failure) for row, failure in failures.items() if row.outage and row.outage.end]
    named, unnamed = defaultdict(list), defaultdict(list)
    for repair in draft.history.repairs if ended else ():
        if repair.failure:
            named[id(repair.failure)].append(repair)
        else:
            unnamed[id(repair.component), repair.time].append(repair)
    for row, end, failure in ended:
        own, part = named[id(failure)], failure.installation.component
        if not own and unnamed[id(part), end]:
            # The same outage was recorded before, as a failure and a repair.
            own.append(unnamed[id(part), end].pop())
            draft.change(own[0], row, failure=failure)
        elif not own:
            details = {"effect": row.effect or Repair.Effect.MINIMAL.value, "reference": row.reference}
            own.append(draft.add(light.new(Repair, time=end, component=part, failure=failure, **details), row))
        repair = min(own, key=lambda each: abs(each.time - end))
        try:
            if repair.time != end:
                if not (row.outage and row.outage.failure_id and repair.pk):
                    when = f"{moment_text(end)} here, but at {moment_text(repair.time)} {draft.where(repair, row)}"
                    raise RowError(f"the outage ends at {when}")
                draft.change(repair, row, time=end, source_zone=row.zone)
                draft.origins[repair] = row
            draft.complete(repair, row, effect=row.effect)
        except RowError as error:
            draft.reject(row, error.cause)
