"""The photos on an event's page in the admin."""

from typing import Any

from django.template.loader import render_to_string

from fleet.photos import finding
from fleet.records.models import Installation


def photos(record: Any) -> str:
    """For `readonly_fields` and `fields`. An installation shows those of its removal and of its failures."""
    events = [finding.event_of(record)]
    if isinstance(record, Installation) and record.pk:
        events += [finding.find_event("failure", pk) for pk in record.failures.values_list("pk", flat=True)]
    found = {photo.pk: photo for event in events if event for photo in finding.photos_of(event) if not photo.deleted_at}
    return render_to_string("photos/parts/in_admin.html", {"photos": list(found.values()), "event": events[0]})
