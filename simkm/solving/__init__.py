"""Solving a study for one of its keys, by ordinary runs at well-chosen values of that key."""
