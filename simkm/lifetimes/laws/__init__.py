"""The laws of a lifetime."""
