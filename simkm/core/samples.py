"""The data that an estimator sees: a block of samples, one for each row.

A study passes hundreds of rows, and a single fit passes one, so both run the same code.
What several estimators need, such as the ordering and the counts, is computed once and kept.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Bools, Floats, Ints
from simkm.core.checks import as_entries, as_events, as_times
from simkm.kernels import counts as kernels
from simkm.kernels.lookup import locate_one, locate_shared
from simkm.kernels.ordering import sort_rows
from simkm.kernels.resampling import Picks, count_picks, draw_picks

_Value = TypeVar("_Value")


class Counts:
    """Numbers at risk and deaths at each time of death; `kernels.counts` has the layout."""

    def __init__(self, start: Ints, time: Floats, at_risk: Floats, deaths: Floats) -> None:
        self.start, self.time, self.at_risk, self.deaths = start, time, at_risk, deaths
        self._last_lookup: tuple[bytes, Ints] | None = None

    @cached_property
    def km(self) -> Floats:
        return kernels.product_limit(self.start, self.at_risk, self.deaths)

    @cached_property
    def greenwood_terms(self) -> Floats:
        return kernels.greenwood_terms(self.at_risk, self.deaths)

    @cached_property
    def greenwood(self) -> Floats:
        """The variance of log KM."""
        return kernels.running_sum(self.start, self.greenwood_terms)

    @cached_property
    def nelson_aalen(self) -> Floats:
        return kernels.running_sum(self.start, self.deaths / self.at_risk)

    @cached_property
    def nelson_aalen_variance(self) -> Floats:
        return kernels.running_sum(self.start, self.deaths / self.at_risk**2)

    def after(self, time: float) -> "Counts":
        """The counts that condition on survival past `time`."""
        return Counts(self.start, self.time, self.at_risk, self.deaths * (self.time > time))

    def locate(self, times: Floats) -> Ints:
        """The entry in force at each time, by sample and time: `km[locate(times)]` is KM there."""
        key, last = times.tobytes(), self._last_lookup
        if last is None or last[0] != key:
            last = self._last_lookup = key, locate_shared(self.start, self.time, times)
        return last[1]

    def locate_each(self, times: Floats) -> Ints:
        """The entry in force at one time for each sample."""
        return locate_one(self.start, self.time, times)

    def quantiles(self, survival: Floats, p: Floats, strict: bool = False) -> Floats:
        """Quantiles of the step curves that take the values `survival` at the entries."""
        return kernels.step_quantiles(self.start, self.time, survival, p, strict)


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

    @classmethod
    def checked(cls, time: ArrayLike, event: ArrayLike, entry: ArrayLike | None = None) -> Self:
        """A user's sample, checked and copied, as a block of one row."""
        times = as_times(time)
        events = as_events(event, times.size)
        entries = None if entry is None else as_entries(entry, times)[None]
        return cls(times[None], events[None], entries)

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

    def take(self, rows: slice) -> "Samples":
        entry, covariates = (x if x is None else x[rows] for x in (self.entry, self.covariates))
        return Samples(self.time[rows], self.event[rows], entry, covariates)

    def resample(self, row: int, count: int, rng: np.random.Generator) -> "Samples":
        """Efron's (1981) bootstrap of one row, `count` times.

        Drawing a death time and a censoring time from their two KM curves, and keeping the
        earlier, gives each observed pair probability 1/n. So the pairs are drawn directly.
        """
        return Resamples(self.take(slice(row, row + 1)), draw_picks(rng, count, self.n))


class Resamples(Samples):
    """Rows of subjects picked from one sample. Counting them needs neither times nor a sort."""

    def __init__(self, sample: Samples, picks: Picks) -> None:
        self._sample, self._picks, self.covariates = sample, picks, None
        self.rows, self.n = picks.shape
        self.entry = None if sample.entry is None else sample.entry[0].take(picks)

    @cached_property
    def time(self) -> Floats:  # type: ignore[override]
        return self._sample.time[0].take(self._picks)

    @cached_property
    def event(self) -> Bools:  # type: ignore[override]
        return self._sample.event[0].take(self._picks)

    def _count_from_time_zero(self) -> Counts:
        time, event = self._sample.time[0], self._sample.event[0]
        support = np.append(-np.inf, np.unique(time[event]))
        cell_of = 2 * (support.searchsorted(time, side="right") - 1) + ~event
        return Counts(*count_picks(self._picks, cell_of, support))


class Block:
    """The samples of every population, of which the first is the target."""

    def __init__(self, populations: Sequence[Samples], seed: Sequence[int] = (0,)) -> None:
        self.populations, self.seed = tuple(populations), tuple(seed)
        self.target = self.populations[0]
        self.rows = self.target.rows
        self._shared: dict[Hashable, Any] = {}

    def shared(self, key: Hashable, compute: Callable[[], _Value]) -> _Value:
        """Compute once what several estimators of this block need."""
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]

    def rng(self, row: int, purpose: str) -> np.random.Generator:
        """A stream for simulation nested in one row, whatever else the study computes."""
        return generator(*self.seed, row, int.from_bytes(purpose.encode()))


def generator(seed: int, *key: int) -> np.random.Generator:
    """The random stream that a seed and a key name."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))
