"""Times that differ only by rounding, such as 0.3 and 0.1 + 0.2, are one time in a user's data."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from simkm.core.arrays import Bools, Floats
from simkm.core.caching import cached_property
from simkm.core.checks import as_numbers, as_query_times
from simkm.core.notes import warn
from simkm.kernels.numerics.screening import are_clear_of
from simkm.samples.block import Samples

TOLERANCE = 1e-12
# A time this close to a number of so many decimals was meant to be that number.
_DECIMALS, _LAST_BITS = 6, 1e-14
_CROWDED = "many times agree to 12 digits, and count as tied: measure them from a later origin"


def is_before(times: Floats, other: Floats | float) -> Bools:
    """Whether times are earlier by more than rounding."""
    return np.asarray(times < other * (1 - TOLERANCE))


def merge_near_ties(samples: Samples) -> Samples:
    """Give each run of nearly equal times, those of entry included, the earliest one's value."""
    merged, is_crowded = _merged(samples)
    if is_crowded:
        warn(_CROWDED)
    return merged


def _merged(samples: Samples) -> tuple[Samples, bool]:
    """Also whether some run was so long that its ends are not nearly equal."""
    clock = _ordered_times([samples])
    near = clock[:-1] >= clock[1:] * (1 - TOLERANCE)
    if not np.count_nonzero(near & (clock[:-1] < clock[1:])):
        return samples, False
    # A million continuous times hold about one near tie, so only those that move are looked up.
    later = np.flatnonzero(near) + 1
    first = np.maximum.accumulate(np.where(np.diff(later, prepend=-1) > 1, later - 1, 0))
    old, new = clock[later], clock[first]

    def merged(times: Floats) -> Floats:
        at = old[:-1].searchsorted(times)
        return np.where(old[at] == times, new[at], times)

    time, entry = merged(samples.time), samples.entry
    if entry is not None:
        # However short a subject's follow-up, it is at risk at its own time.
        entry = np.minimum(merged(entry), np.nextafter(time, 0))
    return Samples(time, samples.event, entry), bool((new < old * (1 - 2 * TOLERANCE)).any())


def merge_in_rows(samples: Samples) -> tuple[Samples, dict[int, str]]:
    """`merge_near_ties` for each row of a block, and its warnings by row.

    A single fit also moves a typed time, such as 0.3, onto the sample's 0.1 + 0.2. All rows of a
    block are read at the same times, so here the sample's time moves instead.
    """
    time, entry = _down_to_decimals(samples.time), samples.entry
    if entry is not None:
        entry = np.minimum(_down_to_decimals(entry), np.nextafter(time, 0))
    clock = np.sort(time if entry is None else np.hstack([time, entry]))
    earlier, later = clock[:, :-1], clock[:, 1:]
    is_near = (earlier >= later * (1 - TOLERANCE)) & (earlier < later)
    tied, warnings = Samples(time, samples.event, entry), {}
    for row in np.flatnonzero(is_near.any(axis=1)).tolist():
        merged, is_crowded = _merged(tied.take(slice(row, row + 1)))
        time[row] = merged.time
        if entry is not None:
            entry[row] = merged.entry
        if is_crowded:
            warnings[row] = _CROWDED
    return tied, warnings


@np.errstate(over="ignore")
def _down_to_decimals(times: Floats) -> Floats:
    decimals = times.round(_DECIMALS)
    return np.where((decimals <= times) & (decimals >= times * (1 - _LAST_BITS)), decimals, times)


def _ordered_times(samples: Sequence[Samples]) -> Floats:
    if len(samples) == 1 and samples[0].entry is None:
        # Sorted once, for a curve and for its ties alike.
        return samples[0].ordered[0][0]
    parts = [x for each in samples for x in (each.time, each.entry) if x is not None]
    times = np.concatenate(parts, axis=None)
    times.sort()
    return times


class Clock:
    """The times of exit and entry in some samples, which other times can be tied to."""

    def __init__(self, *samples: Samples) -> None:
        self._times = _ordered_times(samples)

    @cached_property
    def _earliest_tied(self) -> Floats:
        return self._times * (1 - TOLERANCE)

    def read(self, t: ArrayLike) -> Floats:
        """The times at which a user reads a fit: checked, flattened and tied."""
        times = as_numbers(t, "t").ravel()
        if are_clear_of(self._times, times):
            return times
        return self.tie_queries(as_query_times(times))

    def tie(self, times: Floats) -> Floats:
        """Move each time that nearly equals an observed one onto it."""
        observed = self._times.take(self._earliest_tied.searchsorted(times, side="right") - 1)
        return np.where(np.abs(times - observed) <= TOLERANCE * observed, observed, times)

    def tie_queries(self, times: Floats) -> Floats:
        """The same for times at which a fit is read, except for those that ask for a left limit.

        The float just below an observed time is how programs ask for S(t-). But a short decimal,
        as 0.3 is beside 0.1 + 0.2, was typed and not computed, and so means the time itself.
        """
        tied = self.tie(times)
        for i in (times < tied).nonzero()[0]:
            if math.nextafter(tied[i], 0) == times[i] != float(f"{times[i]:.9g}"):
                tied[i] = times[i]
        return self._tie_in_single_precision(tied) if self._is_single_precision else tied

    @cached_property
    def _is_single_precision(self) -> bool:
        """Whether the times may have been float32, as Stata's are: their last 29 bits are 0."""
        return not np.bitwise_or.reduce(self._times.view(np.int64)) % (1 << 29)

    def _tie_in_single_precision(self, times: Floats) -> Floats:
        """A typed 0.3 also means the 0.30000001 that such a column holds for it."""
        with np.errstate(over="ignore"):
            single = times.astype(np.float32)
        observed = self._times.take(self._times.searchsorted(single), mode="clip")
        for i in ((observed == single) & (observed != times)).nonzero()[0]:
            if float(str(single[i])) == times[i]:
                times[i] = observed[i]
        return times
