"""The failures that a gap in the records keeps from counting."""

from datetime import timedelta

import pandas as pd
from django.utils import timezone

from fleet.lifetimes.dated_failures import dated_failures
from fleet.lifetimes.gaps import LEAD
from fleet.lifetimes.selection import Selection, Where, attributes_of
from fleet.records.gaps import edges
from fleet.records.models import DAYS, Asset, ComponentType, Gap


def failures_within(gap: Gap) -> int:
    """How many failures are on record in its days. It need not have been saved."""
    now = timezone.now()
    where: Where = {"site": [gap.site.name]} if gap.site else {}
    zones = pd.Series(dict(Asset.objects.values_list("tag", "site__time_zone")), dtype="str").fillna("")
    total = 0
    for kind in [gap.type] if gap.type else ComponentType.objects.all():
        selection = Selection(kind, DAYS, now, where=where, attributes=attributes_of(kind), heeds_gaps=False)
        failures = dated_failures(selection, now)
        for zone, days in failures["days"].groupby(failures["asset"].map(zones)):
            start, end = ((edge - LEAD - now) / timedelta(days=1) for edge in edges(gap, str(zone)))
            total += int(days.between(start, end, "right").sum())
    return total
