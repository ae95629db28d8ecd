"""The designs of a study share a few laws, so what is slow to work out is kept by their content."""

from collections.abc import Callable, Hashable, Mapping
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


def remembered(most: int) -> Callable[[_Function], _Function]:
    """Keep the answers to the `most` latest arguments: numbers, and laws or schemes."""

    def decorate(function: _Function) -> _Function:
        @lru_cache(maxsize=most)
        def place_of(key: Hashable) -> list[Any]:
            return []

        @wraps(function)
        def remembering(*arguments: Any) -> Any:
            if (key := key_of(arguments)) is None:
                return function(*arguments)
            if not (place := place_of(key)):
                place.append(function(*arguments))
            return place[0]

        return cast(_Function, remembering)

    return decorate


def key_of(value: Any) -> Hashable | None:
    """A law, a scheme or what they hold, as nested tuples; None if a part has no key."""
    if isinstance(value, type):
        return value
    if isinstance(value, Mapping):
        value = [*value.items()]
    if not isinstance(value, list | tuple):
        return getattr(value, "_content_key", (value,))
    keys = tuple(map(key_of, value))
    return None if None in keys else keys
