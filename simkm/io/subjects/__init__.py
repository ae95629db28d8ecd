"""From a table to subjects, with their times, events and groups."""
