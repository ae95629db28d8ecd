"""A user's code: found by name, recognised by content, sent to workers, and called with care."""

from simkm.core.user_code.identity import digest, own_changes_ignored
from simkm.core.user_code.loading import (
    file_of,
    is_reference,
    reference,
    resolve,
    with_references_resolved,
)
from simkm.core.user_code.origins import name_of
from simkm.core.user_code.shipping import pack, unpack

__all__ = [
    "digest",
    "file_of",
    "is_reference",
    "name_of",
    "own_changes_ignored",
    "pack",
    "reference",
    "resolve",
    "unpack",
    "with_references_resolved",
]
