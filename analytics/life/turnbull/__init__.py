"""Survival from inspections, by nonparametric maximum likelihood (Turnbull 1976)."""
