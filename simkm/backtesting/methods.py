"""A study's estimators, fitted to follow-up that was cut short."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import simkm.engine.config.design  # noqa: F401 (it registers every kind of estimator)
from simkm.backtesting.follow_up import Cut, FollowedGroup
from simkm.core.arrays import Floats
from simkm.core.errors import InputError
from simkm.core.notes import warn
from simkm.core.settings import as_list, convert
from simkm.engine.config.short_forms import listed_estimators, with_kinds
from simkm.io.text import listed
from simkm.kernels.numerics.percentiles import percentile_limits
from simkm.own.curves import OwnCurve
from simkm.own.function import Function
from simkm.own.returns import EXAMPLE, curve_kind
from simkm.parts.method import CurveBatch, CurveEstimator, Estimator
from simkm.samples.block import Samples, generator
from simkm.samples.drawn import BuiltInBlock
from simkm.samples.replicate import DrawnColumns, Replicate

DEFAULT_ESTIMATORS: dict[str, Any] = {
    "km": "kaplan_meier",
    "sakm": "adaptive_tail",
    "averaged": "averaged_tail",
    "averaged_survival": {"kind": "averaged_tail", "pooling": "survival"},
    "weibull": "parametric",
}
# Subjects that are resampled at once.
_CHUNK_SUBJECTS = 1 << 17
_CURVE_EXAMPLE = 'def mine(data): return {"survival": np.exp(-data.grid / data.time.mean())}'


class IntervalPlan(NamedTuple):
    level: float
    resamples: int
    seed: int


class Prediction(NamedTuple):
    # As (survival, lower or upper; the cut's grid). NaN is undefined or not computed.
    curves: Floats
    # A function's own limits have no known level, unless it took the backtest's.
    has_level: bool = True


def curve_estimators(described: Any, level: float) -> dict[str, CurveEstimator]:
    """By label, from any of the forms that a study's `estimators` takes."""
    is_one = isinstance(described, Mapping) and bool({"kind", "function"} & described.keys())
    if is_one or not isinstance(described, Mapping):
        described = _labelled(as_list(described))
    estimators = _converted(dict[str, Estimator], with_kinds(described))
    if not estimators:
        raise InputError("estimators is empty")
    return {label: _as_curve(estimator, label, level) for label, estimator in estimators.items()}


def _converted(hint: Any, described: Any) -> Any:
    """As a study reads it, but for the example in a message, which here must be of a curve."""
    try:
        return convert(hint, described, "estimators", _only_level)
    except InputError as error:
        raise InputError(str(error).replace(EXAMPLE, _CURVE_EXAMPLE)) from error.__cause__


def _only_level(key: str, levels: list[Any]) -> Any:
    if len(levels) != 1:
        raise InputError(
            f"{key} is a list, and a backtest has no factors: give an estimator for each value, "
            "or write [[...]] if the list is one value"
        )
    return levels[0]


def _labelled(items: list[Any]) -> dict[str, Any]:
    """Labels as in a study. Where two would be alike, their settings tell them apart."""
    entries = []
    for item in items:
        if isinstance(item, Mapping):
            item = _converted(Estimator, with_kinds({"item": item})["item"])
        function = item.function if isinstance(item, Function) else None
        [(label, spec)] = listed_estimators([item], DEFAULT_ESTIMATORS).items()
        entries.append((getattr(function, "__name__", label), spec))
    uses = Counter(label for label, _ in entries)
    labelled = {_told_apart(x, spec) if uses[x] > 1 else x: spec for x, spec in entries}
    if len(labelled) < len(entries):
        label = uses.most_common(1)[0][0]
        raise InputError(f"two estimators would be labelled {label!r}: give a mapping")
    return labelled


def _told_apart(label: str, spec: Any) -> str:
    if isinstance(spec, Function):
        return f"{label}({', '.join(f'{k}={x!r}' for k, x in spec.arguments.items())})"
    settings = repr(spec).partition("(")[2] if isinstance(spec, Estimator) else ")"
    return label if settings == ")" else f"{label}({settings}"


def _as_curve(estimator: Estimator, label: str, level: float) -> CurveEstimator:
    if isinstance(estimator, Function):
        curve = estimator.as_survival_curve(level)
        if isinstance(curve, OwnCurve):
            return replace(curve, function=partial(_survival_by, curve.function))
        return curve
    if not isinstance(estimator, CurveEstimator):
        raise InputError(f"estimators.{label}: {estimator.kind} estimates no survival curve")
    if estimator.columns is not None:
        raise InputError(f"estimators.{label}: a backtest has one outcome, so leave columns out")
    if estimator._survived_to() is not None:
        raise InputError(f"estimators.{label}: give `given` to the backtest, for all curves alike")
    return estimator


