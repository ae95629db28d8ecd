"""Kaplan-Meier with an exponential tail whose threshold the data choose (SAKM)."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.errors import InputError
from simkm.core.settings import convert
from simkm.core.values import Count, Natural, Probability, Rule
from simkm.estimators.curve import Curve
from simkm.estimators.tails.fixed_tail import Body, TailBatch
from simkm.estimators.tails.tail_scan import (
    Scan,
    Scanner,
    TailTestResult,
    monte_carlo_critical_value,
    monte_carlo_pvalue,
)
from simkm.kernels.tails import tail
from simkm.parts.method import CurveEstimator
from simkm.parts.source import DataShape
from simkm.samples.block import Block, Samples
from simkm.samples.columns import Columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CriticalValue = Annotated[float, Rule(lambda d: d >= 0, "a number of 0 or more")]

# The most likelihood ratios that a plot of the scan computes.
_PLOT_BUDGET = 2e7


class ThresholdChoice(NamedTuple):
    """The procedure's outcome for each row. Indices count from the largest time; 0 is none."""

    critical_value: Floats
    start: Ints
    break_index: Ints
    threshold_index: Ints
    rejected: Bools


class _Choice(NamedTuple):
    """A selection, and what the sample says there."""

    selection: ThresholdChoice
    break_time: Floats
    threshold: Floats
    tail_mean: Floats
    entry: Ints


class AdaptiveTailBatch(TailBatch):
    def __init__(self, samples: Samples, settings: "AdaptiveTail", choice: _Choice) -> None:
        self.selection, self.break_time = choice.selection, choice.break_time
        if settings.whole_sample:
            exponential = ~self.selection.rejected & (self.selection.start > 0)
            super().__init__(samples, settings.body, np.where(exponential, 0.0, choice.threshold))
        else:
            super().__init__(
                samples, settings.body, choice.threshold, choice.tail_mean, choice.entry
            )

    def diagnostics(self) -> Mapping[str, NDArray[Any]]:
        return {
            **super().diagnostics(),
            "break_time": self.break_time,
            "rejection_rate": self.selection.rejected,
            "fallback_rate": self.selection.start == 0,
            "critical_value_used": self.selection.critical_value,
        }


class AdaptiveTail(Scan, CurveEstimator, kind="adaptive_tail"):
    """SAKM: Kaplan-Meier with an exponential tail, whose threshold the data choose.

    Parameters
    ----------
    critical_value, start, step, delta1, delta2, restart_factor
        The scan, as in `simkm.adaptive_tail`.
    body, whole_sample, level, null_samples
        The curve, and the calibration of an "auto" critical value, as there too.

    References
    ----------
    Grama, I., Tricot, J.-M. and Petiot, J.-F. (2013). Long term survival probabilities and
    Kaplan-Meier estimator. Preprint hal-00918822, section 4.

    Examples
    --------
    >>> from simkm.estimators import AdaptiveTail
    >>> AdaptiveTail(critical_value="auto", null_samples=199).level
    0.05
    """

    critical_value: CriticalValue | Literal["auto"] = 6.0
    body: Body = "kaplan_meier"
    whole_sample: bool = False
    level: Probability = 0.05
    null_samples: Count = 1999

    def _check(self) -> None:
        if self.level * (self.null_samples + 1) < 1:
            raise InputError(f"level {self.level:g} needs more null_samples than 1 / level")

    def _for_data(self, shape: DataShape) -> Self:
        self._scanner.windows(shape.target_size)
        return super()._for_data(shape)

    def _fit(self, block: Block) -> AdaptiveTailBatch:
        return self._fit_together([self], block)[0]

    @classmethod
    def _fit_together(cls, estimators: Sequence[Self], block: Block) -> list[AdaptiveTailBatch]:
        """One scan of each sample serves every fixed D."""
        groups: dict[object, list[Self]] = {}
        for estimator in estimators:
            key = estimator if estimator.critical_value == "auto" else estimator._scanner
            groups.setdefault(key, []).append(estimator)
        curves = {}
        for group in groups.values():
            group.sort(key=lambda estimator: estimator.critical_value)
            values = np.empty((block.rows, len(group)))
            values.T[...] = [estimator._critical_values(block) for estimator in group]
            for estimator, choice in zip(group, group[0]._choose(block, values), strict=True):
                curves[id(estimator)] = AdaptiveTailBatch(block.target, estimator, choice)
        return [curves[id(estimator)] for estimator in estimators]

    def _critical_values(self, block: Block) -> Floats | list[float]:
        """One for each row, or one for all."""
        if self.critical_value != "auto":
            return [self.critical_value]

        def calibrated() -> Floats:
            draw = partial(self._scanner.null_law, block, count=self.null_samples)
            nulls = map(draw, range(block.rows))
            return np.array([monte_carlo_critical_value(null, self.level) for null in nulls])

        return block.shared(("auto", self._scanner, self.level, self.null_samples), calibrated)

    def _choose(self, block: Block, values: Floats) -> list[_Choice]:
        """The outcome for each column of critical values."""
        samples = block.target
        found, statistics = self._scanner.select(samples, values)
        if self.critical_value != "auto" and values[0, -1] == np.inf:
            block.shared(("statistics", self._scanner), lambda: statistics)
        entries = samples.counts.locate_each(found.threshold.T).T
        selections = map(ThresholdChoice, values.T, *found[:4])
        return list(map(_Choice, selections, *found[4:], entries))

    def _for_resamples(self, curves: AdaptiveTailBatch, row: int) -> "AdaptiveTail":
        # The threshold is chosen anew in each resample, but D is not calibrated anew.
        if self.critical_value != "auto":
            return self
        return self._replace(critical_value=curves.selection.critical_value[row])


