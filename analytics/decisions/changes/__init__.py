"""Lasting changes in a fleet's failure rate, silences in its records, bad batches and bad units.

| Module | Holds |
|---|---|
| `reading`, `service` | Dated rows or a ledger, as exposure and failures by day and age |
| `mix` | What size, attributes and record make of each unit |
| `rates`, `scatter` | The rate by age, season and period; how far counts stray from it by chance |
| `steps`, `silences` | The two scans of one series |
| `search` | Their order, over the fleet, its sites and its modes |
| `carriers`, `batches` | Who is behind a change; who fails more than the rest |
| `levels` | How the chance of a false alert is shared out |
| `identity` | Whether two looks found the same thing |
"""
