"""The data that an estimator sees: a block of samples, one for each row.

A study passes hundreds of rows, and a single fit passes one, so both run the same code.
What several estimators need, such as the ordering and the counts, is computed once and kept.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.caching import cached_property
from simkm.kernels.curves import counts as kernels
from simkm.kernels.draws.resampling import Picks, count_picks, draw_picks, resampled_curves
from simkm.kernels.numerics.ordering import sort_rows
from simkm.samples.counts import Counts, ResampledCurves

_Value = TypeVar("_Value")


class Samples:
    """Samples of one population. Arrays are (row, subject); covariates add a last axis."""

    def __init__(
        self,
        time: Floats,
        event: Bools,
        entry: Floats | None = None,
        covariates: Floats | None = None,
    ) -> None:
        self.time, self.event, self.entry, self.covariates = time, event, entry, covariates
        self.rows, self.n = time.shape

    @cached_property
    def ordered(self) -> tuple[Floats, Bools]:
        """(time, event) by increasing time, deaths first among ties."""
        return sort_rows(self.time, self.event)

    @cached_property
    def counts(self) -> Counts:
        table = self._count_from_time_zero()
        if self.entry is not None:
            kernels.remove_late_entries(table.start, table.time, table.at_risk, np.sort(self.entry))
        return table

    def _count_from_time_zero(self) -> Counts:
        return Counts(*kernels.count_deaths(*self.ordered))

    @property
    def last_time(self) -> Floats:
        return self.ordered[0][:, -1]

    def take(self, rows: slice | Ints) -> "Samples":
        entry, covariates = (x if x is None else x[rows] for x in (self.entry, self.covariates))
        return Samples(self.time[rows], self.event[rows], entry, covariates)

    def resample(
        self, row: int, count: int, rng: np.random.Generator, reach: float = np.inf
    ) -> "Samples":
        """Efron's (1981) bootstrap of one row, `count` times.

        Drawing a death time and a censoring time from their two KM curves, and keeping the
        earlier, gives each observed pair probability 1/n. So the pairs are drawn directly.
        The resamples' `curves` hold only up to the time `reach`.
        """
        support = self.counts.time[self.counts.start[row] : self.counts.start[row + 1]]
        sample = self.take(slice(row, row + 1))
        return Resamples(sample, support, draw_picks(rng, count, self.n), reach)


class Resamples(Samples):
    """Rows of subjects picked from one sample. Counting them needs neither times nor a sort."""

    def __init__(self, sample: Samples, support: Floats, picks: Picks, reach: float) -> None:
        """`support` has the times of the sample's own table of counts."""
        self._sample, self._support, self._picks, self.covariates = sample, support, picks, None
        (self.rows, self.n), self._reach = picks.shape, reach
        self.entry = None if sample.entry is None else sample.entry[0].take(picks)

    @cached_property
    def time(self) -> Floats:  # type: ignore[override]
        return self._sample.time[0].take(self._picks)

    @cached_property
    def event(self) -> Bools:  # type: ignore[override]
        return self._sample.event[0].take(self._picks)

    @cached_property
    def curves(self) -> ResampledCurves:
        """Every resample's Kaplan-Meier curve, if nobody enters late.

        All deaths after the reach count at the first of them, which spares their steps.
        """
        support = self._support[: self._support.searchsorted(self._reach, side="right") + 1]
        curves = resampled_curves(self._picks, self._cells(support), support.size)
        return ResampledCurves(support, *curves)

    def _count_from_time_zero(self) -> Counts:
        return Counts(*count_picks(self._picks, self._cells(self._support), self._support))

    def _cells(self, support: Floats) -> Ints:
        time, event = self._sample.time[0], self._sample.event[0]
        return 2 * (support.searchsorted(time, side="right") - 1) + ~event


class Block:
    """The samples of every population, of which the first is the target.

    It may hold only some rows of the block that `seed` drew; `row_numbers` then says which.
    """

    def __init__(
        self,
        populations: Sequence[Samples],
        seed: Sequence[int] = (0,),
        row_numbers: Sequence[int] | None = None,
    ) -> None:
        self.populations, self.seed = tuple(populations), tuple(seed)
        self.target = self.populations[0]
        self.rows = self.target.rows
        self.row_numbers = range(self.rows) if row_numbers is None else row_numbers
        self._shared: dict[Hashable, Any] = {}

    def shared(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        """Compute once what several estimators of this block need."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]

    def seed_of(self, row: int) -> tuple[int, ...]:
        return (*self.seed, self.row_numbers[row])

    def rng(self, row: int, purpose: str) -> np.random.Generator:
        """A stream for simulation nested in one row, whatever else the study computes."""
        return generator(*self.seed_of(row), int.from_bytes(purpose.encode()))


def generator(seed: int, *key: int) -> np.random.Generator:
    """The random stream that a seed and a key name."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))
