"""Parametric curves, and accelerated failure time models."""
