"""A user's function of one replicate, once a trial has shown whether it gives a curve."""

from collections.abc import Callable
from dataclasses import field
from functools import partial
from typing import Any

import numpy as np

from simkm.core.arrays import Bools, Floats
from simkm.core.errors import InputError
from simkm.core.user_code.calls import Calls
from simkm.estimators.answers import FIELDS, has_a_number, read_curve, read_scalars
from simkm.estimators.base import CurveEstimator, ScalarBatch, ScalarEstimator
from simkm.estimators.function_curves import OwnCurveBatch
from simkm.kernels.numerics.percentiles import percentile_limits
from simkm.samples.drawn import DrawnBlock
from simkm.samples.replicate import DrawnColumns, Replicate


class OwnScalars(ScalarEstimator):
    """`unnamed` is the parameter to which a bare number belongs."""

    function: Any
    arguments: dict[str, Any] = field(default_factory=dict)
    grid: Any
    true_values: dict[str, Any]
    unnamed: str | None
    has_limits: bool

    _handles_entry = _is_own = True

    def _truth(self, scenario: Any) -> dict[str, float]:
        return self.true_values

    def _fit(self, block: Any) -> "OwnScalarBatch":
        places: dict[str | None, int] = {name: i for i, name in enumerate(self.true_values)}
        if self.unnamed is not None:
            places[None] = places[self.unnamed]
        values = {name: np.full((block.rows, len(self.true_values)), np.nan) for name in FIELDS}
        values["pvalue"] = np.full((block.rows, 1), np.nan)
        has_limits = np.zeros((block.rows, 1), bool)
        with Calls() as calls:
            for row in range(block.rows):
                calls.row = row
                try:
                    answer = self.function(block.replicate(row, self.grid), **self.arguments)
                    _enter(read := read_scalars(answer), values, places, row)
                    has_limits[row] = "lower" in read
                except Exception as error:
                    calls.failed(row, error)
        for array in values.values():
            array[list(calls.failures)] = np.nan
        return OwnScalarBatch(values, has_limits | self.has_limits, calls)


def _enter(read: Any, values: dict[str, Floats], places: dict[str | None, int], row: int) -> None:
    if not has_a_number(read):
        raise InputError("it returned NaN")
    for name, numbers in read.items():
        for parameter, number in numbers.items():
            if name != "pvalue" and parameter not in places:
                raise InputError(f"it returned {parameter or name}, unlike on the first replicate")
            values[name][row, 0 if name == "pvalue" else places[parameter]] = number


class OwnScalarBatch(ScalarBatch):
    def __init__(self, values: dict[str, Floats], has_limits: Bools, calls: Calls) -> None:
        pvalue = values["pvalue"][:, 0]
        super().__init__(values["estimate"], values["se"], pvalue=pvalue, failures=calls.failures)
        self._given, self._calls = (values["lower"], values["upper"]), calls
        self._has_limits = has_limits

    def limits(self, level: float) -> tuple[Floats, Floats]:
        """The function's own, NaN included, so that coverage never mixes two methods. Or Wald's."""
        with np.errstate(invalid="ignore"):
            lower, upper = np.where(self._has_limits, self._given, super().limits(level))
        return lower, upper

    def warnings(self) -> dict[int, str]:
        return self._calls.warnings


class OwnCurve(CurveEstimator):
    function: Any
    arguments: dict[str, Any] = field(default_factory=dict)
    has_limits: bool = False

    _handles_entry = _is_own = True

    @property
    def _interval_methods(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("own",) * self.has_limits

    def _fit(self, block: Any) -> "ReplicateCurveBatch":
        return ReplicateCurveBatch(self.function, self.arguments, block)


class ReplicateCurveBatch(OwnCurveBatch):
    block: DrawnBlock

    def survival(self, times: Floats) -> Floats:
        return self._at(times)["survival"]

    def interval(self, times: Floats, level: float, method: str) -> tuple[Floats, Floats]:
        return self._at(times)["lower"], self._at(times)["upper"]

    def bootstrap(self, times: Floats, level: float, resamples: int) -> tuple[Floats, Floats]:
        """The generic bootstrap would drop the columns that only this function knows."""
        limits = []
        for row in range(self.block.rows):
            columns, rng = self.block.columns(row), self.block.rng(row, "bootstrap 0")
            resample = partial(_resample, columns, times, rng)
            curves = self._curves(resample, resamples, times, Calls())["survival"]
            limits.append(percentile_limits(curves.T.copy(), level))
        lower, upper = np.stack(limits, axis=1)
        return lower, upper

    def _at(self, times: Floats) -> dict[str, Floats]:
        def called() -> dict[str, Floats]:
            replicate = partial(self.block.replicate, grid=times)
            curves = self._curves(replicate, self.block.rows, times, self.calls)
            return curves | {"survival": self._checked(curves["survival"], times)}

        return self.block.shared((self, times.tobytes()), called)

    def _curves(
        self, replicate: Callable[[int], Replicate], rows: int, times: Floats, calls: Calls
    ) -> dict[str, Floats]:
        curves = {k: np.full((rows, times.size), np.nan) for k in ("survival", "lower", "upper")}
        with calls:
            for row in range(rows):
                calls.row = row
                try:
                    answer = self.function(replicate(row), **self.arguments)
                    for name, values in read_curve(answer, times.size).items():
                        curves[name][row] = values
                except Exception as error:
                    calls.failed(row, error)
        return curves


def _resample(drawn: DrawnColumns, grid: Floats, rng: np.random.Generator, _: int) -> Replicate:
    """Subjects drawn with replacement, within each group."""
    size = next(len(column) for column in drawn.columns.values() if column.ndim)
    group, picks = drawn.columns.get("group", np.zeros(size)), np.arange(size)
    for label in np.unique(group):
        members = np.flatnonzero(group == label)
        picks[members] = rng.choice(members, members.size)
    columns = {name: x[picks] if x.ndim else x for name, x in drawn.columns.items()}
    frame = drawn.frame if drawn.frame is None else drawn.frame.iloc[picks].reset_index(drop=True)
    return Replicate(DrawnColumns(columns, drawn.covariates, frame), grid, lambda: rng.spawn(1)[0])
