"""Random numbers, lifetimes and resamples."""