class Trajectories(NamedTuple):
    """LR_max at each tested time T_k, and LR_pen at each change point T_l of the break."""

    k: Ints
    tested_time: Floats
    lr_max: Floats
    change_index: Ints
    change_time: Floats
    lr_pen: Floats


class AdaptiveTailCurve(Curve):
    """A fitted SAKM curve. When no exponential tail fits, it is the body alone."""

    _label = "sakm"
    _shown = ("threshold", "tail_mean", "break_time", "rejected", "critical_value")

    @property
    def threshold(self) -> float | None:
        """Where the exponential tail starts; None when no tail fits."""
        return self._if_fitted(float(self._curves.threshold[0]))

    @property
    def tail_mean(self) -> float | None:
        """The mean of the tail. With no death beyond the threshold it is infinite: a flat tail."""
        return self._if_fitted(float(self._curves.tail_mean[0]))

    @property
    def break_time(self) -> float | None:
        """Where the scan stopped: at its first rejection, or else at the end of its grid."""
        return self._if_fitted(float(self._curves.break_time[0]))

    @property
    def break_index(self) -> int | None:
        """The paper's k-hat: the break time's rank, from the largest time."""
        return self._if_fitted(int(self._curves.selection.break_index[0]))

    @property
    def threshold_index(self) -> int | None:
        """The paper's l-hat: the rank of the time that maximises LR_pen."""
        return self._if_fitted(int(self._curves.selection.threshold_index[0]))

    @property
    def rejected(self) -> bool:
        """Whether any test, in any pass, exceeded the critical value."""
        return bool(self._curves.selection.rejected[0])

    @property
    def critical_value(self) -> float:
        """D, as given or as calibrated."""
        return float(self._curves.selection.critical_value[0])

    @property
    def verdict(self) -> str:
        """What the scan found, in a sentence."""
        at_d = f"at D = {self.critical_value:.3g}"
        if self.threshold is None:
            why = f"Every start is rejected {at_d}" if self.rejected else "Too few times to test"
            return f"{why}: no exponential tail is fitted."
        found = f"Nothing is rejected {at_d}"
        if self.rejected and self._passed_to_the_end():
            found = f"The first start is rejected {at_d}, but a later one is not"
        elif self.rejected:
            found = f"An exponential tail from {self.break_time:.6g} is rejected {at_d}"
        if self.tail_mean == math.inf:
            return f"{found}; nobody dies beyond {self.threshold:.6g}, so the tail is flat."
        return f"{found}; the tail starts at {self.threshold:.6g}, with mean {self.tail_mean:.6g}."

    def goodness_of_fit(self, null_samples: int = 1999, seed: int = 0) -> TailTestResult:
        """The scan's largest LR_max, with its p-value under exponential lifetimes.

        The null samples have this sample's size, rate and KM-estimated censoring law.
        """
        count = convert(Count, null_samples, "null_samples")
        block = Block(self._block.populations, (convert(Natural, seed, "seed"),))
        block = self._block if block.seed == self._block.seed else block
        statistic = float(self._scanner.statistics(block.target)[0])
        pvalue = monte_carlo_pvalue(statistic, self._scanner.null_law(block, 0, count))
        return TailTestResult(statistic, pvalue, math.sqrt(pvalue * (1 - pvalue) / count), count)

    def trajectories(self) -> Trajectories:
        """The two statistics of the last pass, by the plain scan: O(n^2) logarithms."""
        return self._trajectories(self._tested_indices())

    def plot_scan(self, axes: "Sequence[Axes] | None" = None) -> "Sequence[Axes]":
        """Draw LR_max and LR_pen on two axes, as in the paper's Figure 6."""
        from simkm.plots.scan import draw_scan

        ks = self._tested_indices()
        thinned = ks[:: 1 + int(ks.sum() / _PLOT_BUDGET)]
        shown = np.union1d(thinned, ks[ks == self.break_index])
        return draw_scan(self, self._trajectories(shown), axes)

    @property
    def _scanner(self) -> Scanner:
        return Scanner.of(self._estimator)

    def _if_fitted(self, value: Any) -> Any:
        return value if self._curves.selection.start[0] else None

    def _passed_to_the_end(self) -> bool:
        return bool(self._trajectories(np.array([self.break_index])).lr_max <= self.critical_value)

    def _tested_indices(self) -> Ints:
        starts = self._scanner.windows(self.n).starts
        start = self._curves.selection.start[0]
        return np.arange(start, self.n + 1, self._estimator.step) if start else starts

    def _trajectories(self, ks: Ints) -> Trajectories:
        time, event = (values[0] for values in self._block.target.ordered)
        low, high, _ = self._scanner.windows(self.n)
        exposure, deaths = tail.totals(time, event)
        changes, lr_pen = np.empty(0, np.int64), np.empty(0)
        if k := self.break_index:
            changes = np.arange(low[k], high[k] + 1)
            lr_pen = tail.penalised_ratios(exposure, deaths, low[k], high[k], k)
        lr_max = tail.largest_ratios(exposure, deaths, low, high, ks)
        return Trajectories(ks, time[-ks], lr_max, changes, time[-changes], lr_pen)


