"""Whether a change lowered the failure rate."""
