"""The scan that tests for an exponential tail: its settings, its statistic and its null law."""

import math
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Annotated, NamedTuple, Self

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.core.caching import cached_property
from simkm.core.errors import InputError
from simkm.core.settings import Settings
from simkm.core.values import Count, Rule
from simkm.estimators.curves.exponential import ExponentialBatch
from simkm.kernels.tails.tail_search import Selections, select_thresholds
from simkm.parts.method import ScalarBatch, ScalarEstimator
from simkm.parts.source import DataShape
from simkm.samples.block import Block, Samples

StartIndex = Annotated[int, Rule(lambda k: k >= 3, "a whole number, 3 or more")]
Margin = Annotated[float, Rule(lambda d: 0 < d < 0.5, "a number strictly between 0 and 0.5")]
Growth = Annotated[float, Rule(lambda x: 1 < x < math.inf, "a finite number above 1")]

# A product such as 0.3 * 10 may come out just off the whole number that it is.
_ROUNDING = 1e-12
_CHUNK_SUBJECTS = 1 << 16


class ScanWindows(NamedTuple):
    """Each k's window of change points, and k0 with its restarts (none if n is too small)."""

    low: Ints
    high: Ints
    starts: Ints


class Scan(Settings):
    """The paper's k0 (by default n / 10, at least 3), k_step, delta', delta'' and nu_0."""

    start: StartIndex | None = None
    step: Count = 5
    delta1: Margin = 0.3
    delta2: Margin = 0.1
    restart_factor: Growth = 1.5

    @cached_property
    def _scanner(self) -> "Scanner":
        return Scanner.of(self)


class Scanner(NamedTuple):
    """A scan's settings at work. Estimators with equal scanners share their statistics."""

    start: int | None
    step: int
    delta1: float
    delta2: float
    restart_factor: float

    @classmethod
    def of(cls, scan: Scan) -> "Scanner":
        return cls(*(getattr(scan, key) for key in cls._fields))

    def windows(self, n: int) -> ScanWindows:
        if self.start is not None and self.start > n:
            raise InputError(f"start ({self.start}) must not exceed the sample size ({n})")
        first = self.start or max(3, n // 10)
        return _windows(n, first, self.delta1, self.delta2, self.restart_factor)

    def select(self, samples: Samples, critical_values: Floats) -> tuple[Selections, Floats]:
        low, high, starts = self.windows(samples.n)
        return select_thresholds(*samples.ordered, low, high, starts, self.step, critical_values)

    def statistics(self, samples: Samples) -> Floats:
        """Each sample's largest LR_max. SAKM rejects exactly when this is above D."""
        return self.select(samples, np.full((samples.rows, 1), np.inf))[1]

    def null_law(self, block: Block, row: int, count: int) -> Floats:
        """The null statistics. A single fit keeps them, since its p-value needs them again."""
        draw = partial(self.null_statistics, block, row, count)
        return block.shared(("null", self, count), draw) if block.rows == 1 else draw()

    def null_statistics(self, block: Block, row: int, count: int) -> Floats:
        """The statistic, in order, for samples like this row's but with exponential lifetimes.

        The rate is the row's own, and censoring times come from their Kaplan-Meier curve.
        """
        sample, rng = block.target.take(slice(row, row + 1)), block.rng(row, "null")
        rate = float(ExponentialBatch(sample).rate[0, 0])
        if not rate > 0:
            return np.zeros(count)
        limits, chances = _censoring_law(sample)
        statistics, chunk = np.empty(count), max(1, _CHUNK_SUBJECTS // sample.n)
        for first in range(0, count, chunk):
            rows = min(chunk, count - first)
            deaths = rng.standard_exponential((rows, sample.n)) / rate
            # Deaths are exchangeable, so it is enough to draw how often each limit comes up.
            copies = rng.multinomial(sample.n, chances, size=rows)
            ends = np.tile(limits, rows).repeat(copies.ravel()).reshape(deaths.shape)
            drawn = Samples(np.minimum(deaths, ends), deaths <= ends)
            statistics[first : first + rows] = self.statistics(drawn)
        return np.sort(statistics)


@lru_cache(maxsize=4)
def _windows(
    n: int, first: int, delta1: float, delta2: float, restart_factor: float
) -> ScanWindows:
    k = np.arange(n + 1)
    low = np.ceil(delta1 * (1 - _ROUNDING) * k).astype(np.int64)
    high = np.floor((1 - delta2) * (1 + _ROUNDING) * k).astype(np.int64)
    starts = []
    while first <= n:
        starts.append(first)
        first = max(first + 1, math.floor(restart_factor * (1 + _ROUNDING) * first))
    # Margins near one half can leave a small k no change point: it then gets the first.
    return ScanWindows(low, np.maximum(low, high), np.array(starts, np.int64))


def _censoring_law(sample: Samples) -> tuple[Floats, Floats]:
    """The censoring times of one sample and their KM masses, with what is left at infinity."""
    time, event = sample.ordered
    # Deaths stay ahead of the censorings that they tie with, so ranks stand in for times.
    counts = Samples(np.arange(sample.n, dtype=np.float64)[None], ~event).counts
    return np.append(time[~event], np.inf), -np.diff(counts.km, append=0.0)


def monte_carlo_pvalue(statistic: float, ordered_null: Floats) -> float:
    """(1 + the null statistics that are as large) / (1 + their number)."""
    as_large = ordered_null.size - np.searchsorted(ordered_null, statistic)
    return float((1 + as_large) / (1 + ordered_null.size))


def monte_carlo_critical_value(ordered_null: Floats, level: float) -> float:
    """The value that a statistic exceeds exactly when its p-value is at most `level`."""
    return float(ordered_null[-math.floor(level * (1 + _ROUNDING) * (ordered_null.size + 1))])


@dataclass(frozen=True)
class TailTestResult:
    """A test of the hypothesis that the hazard is constant wherever the scan looks."""

    statistic: float
    pvalue: float
    pvalue_mcse: float
    null_samples: int


class TailTest(Scan, ScalarEstimator, kind="tail_test"):
    """The scan's statistic and, if `null_samples` is given, its simulated p-value.

    Parameters
    ----------
    start, step, delta1, delta2, restart_factor
        The scan, as in `simkm.adaptive_tail`.
    null_samples : int, optional
        How many exponential samples to simulate for each replicate's p-value.

    References
    ----------
    Grama, I., Tricot, J.-M. and Petiot, J.-F. (2013). Long term survival probabilities and
    Kaplan-Meier estimator. Preprint hal-00918822, section 4.

    Examples
    --------
    >>> from simkm.estimators import TailTest
    >>> TailTest(null_samples=199).step
    5
    """

    null_samples: Count | None = None

    def _for_data(self, shape: DataShape) -> Self:
        self._scanner.windows(shape.target_size)
        return super()._for_data(shape)

    def _parameters(self) -> list[str]:
        return ["statistic"]

    def _fit(self, block: Block) -> ScalarBatch:
        # SAKM with an infinite D finds the statistics on its way.
        key, pvalue = ("statistics", self._scanner), None
        statistics = block.shared(key, partial(self._scanner.statistics, block.target))
        if self.null_samples is not None:
            draw = partial(self._scanner.null_statistics, block, count=self.null_samples)
            nulls = map(draw, range(block.rows))
            pvalue = np.array(list(map(monte_carlo_pvalue, statistics, nulls)))
        return ScalarBatch(statistics[:, None], pvalue=pvalue)
