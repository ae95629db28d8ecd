"""Errors that the command line shows as one line, and help in wording them."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """The user's data, config or command is at fault. The command line exits with status 2."""


class RunError(RuntimeError):
    """The machine let a valid run down. The command line exits with status 1."""


class TimeLimit(RunError):
    """`max_time` ended a run, whose progress is saved. The command line exits with status 75."""


class Interrupted(KeyboardInterrupt):
    """A signal ended a run, whose progress is saved."""

    def __init__(self, message: str = "", signal: int = 2) -> None:
        super().__init__(message)
        self.signal = signal


def raise_first(failures: Mapping[int, str]) -> None:
    """What a study counts as a failure is an error in a single fit."""
    for reason in failures.values():
        raise InputError(reason)


def suggestion(name: object, known: Iterable[object]) -> str:
    """The end of a message about an unknown name: the nearest known one, or all of them."""
    names = sorted(map(str, known))
    nearest = get_close_matches(str(name), names, n=1, cutoff=0.7)
    if nearest:
        return f"did you mean {nearest[0]!r}?"
    return f"choose from {', '.join(names)}" if names else "there is none to choose from"


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the module {module}: install simkm with its [{extra}] extra"
        ) from error
