"""All that exists only for the folders, digests and names of earlier releases."""
