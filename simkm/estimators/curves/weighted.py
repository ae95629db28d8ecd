"""The adaptively weighted Kaplan-Meier estimator, which borrows from other populations."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simkm.core.arrays import Bools, Floats, Ints, read_only
from simkm.core.errors import InputError
from simkm.core.frames import is_table
from simkm.core.values import Positive
from simkm.estimators.curve import Curve
from simkm.kernels.curves import mamse
from simkm.kernels.numerics.simplex import minimise_on_simplex
from simkm.parts.method import CurveBatch, CurveEstimator
from simkm.samples.block import Block, Resamples, Samples
from simkm.samples.columns import Columns
from simkm.samples.counts import Counts, ResampledCurves
from simkm.samples.near_ties import Clock

# Why a population gets no weight, by its code. Code 0 means that it passed the screening.
_SCREENED = (
    "",
    "the target has fewer than two deaths up to the upper limit",
    "it has no deaths",
    "it has no death up to the upper limit",
    "it has no death at or after the upper limit",
    "no death of the target up to the upper limit falls within the range of its deaths",
)


class WeightedBatch(CurveBatch):
    """The weighted curves for one `upper`, with the comparisons of curves made up to `reach`."""

    def __init__(self, block: Block, upper: float, reach: float) -> None:
        self._block, self.tables = block, [samples.counts for samples in block.populations]
        target = self.tables[0]
        last = target.locate_each(np.full(block.rows, upper))
        self.screening = _screen(self.tables, last, upper)
        gap, variance = block.shared(("mamse", reach), lambda: _compare(self.tables, reach))
        forms = mamse.objective_forms(target.start, last, target.km, gap, variance)
        self.weights = _best_weights(forms, self.screening == 0)

    def survival(self, times: Floats) -> Floats:
        total = np.zeros((len(self.weights), times.size))
        for counts, weights in zip(self.tables, self.weights.T.copy(), strict=True):
            mamse.add_weighted(total, weights, counts.km, counts.locate(times))
        return _held_at_one(total)

    def quantile(self, p: Floats, strict: bool = False) -> Floats:
        joined = self._block.shared("joined tables", lambda: _joined(self.tables))
        return mamse.mixture_quantiles(*joined, self.weights, p, strict)

    def diagnostics(self) -> Mapping[str, NDArray[Any]]:
        return {"weight": self.weights, "screened_rate": self.screening > 0}

    def failures(self) -> Mapping[int, str]:
        reason = "the weights are not determined: the populations' system is singular"
        return dict.fromkeys(np.flatnonzero(np.isnan(self.weights[:, 0])).tolist(), reason)


def _joined(tables: list[Counts]) -> tuple[Ints, Floats, Floats]:
    """The tables end to end: where each population's rows start, the times, and KM."""
    offsets = np.cumsum([0] + [counts.time.size for counts in tables[:-1]])
    start = np.array([counts.start for counts in tables]) + offsets[:, None]
    return start, np.concatenate([x.time for x in tables]), np.concatenate([x.km for x in tables])


def _best_weights(forms: Floats, passed: Bools) -> Floats:
    # A target whose deaths all tie and leave nobody has no variance to reduce.
    allowed = passed & (forms[:, :1, 0] > 0)
    allowed[:, 0] = True
    return minimise_on_simplex(forms, np.ascontiguousarray(allowed))


def _held_at_one(curves: Floats) -> Floats:
    """The weights add up to 1 only to rounding, which must not move a curve off 1."""
    np.putmask(curves, curves > 1 - 1e-14, 1.0)
    return curves


def _resampled_weights(populations: Sequence[ResampledCurves], upper: float) -> Floats:
    """What `WeightedBatch` would find, with all resamples side by side."""
    target, size = populations[0], len(populations)
    times = target.time[target.time <= upper]
    entries = np.array([curves.locate(times) for curves in populations])
    forms = np.zeros((size, size, target.km.shape[1]))
    met = np.zeros(forms.shape[1:])
    _, _, km, variance = zip(*populations, strict=True)
    mamse.add_resampled_forms(km, variance, entries, forms, met)
    for a in range(size):
        forms[a, a:] = forms[a:, a]
    outlasts = [c.deaths[c.time.searchsorted(upper) :].any(axis=0) for c in populations]
    passed = (met > 0) & outlasts & (target.deaths[: times.size].sum(axis=0, dtype=np.int32) >= 2)
    return _best_weights(forms.T.copy(), passed.T)


def _compare(tables: list[Counts], reach: float) -> tuple[Floats, Floats]:
    """Every curve's distance from the target's and its variance, at the target's deaths."""
    curves = [(counts.start, counts.time, counts.km) for counts in tables]
    last = tables[0].locate_each(np.full(tables[0].start.size - 1, reach))
    gap, variance = np.empty((2, len(tables), tables[0].time.size))
    target = tables[0]
    gap[0], variance[0] = 0.0, target.km**2 * target.greenwood
    ended = np.flatnonzero(target.km == 0)
    variance[0, ended] = variance[0, ended - 1]
    for i, counts in enumerate(tables[1:], 1):
        mamse.compare_with_target(curves[0], curves[i], counts.greenwood, last, gap[i], variance[i])
    return gap, variance


def _screen(tables: list[Counts], last: Ints, upper: float) -> Ints:
    """The paper's two conditions, as a code for each (row, population).

    `last` is the entry of the target's last death up to `upper`.
    """
    target = tables[0]
    # Earlier entries count as one death each, which is enough to tell if there are two.
    deaths = last - target.start[:-1] - 1 + target.deaths[last]
    codes = np.zeros((last.size, len(tables)), np.int64)
    for i, counts in enumerate(tables[1:], 1):
        codes[:, i] = mamse.screen(counts.start, counts.time, deaths, target.time[last], upper)
    return codes


