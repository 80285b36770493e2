"""Alerts: what the worker finds in the records, stored once, and mailed to those who ask."""
