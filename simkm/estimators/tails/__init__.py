"""Estimators that continue the survival curve beyond the follow-up."""