def _survival_by(function: Any, data: Replicate, /, **arguments: Any) -> Any:
    """A study's function may give other things too, but here it must give a survival curve."""
    if curve_kind(answer := function(data, **arguments)) != "survival":
        raise InputError(f'it must return {{"survival": values}}; for example {_CURVE_EXAMPLE}')
    return answer


def handling_late_entry(estimators: dict[str, CurveEstimator]) -> dict[str, CurveEstimator]:
    able = {label: x for label, x in estimators.items() if x._handles_entry}
    if unable := [label for label in estimators if label not in able]:
        if not able:
            raise InputError(f"{listed(unable)} cannot handle late entry")
        warn(f"{listed(unable)} cannot handle late entry, and so the backtest goes without")
    return able


def predict(
    estimator: CurveEstimator,
    groups: Sequence[FollowedGroup],
    cut: Cut,
    intervals: IntervalPlan,
    name: str,
) -> Prediction:
    """The first group's curve, from what was known at the cut. `name` opens any warning."""
    used = groups if estimator._uses_all_populations else groups[:1]
    known = [group.up_to(cut.time) for group in used]
    times = _Times(groups[0].origin, cut.grid)
    found = np.full((3, cut.grid.size), np.nan)

    everyone = [np.arange(group.time.size)[None] for group in known]
    try:
        curves = estimator._fit(_CutBlock(known, everyone, (intervals.seed,)))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    survival, at_origin = times.read(curves)
    for message in curves.warnings().values():
        warn(f"{name}: {message}")
    for reason in curves.failures().values():
        warn(f"{name} failed: {reason}")
        return Prediction(found)
    found[0] = survival[0]
    if np.isnan(survival[0, -1]):
        warn(f"{name} is undefined at time {cut.grid[-1]:g}")
        return Prediction(found)

    # A curve's own limits know nothing of a division by its value at the origin.
    if estimator._interval_methods and at_origin[0] == 1:
        own = curves.interval(times.asked, intervals.level, estimator._interval_methods[0])
        found[1:] = np.array(own)[:, 0, -cut.grid.size :]
    if not np.isnan(found[1:]).all():
        is_own = isinstance(estimator, OwnCurve)
        return Prediction(found, has_level=not is_own or "level" in curves.settings_read())
    if intervals.resamples:
        found[1:] = _bootstrap(estimator._for_resamples(curves, 0), known, times, intervals, name)
    return Prediction(found)


class _Times(NamedTuple):
    """Curves are read on a grid, given survival to the origin as the observed curve is."""

    origin: float
    grid: Floats

    @property
    def asked(self) -> Floats:
        return np.append(self.origin, self.grid) if self.origin else self.grid

    def read(self, curves: CurveBatch) -> tuple[Floats, Floats]:
        """Each row's conditional curve, and the survival to the origin that it was divided by."""
        survival = curves.survival(self.asked)
        if not self.origin:
            return survival, np.ones(len(survival))
        with np.errstate(divide="ignore", invalid="ignore"):
            return survival[:, 1:] / survival[:, :1], survival[:, 0]


class _CutBlock(BuiltInBlock):
    """A row for each row of `picks`, which holds positions in each group."""

    def __init__(
        self, groups: Sequence[FollowedGroup], picks: Sequence[Any], seed: Sequence[int]
    ) -> None:
        populations = [
            Samples(x.time[rows], x.event[rows], None if x.entry is None else x.entry[rows])
            for x, rows in zip(groups, picks, strict=True)
        ]
        super().__init__(populations, seed, range(len(picks[0])), names=(), covariates=())
        # A user's function sees only the first group.
        self._others, self._picks = groups[0].others, picks[0]

    def columns(self, row: int) -> DrawnColumns:
        others = {name: column[self._picks[row]] for name, column in self._others.items()}
        return DrawnColumns(super().columns(row).columns | others)


def _bootstrap(
    estimator: CurveEstimator,
    groups: Sequence[FollowedGroup],
    times: _Times,
    intervals: IntervalPlan,
    name: str,
) -> Floats:
    """Percentile limits. Every estimator meets the same resamples of a group."""
    level, resamples, seed = intervals
    sizes = [group.time.size for group in groups]
    streams = [generator(seed, i) for i in range(len(groups))]
    curves, chunk = np.empty((resamples, times.grid.size)), max(1, _CHUNK_SUBJECTS // sizes[0])
    for first in range(0, resamples, chunk):
        rows = min(chunk, resamples - first)
        picks = [rng.integers(n, size=(rows, n)) for rng, n in zip(streams, sizes, strict=True)]
        refitted = estimator._fit(_CutBlock(groups, picks, (seed, 1 + first)))
        curves[first : first + rows] = times.read(refitted)[0]
    if failed := np.count_nonzero(np.isnan(curves[:, -1])):
        warn(f"{name}: its interval leaves out the {failed} of {resamples} resamples that failed")
    return percentile_limits(curves.T, level)
