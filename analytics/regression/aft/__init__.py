"""Accelerated failure time regression: a life distribution whose scale depends on attributes."""
