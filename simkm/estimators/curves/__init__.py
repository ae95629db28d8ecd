"""Estimators of the survival curve within the follow-up."""
