"""Calling a user's function of (time, event, grid) on every row of a block."""

import inspect
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.errors import InputError
from simkm.core.user_code.calls import Calls
from simkm.estimators.base import CurveBatch
from simkm.samples.block import Block

_WRONG_SHAPE = "the function must return one value for each time of the grid"
_NO_PROBABILITIES = "these are no survival probabilities, but are scored as such"
_ROUNDING = 1e-9


class OwnCurveBatch(CurveBatch):
    """Curves that a user's function is asked for whenever they are read."""

    def __init__(self, function: Any, arguments: dict[str, Any], block: Block) -> None:
        self.function, self.arguments, self.block, self.calls = function, arguments, block, Calls()

    def quantile(self, p: Floats, strict: bool = False) -> Floats:
        """Not known from values on a grid, and so counted as undefined."""
        return np.full((self.block.rows, p.size), np.nan)

    def failures(self) -> Mapping[int, str]:
        return self.calls.failures

    def warnings(self) -> Mapping[int, str]:
        return self.calls.warnings

    def _checked(self, values: Floats, times: Floats) -> Floats:
        undefined = ~np.isfinite(values)
        values[undefined] = np.nan
        for i in np.flatnonzero(undefined.any(axis=1)).tolist():
            where = times[undefined[i].argmax()]
            self.calls.failures.setdefault(i, f"returned NaN or infinity at time {where:g}")
        outside = np.abs(values - 0.5) > 0.5 + _ROUNDING
        for i in np.flatnonzero(outside.any(axis=1)).tolist():
            value = values[i, outside[i].argmax()]
            self.calls.warnings.setdefault(i, f"returned {value:.3g}: {_NO_PROBABILITIES}")
        for i in np.flatnonzero((np.diff(values) > _ROUNDING).any(axis=1)).tolist():
            self.calls.warnings.setdefault(i, f"returned values that rise: {_NO_PROBABILITIES}")
        return values


class GridFunctionBatch(OwnCurveBatch):
    def survival(self, times: Floats) -> Floats:
        # Copies, since the function may write to its arguments.
        time, event = self.block.target.time.copy(), self.block.target.event.copy()
        values, row = np.full((len(time), times.size), np.nan), np.zeros(1, np.int64)
        loop, arguments = self._loop()
        with self.calls:
            self.calls.row = row
            while row[0] < len(time):
                try:
                    loop(self.function, arguments, time, event, times, values, row)
                except numba.core.errors.NumbaError as error:
                    lines = [line for line in str(error).splitlines() if line.strip()]
                    raise InputError(
                        f"Numba cannot compile the estimator: {' '.join(lines[:6])}"
                    ) from error
                except Exception as error:
                    self.calls.failed(int(row[0]), error)
                    row[0] += 1
        return self._checked(values, times)

    def _loop(self) -> tuple[Callable[..., None], Any]:
        if not is_jitted(self.function):
            return self._call_rows, self.arguments
        bound = inspect.signature(self.function.py_func).bind(None, None, None, **self.arguments)
        bound.apply_defaults()
        return _compiled_loop(), bound.args[3:]

    def _call_rows(
        self,
        function: Any,
        keywords: Any,
        time: Floats,
        event: Bools,
        grid: Floats,
        out: Floats,
        row: Ints,
    ) -> None:
        """Fill `out` from `row` on. After an exception, `row` says where it happened."""
        for i in range(row[0], len(time)):
            returned = function(time[i], event[i], grid.copy(), **keywords)
            values = np.asarray(returned, np.float64)
            if values.size != grid.size:
                raise ValueError(_WRONG_SHAPE)
            if type(returned) is tuple and len(returned) == 2:
                self.calls.warned(f"returned a pair; if it is (estimate, se), {_NO_PROBABILITIES}")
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
