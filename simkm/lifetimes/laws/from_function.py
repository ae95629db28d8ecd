"""A lifetime given by a user's function of time: its hazard, cumulative hazard or survival."""

import hashlib
import warnings
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from simkm.core import user_code
from simkm.core.arrays import Floats
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.core.settings import kinds_of
from simkm.lifetimes.base import ADAPTERS, Lifetime
from simkm.lifetimes.numerics.tabulation import (
    HazardTable,
    table_of_cumulative_hazard,
    table_of_hazard,
)
from simkm.released.digest_2 import Digests

_SOME_TIMES = np.geomspace(0.013, 1300, 11)


@dataclass(eq=False)
class _OnArrays:
    """A function of a number or of an array, called on arrays. Where it fails, it is NaN."""

    function: Callable[..., Any]
    arguments: dict[str, Any]
    takes_arrays: bool = True
    failures: dict[float, str] = field(default_factory=dict)

    def __call__(self, times: Floats) -> Floats:
        if self.takes_arrays and times.size > 1:
            try:
                values = np.asarray(self.function(times.flatten(), **self.arguments))
                return values.astype(np.float64, casting="same_kind").reshape(times.shape)
            except Exception:
                self.takes_arrays = False
        return np.reshape([self._at(time) for time in times.flat], times.shape)

    def _at(self, time: np.float64) -> float:
        # A function that was written for arrays may not take a number, and the other way round.
        for given in (time, np.array([time])):
            try:
                return float(np.asarray(self.function(given, **self.arguments)).item())
            except Exception as error:
                self.failures.setdefault(float(time), f"{type(error).__name__}: {error}")
                if isinstance(error, ArithmeticError):
                    break
        return np.nan


class _FromFunction(Lifetime):
    function: Any
    arguments: dict[str, bool | int | float | str] = field(default_factory=dict)

    def _check(self) -> None:
        object.__setattr__(self, "function", user_code.resolve(self.function))
        if problem := user_code.misfit(self.function, 1, self.arguments):
            raise InputError(
                f"the {self._meaning} must take a time, and then its arguments by name: {problem}"
            )
        # Read now, so that the law stays what it is if the function's variables change later.
        _ = self._table

    @property
    def _meaning(self) -> str:
        return f"{self.kind.replace('_', ' ')} function"

    @cached_property
    def _digests(self) -> Digests:
        return user_code.digests(self.function)

    @cached_property
    def _table(self) -> HazardTable:
        key = type(self), id(self.function), self._digests, repr(self.arguments)
        return _shared_table(_Reading((*key, self._some_values()), self._read_table))

    @cached_property
    def _content_key(self) -> Hashable:
        """The table is the law, whatever the function may have read to make it."""
        table = self._table
        return hashlib.sha256(np.r_[table.edges, table.powers.ravel(), table.final]).digest()

    def _some_values(self) -> bytes:
        """The function may read a file, which no digest sees."""
        with warnings.catch_warnings(action="ignore"), suppress(InputError):
            return _OnArrays(self.function, self.arguments)(_SOME_TIMES.copy()).tobytes()
        return b""

    def _read_table(self) -> HazardTable:
        function = _OnArrays(self.function, self.arguments)
        try:
            # It is tried at times far from those that it was written for.
            with warnings.catch_warnings(action="ignore"):
                return self._tabulated(function)
        except InputError as error:
            last = "".join(f" ({reason})" for reason in [*function.failures.values()][-1:])
            raise InputError(f"this is no {self._meaning}: {error}{last}") from None

    def _tabulated(self, function: _OnArrays) -> HazardTable:
        raise NotImplementedError

    def _identity(self) -> dict[str, Any]:
        # Code differs between versions of Python, and the law that it describes does not.
        levels = min(self._table.final, 3.0) * np.array([0.0271, 0.2317, 0.8593])
        times = [f"{time:.4g}" for time in self._time_at_hazard(levels)]
        return {"times": times, "arguments": self.arguments}

    def _content(self) -> dict[str, Any]:
        return self._identity() | {"digest": self._digests.in_force}

    def _cumulative_hazard(self, times: Floats) -> Floats:
        return self._table.cumulative_hazard(times)

    def _time_at_hazard(self, hazard: Floats) -> Floats:
        return self._table.time_at_hazard(hazard)


