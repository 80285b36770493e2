"""Tests for a trend in the failure rate of repaired units."""
