"""What a measure works with, from its questions to its variables."""
