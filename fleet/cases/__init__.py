"""Alerts, investigations, actions, and the check that they worked."""
