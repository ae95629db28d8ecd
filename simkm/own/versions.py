"""A user's word in place of a digest of their code."""

from typing import Any

from simkm.core import user_code

Version = int | float | str | None


def code_of(function: Any, version: Version) -> Any:
    """What a fingerprint takes for the function. Its name tells apart two of one version."""
    if version is None:
        return function
    return [user_code.name_of(function).rpartition(":")[2], str(version)]
