"""The `plan` method: which units to renew in which year, and what a budget buys."""
