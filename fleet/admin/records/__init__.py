"""Screens for equipment and its events, with their timelines, change log and data quality."""