@dataclass(frozen=True)
class _Reading:
    """Equal for the same function object, unchanged, with the same meaning and arguments."""

    key: tuple[Any, ...]
    read: Callable[[], HazardTable] = field(compare=False)


@lru_cache(maxsize=32)
def _shared_table(reading: _Reading) -> HazardTable:
    """A study builds its lifetime anew for each design point."""
    return reading.read()


class FromHazard(_FromFunction, kind="hazard"):
    """The law with your hazard function of time and of its `arguments`.

    Parameters
    ----------
    function : callable or str
        It takes a number or an array. In YAML it is "file.py:name" or "module:name". If its
        integral stays finite, some subjects never die. A spike that is narrower than about a
        thousandth of its time can go unseen: give the cumulative hazard of such a law.
    arguments : dict
        Keywords for the function. In a study, a list of values is a factor.

    Examples
    --------
    >>> from simkm.lifetimes import FromHazard
    >>> law = FromHazard(function=lambda t, slope: slope * t, arguments={"slope": 2})
    >>> round(law.cumulative_hazard(3), 6)
    9.0
    """

    def _tabulated(self, function: _OnArrays) -> HazardTable:
        return table_of_hazard(function)


class FromCumulativeHazard(_FromFunction, kind="cumulative_hazard"):
    """The law with your cumulative hazard function of time and of its `arguments`.

    Parameters
    ----------
    function : callable or str
        As for `FromHazard`. It starts at 0 and never falls, and it may jump.
    arguments : dict
        Keywords for the function. In a study, a list of values is a factor.

    Examples
    --------
    >>> from simkm.lifetimes import FromCumulativeHazard
    >>> round(FromCumulativeHazard(function=lambda t: t**2).quantile(0.5), 6)
    0.832555
    """

    def _tabulated(self, function: _OnArrays) -> HazardTable:
        return table_of_cumulative_hazard(function, from_survival=False)


class FromSurvival(_FromFunction, kind="survival"):
    """The law with your survival function of time and of its `arguments`.

    Parameters
    ----------
    function : callable or str
        As for `FromHazard`. It starts at 1 and never rises, and it may jump. The level that it
        settles at is the share who never die.
    arguments : dict
        Keywords for the function. In a study, a list of values is a factor.

    Examples
    --------
    >>> from simkm.lifetimes import FromSurvival
    >>> round(FromSurvival(function=lambda t: 1 / (1 + t)).quantile(0.9), 6)
    9.0
    """

    def _tabulated(self, function: _OnArrays) -> HazardTable:
        def cumulative_hazard(times: Floats) -> Floats:
            survival = function(times)
            if (negative := (survival < -1e-9) & (times > 1e-9)).any():
                raise InputError(f"it is negative at time {times[negative].min():.4g}")
            return -np.log(np.maximum(survival, 0.0))

        return table_of_cumulative_hazard(cumulative_hazard, from_survival=True)


def _short_form_in_full(value: Any) -> Any:
    """{hazard: f} is {kind: hazard, function: f}, and so for the other two."""
    kinds = kinds_of(_FromFunction)
    if callable(value) and not isinstance(value, type):
        forms = " or ".join(f"{{{kind!r}: f}}" for kind in kinds)
        raise InputError(f"a function f is a lifetime only with its meaning: {forms}")
    keys = [kind for kind in kinds if isinstance(value, Mapping) and kind in value]
    if not keys:
        return value
    if len(keys) > 1:
        raise InputError(f"give a law by one function, not by both {keys[0]} and {keys[1]}")
    rest = {key: item for key, item in value.items() if key not in keys}
    return {"kind": keys[0], "function": value[keys[0]], **rest}


ADAPTERS.append(_short_form_in_full)
