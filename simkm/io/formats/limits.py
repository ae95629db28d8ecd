"""The largest files that are read. Each limit is checked before any cell is parsed."""

from simkm.core.errors import InputError

# Lines of a text file, besides one for the header.
MOST_ROWS = 10_000_000
MOST_BYTES = 2 << 30
# As many as Excel allows.
MOST_SHEET_ROWS = 1 << 20
MOST_UNZIPPED_BYTES = 512 << 20
# The header is sought in this many rows, after the comments at the top.
HEAD_ROWS, MOST_COMMENTS_ABOVE = 200, 2000
BLOCK_BYTES = 1 << 20


def too_large(name: str, limit: str) -> InputError:
    return InputError(f"{name} is beyond the limit of {limit}")
