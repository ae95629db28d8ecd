"""From design points to a complete, frozen plan."""
