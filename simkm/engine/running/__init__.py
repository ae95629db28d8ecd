"""Run: from a plan to tasks, and from their answers to merged summaries."""
