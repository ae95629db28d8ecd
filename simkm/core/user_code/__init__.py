"""A user's code: found by name, recognised by content, sent to workers, and called with care."""

from simkm.core.user_code.identity import digest, digests, libraries_of, own_changes_ignored
from simkm.core.user_code.loading import (
    ARRAY,
    file_of,
    is_function,
    is_reference,
    is_same_code,
    reference,
    resolve,
    with_references_resolved,
)
from simkm.core.user_code.origins import name_of
from simkm.core.user_code.shipping import pack, unpack
from simkm.core.user_code.signatures import defaults_of, misfit, parameters_of, taken_by

__all__ = [
    "ARRAY",
    "defaults_of",
    "digest",
    "digests",
    "file_of",
    "is_function",
    "is_reference",
    "is_same_code",
    "libraries_of",
    "misfit",
    "name_of",
    "own_changes_ignored",
    "pack",
    "parameters_of",
    "reference",
    "resolve",
    "taken_by",
    "unpack",
    "with_references_resolved",
]
