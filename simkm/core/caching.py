"""A cached property that threads do not queue for, and other ways to remember work."""

import functools
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

_Value = TypeVar("_Value")

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        """Python 3.11 holds one lock for all instances, so one worker at a time could fit."""

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            instance.__dict__[self.attrname] = value = self.func(instance)
            return value


def built(make: Callable[..., _Value], /, **settings: Any) -> _Value:
    """`make(**settings)`, which must be frozen, or else what an equal call gave before.

    A user's function calls a fit with the same settings in every replicate, and checking them
    takes as long as a small fit.
    """
    for value in settings.values():
        if value is not None and type(value) not in (str, float, int):
            return make(**settings)
    return _remembered(make, **settings)  # type: ignore[no-any-return]


@functools.lru_cache(maxsize=256, typed=True)
def _remembered(make: Any, /, **settings: Any) -> Any:
    return make(**settings)


def keep_latest(remembered: dict[Any, Any], most: int) -> None:
    """Drop all but the last entries. Another thread may be dropping them too."""
    for oldest in list(remembered)[:-most]:
        remembered.pop(oldest, None)


__all__ = ["built", "cached_property", "keep_latest"]
