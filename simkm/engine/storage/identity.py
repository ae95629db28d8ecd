"""What a folder knows a study by, and how two studies differ."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from simkm.core import user_code
from simkm.released.stored_files import as_format_1_named

# Keys of a stored config that only say how far a run goes.
EXTENT = ("replicates", "target_mcse", "target_variable", "max_replicates")
_MOST_NAMED = 8
_UNSEEN = "the order of its keys, a true value, or code or a file that it reads has changed"


@dataclass(frozen=True)
class StudyIdentity:
    """Two studies have the same `fingerprint` exactly when they give the same result.

    `earlier` are its fingerprints in the earlier formats, which hashed a user's code otherwise.
    """

    fingerprint: str
    config: dict[str, Any]
    earlier: tuple[str, ...] = ()

    def accepts(self, stored_fingerprint: str) -> bool:
        return stored_fingerprint == self.fingerprint or stored_fingerprint in self.earlier

    def changes_since(self, stored: "StudyIdentity") -> list[str]:
        """In words; none if this study continues the stored one."""
        if self.accepts(stored.fingerprint):
            return []
        return list(dict.fromkeys(differences(self.config, stored.config))) or [_UNSEEN]

    def goes_as_far_as(self, config: dict[str, Any]) -> bool:
        return all(config.get(key) == self.config.get(key) for key in EXTENT)


def in_words(changes: list[str]) -> str:
    more = f"; and {len(changes) - _MOST_NAMED} more" if len(changes) > _MOST_NAMED else ""
    return "; ".join(changes[:_MOST_NAMED]) + more


def differences(ours: dict[str, Any], theirs: dict[str, Any]) -> Iterator[str]:
    """Each key at which two stored configs differ in a way that matters, in words."""
    harmless = dict.fromkeys((*EXTENT, "name", "description"))
    return _differences(ours | harmless, theirs | harmless, "")


def _differences(ours: Any, theirs: Any, key: str) -> Iterator[str]:
    if key in ("estimators", "measures", "scenarios"):
        ours, theirs = ({} if entries is None else entries for entries in (ours, theirs))
    if isinstance(ours, dict) and isinstance(theirs, dict):
        yield from _differences_within(as_format_1_named(ours, theirs), theirs, key)
    elif user_code.is_reference(ours) and user_code.is_reference(theirs):
        if not user_code.is_same_code(ours, theirs):
            yield f"the code of {key.removesuffix('.function')} has changed"
    elif ours == theirs:
        return
    elif key.endswith(".digest"):
        yield f"the code of {key.removesuffix('.digest')} has changed"
    elif theirs is None and (isinstance(ours, dict) or key.startswith("estimators.")):
        yield f"{key} is new"
    elif ours is None and (isinstance(theirs, dict) or key.startswith("estimators.")):
        yield f"{key} is dropped"
    else:
        yield f"{key} is {json.dumps(theirs)[:60]} there and {json.dumps(ours)[:60]} here"


def _differences_within(ours: dict[str, Any], theirs: dict[str, Any], key: str) -> Iterator[str]:
    is_versioned = ours.get("version") is not None and theirs.get("version") is not None
    for name in ours | theirs:
        if name != "function" or not is_versioned:
            yield from _differences(ours.get(name), theirs.get(name), f"{key}.{name}".lstrip("."))
    is_reordered = ours.keys() == theirs.keys() and list(ours) != list(theirs)
    if key == "estimators" and is_reordered:
        yield "the estimators are in another order"
