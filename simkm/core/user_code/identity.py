"""A digest of a user's function, class or object, the same in every process."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib import metadata
from typing import Any

from simkm.core.caching import keep_latest
from simkm.core.user_code.origins import is_library_import
from simkm.core.user_code.stale import forget_stale_work
from simkm.core.user_code.survey import Survey
from simkm.released.digest_2 import IN_FORMAT_2, Digests

# By id: each value that has been hashed inside `own_changes_ignored`, and its digest.
Watched = dict[int, tuple[Any, str]]
_WATCHED: ContextVar[Watched | None] = ContextVar("watched", default=None)
_MOST_REMEMBERED = 128
# By the id of a value and its hash after a run: the value, and its digest before that run.
_BEFORE_A_RUN: dict[tuple[int, str], tuple[Any, str]] = {}


def digest(value: Any) -> str:
    """It covers the user's code and the plain data that `value` can reach, as they are loaded.

    What a function will import of the user's is imported now, and what Numba or `functools.cache`
    kept from before an edit is dropped, so that the code which runs is the code that was hashed.
    """
    return digests(value).format_2 if IN_FORMAT_2.get() else _digest(value)


def digests(value: Any) -> Digests:
    """For what must stay known as it is now, in folders of every format."""
    return Digests.of(value, _digest(value))


@contextmanager
def own_changes_ignored(values: Iterable[Any] = ()) -> Iterator[Watched]:
    """Whatever a function changes while it runs makes it no other.

    A digest passes over the caches and counters that it can tell from the code. This takes care of
    the rest, such as a library's model that is fitted again. It holds for `values`, and for all
    that is hashed inside, each of which is hashed only once.
    """
    watched: Watched = {id(value): (value, _digest(value)) for value in values}
    token = _WATCHED.set(watched)
    try:
        yield watched
    finally:
        _WATCHED.reset(token)
        for value, before in watched.values():
            if (after := Survey(value).digest) != before:
                _BEFORE_A_RUN[id(value), after] = value, before
        keep_latest(_BEFORE_A_RUN, _MOST_REMEMBERED)


def libraries_of(value: Any) -> dict[str, str]:
    """The installed libraries that a user's code imports or uses, with their versions."""
    packages = Survey(value).packages - {"simkm", "__main__", *sys.stdlib_module_names}
    versions: dict[str, str] = {}
    for package in packages:
        with suppress(ImportError, ValueError):
            if is_library_import(package):
                versions |= _versions(package)
    return dict(sorted(versions.items()))


def _digest(value: Any) -> str:
    watched = _WATCHED.get()
    if watched is not None and id(value) in watched:
        return watched[id(value)][1]
    survey = Survey(value)
    forget_stale_work(survey)
    _, found = _BEFORE_A_RUN.get((id(value), survey.digest), (value, survey.digest))
    if watched is not None:
        watched[id(value)] = value, found
    return found


@cache
def _versions(package: str) -> dict[str, str]:
    """By the names under which a package is installed, such as scikit-learn for `sklearn`."""
    with suppress(metadata.PackageNotFoundError):
        return {package: metadata.version(package)}
    # Slow, since it reads the list of every library's files.
    return {name: metadata.version(name) for name in _distributions().get(package, ())}


_distributions = cache(metadata.packages_distributions)
