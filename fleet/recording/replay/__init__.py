"""From rows to a draft of records, by playing them in order of time. `events.drafted` is the way in."""
