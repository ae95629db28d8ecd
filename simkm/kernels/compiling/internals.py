"""Numba's private names only save time, so simkm goes on without any that a later Numba lacks."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import numba

from simkm.core.notes import note

# A variable of the environment, so that worker processes do not repeat the note.
_NOTED = "SIMKM_NUMBA_NOTED"


@contextmanager
def optional_internals() -> Iterator[None]:
    """Leave the block at a name that is gone, or a call whose arguments have changed."""
    try:
        yield
    except (ImportError, AttributeError, TypeError) as error:
        if _NOTED not in os.environ:
            os.environ[_NOTED] = "1"
            cause = str(error).partition(" (")[0]
            note(
                f"Numba {numba.__version__} differs from the versions that simkm knows ({cause}), "
                "so simkm uses its public interface, which is slower"
            )


def require(owner: object, *names: str) -> None:
    """Fail now, and not in the middle of compiling, if `owner` lacks one of these."""
    for name in names:
        getattr(owner, name)
