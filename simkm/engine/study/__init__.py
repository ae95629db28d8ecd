"""Describe: from YAML and overrides to a frozen plan."""
