"""Tails beyond the data: their tests, thresholds and fits."""
