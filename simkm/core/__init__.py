"""What every layer shares: errors, input checks and validated settings."""
