"""What a run claims a folder for, and how two such claims differ."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from simkm.core import user_code
from simkm.core.errors import InputError
from simkm.released.digest_1 import released_digest

# Keys of a stored config that only say how far a run goes.
EXTENT = ("replicates", "target_mcse", "target_variable", "max_replicates")


@dataclass(frozen=True)
class Claim:
    """Two runs have the same `fingerprint` exactly when one can continue the other's work.

    Format 1 saw less of a user's own code, and knew such a run by its `released_fingerprint`.
    Format 2 hashed that code in another way, which gives `format_2_fingerprint`.
    """

    fingerprint: str
    config: dict[str, Any]
    released_fingerprint: str
    format_2_fingerprint: str = ""

    def accepts(self, stored_fingerprint: str) -> bool:
        released = self.released_fingerprint, self.format_2_fingerprint
        return stored_fingerprint in (self.fingerprint, *released)


def first_difference(ours: dict[str, Any], theirs: dict[str, Any]) -> str:
    unseen = "the order of its keys, a true value, or code or a file that it reads has changed"
    return next(differences(ours, theirs), unseen)


def differences(ours: dict[str, Any], theirs: dict[str, Any]) -> Iterator[str]:
    """Each key at which two stored configs differ in a way that matters, in words."""
    harmless = dict.fromkeys((*EXTENT, "name", "description"))
    return _differences(ours | harmless, theirs | harmless, "")


def _differences(ours: Any, theirs: Any, key: str) -> Iterator[str]:
    if isinstance(ours, dict) and isinstance(theirs, dict):
        if "digest" in theirs and user_code.is_reference(ours.get("function")):
            ours = ours | {
                "function": theirs.get("function"),
                "digest": _released(ours["function"]),
            }
        for name in ours | theirs:
            yield from _differences(ours.get(name), theirs.get(name), f"{key}.{name}".lstrip("."))
    elif user_code.is_reference(ours) and user_code.is_reference(theirs):
        if not user_code.is_same_code(ours, theirs):
            yield f"the code of {key.removesuffix('.function')} has changed"
    elif ours != theirs and key.endswith(".digest"):
        yield f"the code of {key.removesuffix('.digest')} has changed"
    elif ours != theirs:
        yield f"{key} is {json.dumps(theirs)[:60]} there and {json.dumps(ours)[:60]} here"


def _released(reference: str) -> str | None:
    """The digest that format 1 stored beside a function's name."""
    try:
        return released_digest(user_code.resolve(reference))
    except InputError:
        return None
