"""Cox regression: hazard ratios by partial likelihood."""
