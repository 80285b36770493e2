"""Screens for cases."""
