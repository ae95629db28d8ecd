"""Dropping what Numba compiled, and what `functools.cache` kept, from before an edit.

Neither notices that a helper or a constant has changed, so both would go on giving old answers.
"""

import gc
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any
from weakref import WeakKeyDictionary

from simkm.core.user_code.origins import is_own, package_of
from simkm.core.user_code.survey import Survey, wrapped_by

_LAST_DIGEST: WeakKeyDictionary[Any, str] = WeakKeyDictionary()


def is_compiled(value: Any) -> bool:
    """Whether it is a function of the user's under `numba.jit`."""
    return package_of(value) == "numba" and hasattr(type(value), "recompile") and _wraps_own(value)


def is_memoised(value: Any) -> bool:
    """Whether it is a function of the user's under `functools.cache` or `lru_cache`."""
    is_cache = package_of(value) == "functools" and hasattr(type(value), "cache_clear")
    return is_cache and _wraps_own(value)


def forget_stale_work(survey: Survey, done: set[int] | None = None) -> None:
    done = set() if done is None else done
    for wrapper in survey.wrappers.values():
        if id(wrapper) not in done and (is_compiled(wrapper) or is_memoised(wrapper)):
            done.add(id(wrapper))
            # First those that it calls, since Numba builds them in.
            forget_stale_work(inner := Survey(wrapper), done)
            # A function that no longer compiles says so when it is called.
            with suppress(Exception):
                _bring_up_to_date(wrapper, inner.digest)


def _bring_up_to_date(wrapper: Any, digest: str) -> None:
    last, _LAST_DIGEST[wrapper] = _LAST_DIGEST.get(wrapper), digest
    if last == digest:
        return
    if is_memoised(wrapper):
        if last is not None:
            wrapper.cache_clear()
    elif wrapper.stats.cache_path is None:
        if last is not None:
            _compile_again(wrapper)
    else:
        # With cache=True the compiled code outlives the process, and so must its digest.
        file = Path(wrapper.py_func.__code__.co_filename)
        stamp = Path(wrapper.stats.cache_path, f"{file.stem}.{wrapper.__name__}.simkm")
        if last is not None or not stamp.exists() or stamp.read_text("ascii") != digest:
            _compile_again(wrapper)
            stamp.write_text(digest, "ascii")


def _compile_again(compiled: Any) -> None:
    """It is also built into each compiled function that has had it as an argument."""
    import numba

    was_used = bool(compiled.signatures)
    compiled.recompile()
    if not was_used:
        return
    its_type = numba.typeof(compiled)
    for other in [x for x in gc.get_objects() if type(x) is type(compiled)]:
        if any(its_type in signature for signature in other.signatures):
            # It starts afresh even if an argument of long ago is gone.
            with suppress(Exception):
                other.recompile()


def _wraps_own(value: Any) -> bool:
    wrapped = wrapped_by(value)
    while isinstance(wrapped, FunctionType) and not is_own(wrapped):
        wrapped = wrapped_by(wrapped)
    return isinstance(wrapped, FunctionType)
