"""A user's function of one replicate that gives a curve: of survival, or of anything else."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import field
from functools import partial
from typing import Any

import numpy as np

from simkm.core.arrays import Floats
from simkm.core.user_code.calls import Calls
from simkm.kernels.numerics.percentiles import percentile_limits
from simkm.own.returns import read_curve
from simkm.parts.method import AnswerForm, CurveBatch, CurveEstimator
from simkm.samples.drawn import DrawnBlock
from simkm.samples.replicate import DrawnColumns, Replicate, StudySettings

NO_PROBABILITIES = "these are no survival probabilities, but are scored as such"
_ROUNDING = 1e-9


class OwnCurve(CurveEstimator):
    """`returns` is the key of its values, "survival" or "curve"."""

    function: Any
    arguments: dict[str, Any] = field(default_factory=dict)
    level: float
    returns: str = "survival"
    form: Any = AnswerForm()

    _handles_entry = _is_slow = _holds_gil = _is_open_ended = True
    _needs_every_group = False

    @property
    def _interval_methods(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("own",) if self.form.has_limits else ()

    @property
    def _is_survival(self) -> bool:  # type: ignore[override]
        return self.returns == "survival"

    def _answer_form(self) -> AnswerForm:
        return self.form  # type: ignore[no-any-return]

    def _fit(self, block: Any) -> "ReplicateCurveBatch":
        return ReplicateCurveBatch(self, block)


class OwnCurveBatch(CurveBatch):
    """Curves that a function is called for whenever they are read."""

    is_survival = True

    def __init__(self, function: Any, arguments: dict[str, Any], block: Any) -> None:
        self.function, self.arguments, self.block, self.calls = function, arguments, block, Calls()

    def quantile(self, p: Floats, strict: bool = False) -> Floats:
        """Not known from values on a grid, and so counted as undefined."""
        return np.full((self.block.rows, p.size), np.nan)

    def forget_messages(self) -> None:
        self.calls = Calls()

    def failures(self) -> Mapping[int, str]:
        return self.calls.failures

    def warnings(self) -> Mapping[int, str]:
        return self.calls.warnings

    def checked(self, values: Floats, times: Floats) -> Floats:
        undefined = ~np.isfinite(values)
        values[undefined] = np.nan
        for i in np.flatnonzero(undefined.any(axis=1)).tolist():
            where = times[undefined[i].argmax()]
            self.calls.failures.setdefault(i, f"returned NaN or infinity at time {where:g}")
        if not self.is_survival:
            return values
        outside = np.abs(values - 0.5) > 0.5 + _ROUNDING
        for i in np.flatnonzero(outside.any(axis=1)).tolist():
            value = values[i, outside[i].argmax()]
            self.calls.warnings.setdefault(i, f"returned {value:.3g}: {NO_PROBABILITIES}")
        for i in np.flatnonzero((np.diff(values) > _ROUNDING).any(axis=1)).tolist():
            self.calls.warnings.setdefault(i, f"returned values that rise: {NO_PROBABILITIES}")
        return values


class ReplicateCurveBatch(OwnCurveBatch):
    block: DrawnBlock

    def __init__(self, method: OwnCurve, block: DrawnBlock) -> None:
        super().__init__(method.function, method.arguments, block)
        self._method, self.is_survival = method, method.returns == "survival"
        self._read: set[str] = set()
        self._latest: tuple[Floats, dict[str, Floats]] | None = None

    def survival(self, times: Floats) -> Floats:
        return self.on_grid(times)["values"]

    def on_grid(self, times: Floats) -> dict[str, Floats]:
        replicate = partial(self.block.replicate, study=self._study(times))
        curves = self._curves(replicate, self.block.rows, times, self.calls)
        self._latest = times, curves | {"values": self.checked(curves["values"], times)}
        return self._latest[1]

    def interval(self, times: Floats, level: float, method: str) -> tuple[Floats, Floats]:
        """Those that came with the values, which are seldom worth a second call."""
        if self._latest is not None and np.array_equal(self._latest[0], times):
            curves = self._latest[1]
        else:
            curves = self.on_grid(times)
        undefined = np.full_like(curves["values"], np.nan)
        return curves.get("lower", undefined), curves.get("upper", undefined)

    def bootstrap(self, times: Floats, level: float, resamples: int) -> tuple[Floats, Floats]:
        """The generic bootstrap would drop the columns that only this function knows."""
        limits = []
        for row in range(self.block.rows):
            columns, rng = self.block.columns(row), self.block.rng(row, "bootstrap 0")
            resample = partial(_resample, columns, self._study(times), rng)
            curves = self._curves(resample, resamples, times, Calls())["values"]
            limits.append(percentile_limits(curves.T.copy(), level))
        lower, upper = np.stack(limits, axis=1)
        return lower, upper

    def forget_messages(self) -> None:
        super().forget_messages()
        self._read = set()

    def settings_read(self) -> Collection[str]:
        return self._read

    def _study(self, times: Floats) -> StudySettings:
        return StudySettings(times, self._method.level, self._read)

    def _curves(
        self, replicate: Callable[[int], Replicate], rows: int, times: Floats, calls: Calls
    ) -> dict[str, Floats]:
        curves = {"values": np.full((rows, times.size), np.nan)}
        with calls:
            for row in range(rows):
                calls.row = row
                try:
                    answer = self.function(replicate(row), **self.arguments)
                    read = read_curve(answer, self._method.returns, times.size)
                except Exception as error:
                    calls.failed(row, error)
                    continue
                for name, values in read.items():
                    if name not in curves:
                        curves[name] = np.full((rows, times.size), np.nan)
                    curves[name][row] = values
        return curves


def _resample(
    drawn: DrawnColumns, study: StudySettings, rng: np.random.Generator, _: int
) -> Replicate:
    """Subjects drawn with replacement, within each group."""
    size = next(len(column) for column in drawn.columns.values() if column.ndim)
    group, picks = drawn.columns.get("group", np.zeros(size)), np.arange(size)
    for label in np.unique(group):
        members = np.flatnonzero(group == label)
        picks[members] = rng.choice(members, members.size)
    columns = {name: x[picks] if x.ndim else x for name, x in drawn.columns.items()}
    frame = drawn.frame if drawn.frame is None else drawn.frame.iloc[picks].reset_index(drop=True)
    return Replicate(DrawnColumns(columns, drawn.covariates, frame), study, lambda: rng.spawn(1)[0])
