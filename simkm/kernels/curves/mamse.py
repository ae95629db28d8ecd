"""The objective behind Plante's (2009) weights, and quantiles of the weighted curve."""

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.compiling.jit import helper, inplace_kernel, kernel, summing_kernel
from simkm.kernels.curves.counts import has_fallen

_ONE, _TWO, _THREE = map(np.uint64, (1, 2, 3))


@kernel
def compare_with_target(
    target: tuple[Ints, Floats, Floats],
    other: tuple[Ints, Floats, Floats],
    greenwood: Floats,
    last: Ints,
    gap: Floats,
    variance: Floats,
) -> None:
    """Fill in the other curve's distance from the target's, and its variance, equation (2).

    A curve is (start, time, KM). Both results are by entry of the target's table, up to each
    row's `last`. Where a curve reaches 0, its variance is the one from just before that death.
    """
    (target_start, target_time, target_km), (start, time, km) = target, other
    found = np.empty(gap.size, np.uint64)
    for row in range(last.size):
        first, stop = np.uint64(target_start[row] + 1), np.uint64(last[row] + 1)
        j, at, final = first, np.uint64(start[row]), np.uint64(start[row + 1] - 1)
        # Both tables are in order. Looking three entries ahead is cheaper than a branch for each.
        while (j < stop) & (at + _THREE <= final):
            t = target_time[j]
            passed = (time[at + _ONE] <= t) + (time[at + _TWO] <= t) + (time[at + _THREE] <= t)
            found[j] = at = at + np.uint64(passed)
            j += np.uint64(passed < 3)
        for i in range(j, stop):
            while at < final and time[at + _ONE] <= target_time[i]:
                at += _ONE
            found[i] = at
        for i in range(first, stop):
            at = found[i]
            gap[i] = km[at] - target_km[i]
            at -= np.uint64(km[at] == 0)
            variance[i] = km[at] * km[at] * greenwood[at]


def objective_forms(start: Ints, last: Ints, km: Floats, gap: Floats, variance: Floats) -> Floats:
    """Equation (3) as w' form w, for weights w that add up to 1.

    `gap` and `variance` are (population, entry of the target's table). Each row integrates
    over the jumps of the target's `km`, up to and including its `last`.
    """
    forms = np.zeros((last.size, len(gap), len(gap)))
    _fill_forms(start, last, km, gap, variance, forms)
    return forms


@summing_kernel
def _fill_forms(
    start: Ints, last: Ints, km: Floats, gap: Floats, variance: Floats, forms: Floats
) -> None:
    for row in range(last.size):
        first, stop = np.uint64(start[row] + 1), np.uint64(last[row] + 1)
        for a in range(len(gap)):
            # The target has no gap, so its row and column are 0 off the diagonal.
            for b in range(min(a, 1), a + 1):
                total = 0.0
                for j in range(first, stop):
                    error = gap[a, j] * gap[b, j] + (variance[a, j] if a == b else 0.0)
                    total += (km[j - _ONE] - km[j]) * error
                forms[row, a, b] = forms[row, b, a] = total


@kernel
def screen(
    start: Ints, time: Floats, target_deaths: Floats, target_latest: Floats, upper: float
) -> Ints:
    """For each row, 0 if a population passes the screening, or else its first fault's number.

    The target's number of deaths and the latest of them are those up to `upper`.
    """
    faults = np.zeros(target_deaths.size, np.int64)
    for row in range(faults.size):
        first, last = start[row] + 1, start[row + 1] - 1
        if target_deaths[row] < 2:
            faults[row] = 1
        elif last < first:
            faults[row] = 2
        elif time[first] > upper:
            faults[row] = 3
        elif time[last] < upper:
            faults[row] = 4
        elif time[first] > target_latest[row]:
            faults[row] = 5
    return faults


@kernel
def mixture_quantiles(
    start: Ints, death_time: Floats, km: Floats, weights: Floats, p: Floats, strict: bool
) -> Floats:
    """Quantiles of weighted sums of step curves. `start` is (population, row) in joined tables.

    A bisection. Each population's entries from `low` up to `high` may still be the answer.
    """
    rows, size = weights.shape
    quantiles = np.full((rows, p.size), np.inf)
    low, high, later = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    for row in range(rows):
        for column in range(p.size):
            for i in range(size):
                low[i], high[i] = start[i, row] + 1, start[i, row + 1]
            now, most = 0.0, 1
            while most:
                survival = 0.0
                for i in range(size):
                    later[i] = _first_after(death_time, low[i], high[i], now)
                    survival += weights[row, i] * km[later[i] - 1]
                if has_fallen(survival, p[column], strict):
                    quantiles[row, column] = now
                    for i in range(size):
                        high[i] = later[i] - (later[i] > low[i] and death_time[later[i] - 1] == now)
                else:
                    for i in range(size):
                        low[i] = later[i]
                most = 0
                for i in range(size):
                    if high[i] - low[i] > most:
                        most, now = high[i] - low[i], death_time[(low[i] + high[i]) >> 1]
            if np.isnan(weights[row, 0]):
                quantiles[row, column] = np.nan
    return quantiles


@helper
def _first_after(times: Floats, low: int, high: int, now: float) -> int:
    """For a single time, `lookup.search` and `np.searchsorted` both take longer."""
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if times[np.uint64(middle)] <= now else (low, middle)
    return low


@kernel
def add_weighted(total: Floats, weights: Floats, km: Floats, entries: Ints) -> None:
    """Add each row's weight times its curve, read at `entries`, to `total`."""
    for row in range(total.shape[0]):
        for i in range(total.shape[1]):
            total[row, i] += weights[row] * km[np.uint64(entries[row, i])]


@inplace_kernel
def add_resampled_forms(
    km: tuple[Floats, ...], variance: tuple[Floats, ...], entries: Ints, forms: Floats, met: Floats
) -> None:
    """`objective_forms` for curves given as (entry, resample); `forms` too has resamples last.

    `entries` has each population's entry at each of the target's. Only the lower triangles are
    filled. `met` turns positive where a population has a death no later than one of the target's.
    """
    for j in range(1, entries.shape[1]):
        before, target = km[0][j - 1], km[0][j]
        for a in range(len(km)):
            own, spread = km[a][entries[a, j]], variance[a][entries[a, j]]
            total, seen = forms[a, a], met[a]
            for row in range(target.size):
                jump, gap = before[row] - target[row], own[row] - target[row]
                total[row] += jump * (gap * gap + spread[row])
                seen[row] += jump * (1 - own[row])
            for b in range(1, a):
                other, total = km[b][entries[b, j]], forms[a, b]
                for row in range(target.size):
                    gaps = (own[row] - target[row]) * (other[row] - target[row])
                    total[row] += (before[row] - target[row]) * gaps


@inplace_kernel
def add_resampled(total: Floats, weights: Floats, km: Floats, entries: Ints) -> None:
    """`add_weighted` for curves given as (entry, resample), and a `total` of (time, resample)."""
    for i in range(entries.size):
        curve, sums = km[entries[i]], total[i]
        for row in range(weights.size):
            sums[row] += weights[row] * curve[row]
