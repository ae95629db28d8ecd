"""From "module:name" or "file.py:name" to a function, and back."""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from simkm.core.caching import keep_latest
from simkm.core.errors import InputError
from simkm.core.notes import warn
from simkm.core.user_code.folders import run_file
from simkm.core.user_code.identity import digest, digests
from simkm.core.user_code.origins import name_of

# The key under which a stored config holds an argument that is an array.
ARRAY = "numpy.array"
_REFERENCE = re.compile(r"(.*)#([0-9a-f]{16})", re.DOTALL)
_MOST_REMEMBERED = 256
# What stored configs of this session refer to, by reference, since a lambda cannot be imported.
_REFERRED_TO: dict[str, Any] = {}
# By id, the functions that came from files, each with its "file.py:name".
_FROM_FILES: dict[int, tuple[Any, str]] = {}


def resolve(function: Any) -> Any:
    """A callable as it is, or the one that a name or a `reference` means."""
    if callable(function):
        return function
    if not (match := _REFERENCE.fullmatch(str(function))):
        return _load(str(function))
    name, stored = match.groups()
    if function in _REFERRED_TO:
        found = _REFERRED_TO[function]
    elif "<" in name or name.startswith("object of "):
        raise InputError(f"{name} belonged to another Python session: give the study itself")
    else:
        found = _load(name)
    if stored not in digests(found):
        warn(f"{name} has changed since this config was stored, or Python has")
    return found


def reference(value: Any) -> str:
    """How a stored config names a user's function or object: "place:name#digest"."""
    if id(value) in _FROM_FILES:
        name = _FROM_FILES[id(value)][1]
    elif hasattr(value, "__qualname__"):
        name = name_of(value)
    else:
        # An instance goes by the name of its class, which could be imported but is another thing.
        name = f"object of {name_of(value)}"
    text = f"{name}#{digest(value)}"
    _REFERRED_TO.pop(text, None)
    _REFERRED_TO[text] = value
    keep_latest(_REFERRED_TO, _MOST_REMEMBERED)
    return text


def with_references_resolved(value: Any) -> Any:
    """Stored arguments, with the objects that they refer to."""
    if type(value) is dict and ARRAY in value:
        return np.array(value[ARRAY])
    if type(value) is dict:
        return {name: with_references_resolved(item) for name, item in value.items()}
    if type(value) is list:
        return [with_references_resolved(item) for item in value]
    return resolve(value) if is_reference(value) else value


def is_function(value: Any) -> bool:
    """Whether a config's value is a function, or names one as "file.py:name" does."""
    return callable(value) or (isinstance(value, str) and ":" in value)


def is_reference(value: Any) -> bool:
    return isinstance(value, str) and _REFERENCE.fullmatch(value) is not None


def is_same_code(ours: str, stored: str) -> bool:
    """Of two references. A file may have moved, so only the digests count."""
    our_digest, stored_digest = ours.rpartition("#")[2], stored.rpartition("#")[2]
    if our_digest == stored_digest:
        return True
    return ours in _REFERRED_TO and stored_digest in digests(_REFERRED_TO[ours])


def file_of(place: str) -> Path:
    return Path(place if place.endswith(".py") else f"{place.replace('.', '/')}.py")


def _load(text: str) -> Any:
    place, _, name = text.rpartition(":")
    if not place:
        raise InputError(f"a function is written module:name or file.py:name, not {text!r}")
    path = file_of(place)
    is_file = place.endswith(".py") or path.is_file()
    try:
        names = vars(run_file(path.resolve()) if is_file else import_module(place))
    except Exception as error:
        raise InputError(f"cannot load {place}: {type(error).__name__}: {error}") from error
    if not callable(function := names.get(name)):
        raise InputError(f"{place} has no function {name!r}")
    if is_file:
        _FROM_FILES[id(function)] = function, f"{path.resolve()}:{name}"
    return function
