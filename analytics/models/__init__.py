"""Distributions, the censored likelihood, the maximiser, and fitted models."""
