"""Screens for what leaves the system: reports, their schedules, the warehouse and exports."""