def adaptive_tail(
    time: ArrayLike,
    event: ArrayLike,
    critical_value: float | Literal["auto"] = 6.0,
    *,
    start: int | None = None,
    step: int = 5,
    delta1: float = 0.3,
    delta2: float = 0.1,
    restart_factor: float = 1.5,
    body: Body = "kaplan_meier",
    whole_sample: bool = False,
    level: float = 0.05,
    null_samples: int = 1999,
    seed: int = 0,
    data: Any = None,
    counts: ArrayLike | None = None,
) -> AdaptiveTailCurve:
    """Kaplan-Meier with an exponential tail, whose threshold the data choose (SAKM).

    Parameters
    ----------
    time, event : array_like or str
        Each subject's last time, and whether it is a death (1) or a censoring (0).
    critical_value : float or "auto"
        D, above which a likelihood ratio rejects the exponential tail. With "auto" it is
        calibrated for this sample's size and its KM-estimated censoring law.
    start, step : int
        The scan tests the k largest times for k = start, start + step, ...
        By default it starts at n / 10, and at 3 or more.
    delta1, delta2 : float
        Change points run from delta1 k to (1 - delta2) k.
    restart_factor : float
        What the start is multiplied by when the very first test rejects.
    body : {"kaplan_meier", "nelson_aalen"}
        The curve before the threshold. The second is Fleming and Harrington's, exp(-H).
    whole_sample : bool
        When nothing is rejected, fit the exponential law from time 0.
    level, null_samples, seed
        For "auto": the false-alarm rate, the number of simulated samples, and their seed.
    data : data frame or mapping, optional
        A table of pandas, polars or Arrow. With it, any column can be given by its name.
    counts : array_like or str, optional
        How many subjects each row stands for.

    Returns
    -------
    AdaptiveTailCurve
        The curve, with its `threshold`, `tail_mean`, `verdict` and `goodness_of_fit`.

    References
    ----------
    Grama, I., Tricot, J.-M. and Petiot, J.-F. (2013). Long term survival probabilities and
    Kaplan-Meier estimator. Preprint hal-00918822, section 4.

    Examples
    --------
    >>> import simkm
    >>> from simkm import adaptive_tail
    >>> placebo = simkm.datasets.load("pbc").query("arm == 'placebo'")
    >>> fit = adaptive_tail(placebo.days, placebo.died, critical_value=5.8)
    >>> fit.break_time, fit.threshold, round(fit.survival(4745), 4)
    (1542.0, 3149.0, 0.2739)
    """
    estimator = AdaptiveTail(
        critical_value=critical_value,
        start=start,
        step=step,
        delta1=delta1,
        delta2=delta2,
        restart_factor=restart_factor,
        body=body,
        whole_sample=whole_sample,
        level=level,
        null_samples=null_samples,
    )
    samples = Columns(time, event, data=data, counts=counts).samples
    return AdaptiveTailCurve._fitted(estimator, samples, seed=seed)
