"""A user's function of (time, event, grid) as an estimator."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import field
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from simkm.core import user_code
from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.errors import InputError
from simkm.estimators.base import CurveBatch, CurveEstimator
from simkm.samples.block import Block, Samples


class FunctionBatch(CurveBatch):
    """Calls the function for each row whenever the curves are read, and notes what goes wrong."""

    def __init__(self, function: Any, arguments: dict[str, Any], samples: Samples) -> None:
        self.function, self.arguments, self.samples = function, arguments, samples
        self._failures: dict[int, str] = {}

    def survival(self, times: Floats) -> Floats:
        # Copies, since the function may write to its arguments.
        time, event = self.samples.time.copy(), self.samples.event.copy()
        values, row = np.full((len(time), times.size), np.nan), np.zeros(1, np.int64)
        loop, arguments = self._loop()
        while row[0] < len(time):
            try:
                loop(self.function, arguments, time, event, times, values, row)
            except numba.core.errors.NumbaError as error:
                lines = [line for line in str(error).splitlines() if line.strip()]
                raise InputError(
                    f"Numba cannot compile the estimator: {' '.join(lines[:6])}"
                ) from error
            except Exception as error:
                self._failures.setdefault(int(row[0]), f"{type(error).__name__}: {error}")
                row[0] += 1
        undefined = ~np.isfinite(values)
        values[undefined] = np.nan
        for i in np.flatnonzero(undefined.any(axis=1)).tolist():
            where = times[undefined[i].argmax()]
            self._failures.setdefault(i, f"returned NaN or infinity at time {where:g}")
        return values

    def _loop(self) -> tuple[Callable[..., None], Any]:
        if not is_jitted(self.function):
            return _call_rows, self.arguments
        bound = inspect.signature(self.function.py_func).bind(None, None, None, **self.arguments)
        bound.apply_defaults()
        return _compiled_loop(), bound.args[3:]

    def quantile(self, p: Floats, strict: bool = False) -> Floats:
        """Not known from values on a grid, and so counted as undefined."""
        return np.full((self.samples.rows, p.size), np.nan)

    def failures(self) -> Mapping[int, str]:
        return self._failures


_WRONG_SHAPE = "the function must return one value for each time of the grid"


def _call_rows(
    function: Any, keywords: Any, time: Floats, event: Bools, grid: Floats, out: Floats, row: Ints
) -> None:
    """Fill `out` from `row` on. After an exception, `row` says where it happened."""
    for i in range(row[0], len(time)):
        values = np.asarray(function(time[i], event[i], grid.copy(), **keywords), np.float64)
        if values.size != grid.size:
            raise ValueError(_WRONG_SHAPE)
        out[i] = values.ravel()
        row[0] += 1


@cache
def _compiled_loop() -> Callable[..., None]:
    """The same without Python. It depends on the function's type, so no disk cache can hold it."""

    def call_rows(
        function: Any, rest: Any, time: Floats, event: Bools, grid: Floats, out: Floats, row: Ints
    ) -> None:
        for i in range(row[0], len(time)):
            values = np.asarray(function(time[i], event[i], grid.copy(), *rest)).ravel()
            if values.size != grid.size:
                raise ValueError(_WRONG_SHAPE)
            for j in range(grid.size):
                out[i, j] = values[j]
            row[0] += 1

    return numba.njit(nogil=True)(call_rows)


class Function(CurveEstimator, kind="function"):
    """Your function(time, event, grid, **arguments), which returns the survival curve on the grid.

    In YAML, `function` is "module:name" or "file.py:name".
    """

    function: Any
    arguments: dict[str, bool | int | float | str] = field(default_factory=dict)
    # A hash of the function's code. With it, a stored config can be read without that code.
    digest: str | None = None

    def _check(self) -> None:
        if self.digest is None:
            object.__setattr__(self, "function", user_code.resolve(self.function))
            object.__setattr__(self, "digest", user_code.digest(self.function))
        if callable(self.function):
            self._check_signature()

    def _check_signature(self) -> None:
        try:
            signature = inspect.signature(getattr(self.function, "py_func", self.function))
            signature.bind(None, None, None, **self.arguments)
        except TypeError as error:
            raise InputError(f"the function must take (time, event, grid): {error}") from None
        except ValueError:
            pass  # Some compiled functions do not tell their signature.

    def _identity(self) -> dict[str, Any]:
        return {"digest": self.digest, "arguments": self.arguments}

    def _fit(self, block: Block) -> FunctionBatch:
        function = user_code.resolve(self.function)
        if function is not self.function and user_code.digest(function) != self.digest:
            raise InputError(f"{self.function} has changed since this config was stored")
        return FunctionBatch(function, self.arguments, block.target)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, (user_code.pack(self._given()),)


def _unpack(packed: bytes) -> Function:
    return Function(**user_code.unpack(packed))
