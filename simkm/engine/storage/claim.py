"""What a run claims a folder for, and how two such claims differ."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

# Keys of a stored config that only say how far a run goes.
EXTENT = ("replicates", "target_mcse", "target_variable", "max_replicates")


@dataclass(frozen=True)
class Claim:
    """Two runs have the same `fingerprint` exactly when one can continue the other's work."""

    fingerprint: str
    config: dict[str, Any]


def first_difference(ours: dict[str, Any], theirs: dict[str, Any]) -> str:
    harmless = dict.fromkeys((*EXTENT, "name", "description"))
    found = differences(ours | harmless, theirs | harmless)
    return next(found, "the order of its keys, or a file that it reads, has changed")


def differences(ours: Any, theirs: Any, key: str = "") -> Iterator[str]:
    """Each key at which two stored configs differ, in words."""
    if isinstance(ours, dict) and isinstance(theirs, dict):
        for name in ours | theirs:
            yield from differences(ours.get(name), theirs.get(name), f"{key}.{name}".lstrip("."))
    elif ours != theirs and key.endswith(".digest"):
        yield f"the code of {key.removesuffix('.digest')} has changed"
    elif ours != theirs:
        yield f"{key} is {json.dumps(theirs)[:60]} there and {json.dumps(ours)[:60]} here"
