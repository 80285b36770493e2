"""Screens for saved analyses and their runs."""
