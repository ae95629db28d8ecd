"""The designs of a study share a few laws, so what is slow to work out is kept by their content."""

from collections.abc import Callable, Hashable
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

from simkm.core.settings import Settings, is_users_class, keys_of

_Function = TypeVar("_Function", bound=Callable[..., Any])


def remembered(most: int) -> Callable[[_Function], _Function]:
    """Keep the answers to the `most` latest arguments: numbers, and laws or schemes."""

    def decorate(function: _Function) -> _Function:
        @lru_cache(maxsize=most)
        def place_of(key: Hashable) -> list[Any]:
            return []

        @wraps(function)
        def remembering(*arguments: Any) -> Any:
            key = tuple(getattr(x, "_content_key", x) for x in arguments)
            if None in key:
                return function(*arguments)
            if not (place := place_of(key)):
                place.append(function(*arguments))
            return place[0]

        return cast(_Function, remembering)

    return decorate


def holds_users_class(value: Any) -> bool:
    """A user's subclass may read anything, so that equal fields do not make it the same law."""
    if isinstance(value, Settings):
        fields = tuple(getattr(value, key) for key in keys_of(type(value)))
        return is_users_class(type(value)) or holds_users_class(fields)
    return isinstance(value, tuple) and any(map(holds_users_class, value))
