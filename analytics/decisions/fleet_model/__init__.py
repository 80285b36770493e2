"""The model of a fleet of unlike units: hazard = size x curve(age) x attributes x own record.

| Module | Holds |
|---|---|
| `factors` | The factors by name, and which the user forces or forbids |
| `traits`, `leakage` | Attributes as they come, turned into levels and sizes; those that give the outcome away |
| `history` | Stretches of service with their traits and, if known, their dates |
| `selection` | Which factors earn their place, and the fit |
| `model` | The fitted model |

A forecast multiplies it by the recent level and the season: see `forecasting.calendar`.
"""
