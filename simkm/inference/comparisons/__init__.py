"""Comparisons of groups, with each other or with a known law."""
