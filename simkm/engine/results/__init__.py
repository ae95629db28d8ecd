"""Assemble: from summaries to a dataset, and from a sweep or its parts to one result."""
