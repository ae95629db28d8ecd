"""Matplotlib figures. They take curves and datasets, and compute no estimate."""
