"""A user's function of (time, event, grid), which gives the survival curve of one sample."""

import inspect
from collections.abc import Callable
from dataclasses import field
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.errors import InputError
from simkm.own.curves import NO_PROBABILITIES, OwnCurveBatch
from simkm.own.returns import as_floats
from simkm.parts.method import CurveEstimator
from simkm.samples.block import Block

_WRONG_SHAPE = "the function must return one value for each time of the grid"


class GridFunction(CurveEstimator):
    function: Any
    arguments: dict[str, Any] = field(default_factory=dict)

    _is_slow = _is_open_ended = True

    def _fit(self, block: Block) -> "GridFunctionBatch":
        return GridFunctionBatch(self.function, self.arguments, block)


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
        return self.checked(values, times)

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
            values = as_floats(returned)
            if values.size != grid.size:
                raise ValueError(_WRONG_SHAPE)
            if type(returned) is tuple and len(returned) == 2:
                self.calls.warned(f"returned a pair; if it is (estimate, se), {NO_PROBABILITIES}")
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