class WeightedKM(CurveEstimator, kind="weighted_km"):
    """Kaplan-Meier curves of all populations, mixed by MAMSE weights chosen on [0, upper].

    Parameters
    ----------
    upper : float
        The end of the interval on which the weights minimise the averaged mean squared error.

    References
    ----------
    Plante, J.-F. (2009). About an adaptively weighted Kaplan-Meier estimate.
    Lifetime Data Analysis 15, 295-315.

    Examples
    --------
    >>> from simkm.estimators import WeightedKM
    >>> WeightedKM(upper=80).kind
    'weighted_km'
    """

    upper: Positive

    _diagnostic_dimensions = {"weight": "population", "screened_rate": "population"}  # noqa: RUF012
    _uses_all_populations = True

    def _fit(self, block: Block) -> WeightedBatch:
        return WeightedBatch(block, self.upper, self.upper)

    @classmethod
    def _fit_together(cls, estimators: Sequence[Self], block: Block) -> list[WeightedBatch]:
        """One comparison of the curves serves every upper limit."""
        reach = max(estimator.upper for estimator in estimators)
        return [WeightedBatch(block, estimator.upper, reach) for estimator in estimators]

    def _reach(self) -> float:
        return self.upper

    def _resampled_survival(self, resamples: Block, times: Floats) -> Floats:
        populations = [cast(Resamples, samples).curves for samples in resamples.populations]
        weights = _resampled_weights(populations, self.upper).T.copy()
        total = np.zeros((times.size, resamples.rows))
        for curves, own in zip(populations, weights, strict=True):
            mamse.add_resampled(total, own, curves.km, curves.locate(times))
        return _held_at_one(total)


class WeightedCurve(Curve):
    """A fitted weighted curve. `n`, `events` and `last_time` are the target's."""

    _label = "weighted"
    _shown = ("upper", "weights")

    @property
    def upper(self) -> float:
        """U. The curve is consistent on an interval [0, T] with T below it."""
        return float(self._estimator.upper)

    @property
    def weights(self) -> Floats:
        """One weight for each sample, in the order given."""
        return read_only(self._curves.weights[0])

    @property
    def screened(self) -> dict[int, str]:
        """The samples that the screening left out, by position, each with the reason."""
        return {i: _SCREENED[code] for i, code in enumerate(self._curves.screening[0]) if code}


def weighted_km(
    samples: Iterable[tuple[ArrayLike, ArrayLike]],
    upper: float,
    *,
    data: Any = None,
    counts: Any = None,
) -> WeightedCurve:
    """The weighted Kaplan-Meier estimate of Plante (2009), for the first of several samples.

    Parameters
    ----------
    samples : sequence of pairs
        A (time, event) pair for each population, with the target first. Sizes may differ.
    upper : float
        U: the weights minimise the estimated mean squared error on [0, U], equation (3).
    data : data frame or mapping, or a list of them, optional
        One table for all the samples, or one for each. Columns can then be given by name.
    counts : str or list, optional
        How many subjects each row stands for: a column's name, or a column for each sample.

    Returns
    -------
    WeightedCurve
        The curve, with its `weights` and the samples that were `screened` out.

    References
    ----------
    Plante, J.-F. (2009). About an adaptively weighted Kaplan-Meier estimate.
    Lifetime Data Analysis 15, 295-315.

    Examples
    --------
    >>> import simkm
    >>> from simkm import weighted_km
    >>> kidney = dict(list(simkm.datasets.load("kidney_transplant").groupby("group")))
    >>> order = ["black_male", "white_male", "white_female", "black_female"]
    >>> weighted_km([(kidney[g].days, kidney[g].died) for g in order], upper=2000)
    WeightedCurve(n=92, events=14, upper=2000, weights=[0.151, 0.375, 0.440, 0.034])
    """
    pairs = list(samples)
    if not pairs:
        raise InputError("samples is empty: give at least the target's (time, event)")
    tables = _one_each(data, len(pairs), "data", shared=is_table(data))
    repeats = _one_each(counts, len(pairs), "counts", shared=isinstance(counts, str))
    populations: list[Samples] = []
    for i, pair in enumerate(pairs):
        try:
            time, event = pair
        except (TypeError, ValueError):
            raise InputError(f"samples[{i}] must be a (time, event) pair") from None
        try:
            own = Columns(time, event, data=tables[i], counts=repeats[i]).samples
        except InputError as error:
            raise InputError(f"samples[{i}]: {error}") from None
        # The curves are compared at the target's deaths, so near ties between samples matter too.
        times = Clock(*populations).tie(own.time) if populations else own.time
        populations.append(Samples(times, own.event))
    given = np.array([WeightedKM(upper=upper).upper], np.float64)
    tied = float(Clock(*populations).tie_queries(given)[0])
    return WeightedCurve._fitted(WeightedKM(upper=tied), *populations)


def _one_each(value: Any, samples: int, name: str, *, shared: bool) -> list[Any]:
    if shared or value is None:
        return [value] * samples
    each = list(value) if np.iterable(value) and not isinstance(value, str) else []
    if len(each) != samples:
        one = "table" if name == "data" else "column's name"
        raise InputError(
            f"{name} must be one {one}, or a list with an item for each of the samples"
        )
    return each
