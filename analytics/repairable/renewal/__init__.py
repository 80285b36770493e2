"""Kijima's virtual-age models of imperfect repair."""
