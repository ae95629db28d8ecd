"""The fast scan. It gives the answers of `kernels.tail`, and takes few of its logarithms.

With mu = e N / E the deaths expected beyond a change point, u = mu (N - mu) and v = m (N - m):

    LR <= N (m - mu)^2 min(1 / u, 1 / (3 u) + 1 / (6 v)).

The first bound is Pearson's chi-square. The second writes LR as the integral from mu to m of
N (m - t) / (t (N - t)), and puts the chord in place of the convex 1 / (t (N - t)). With u = N mu
and v = N m, both hold for LR_pen. They clear nearly every change point, and only the rest get
their exact LR. They clear whole runs of change points too: along a run, m - mu strays from its
two ends by no more than the run's `spread`, and the concave u and v are least at an end.
Runs come in spans of 32, 128, 512, ..., so a window takes O(log n) steps.
"""

from typing import NamedTuple

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.kernels.compiling.jit import helper, inlined, inplace_kernel
from simkm.kernels.numerics.elementary import bits_of
from simkm.kernels.tails.tail import divergence, fill_totals, likelihood_ratio

_LEAF_BITS, _LEVEL_BITS = 5, 2
# Windows shorter than this are screened point by point, which vectorises.
_SHORT_WINDOW = 320
# Far above rounding error, so that a bound never clears what the exact value would not.
_MARGIN = 1e-7
_LOW_HALF, _ONE = (1 << 32) - 1, np.uint64(1)
# Numba would compile a function anew for each of Python's own two booleans.
_LR, _LR_PEN = np.True_, np.False_


class Selections(NamedTuple):
    """By (D, sample). Indices count from the largest time. Where no tail fits they are 0, and
    times are infinite.
    """

    start: Ints
    break_index: Ints
    threshold_index: Ints
    rejected: Bools
    break_time: Floats
    threshold: Floats
    tail_mean: Floats


def select_thresholds(
    time: Floats,
    event: Bools,
    low: Ints,
    high: Ints,
    starts: Ints,
    step: int,
    critical_values: Floats,
) -> tuple[Selections, Floats]:
    """The testing-pursuit-selection procedure, for each ordered sample and each of its D.

    `starts` lists k0 and its restarts, and each row of `critical_values` increases. Also returns
    each sample's statistic, the largest LR_max over the grid, if its last D is infinite.
    """
    (rows, n), shape = time.shape, critical_values.shape[::-1]
    indices, times = np.zeros((3, *shape), np.int64), np.full((3, *shape), np.inf)
    rejected, statistics = np.zeros(shape, bool), np.zeros(rows)
    if starts.size:
        # Without spreads, the code for long windows is not even compiled.
        levels = (n.bit_length() - _LEAF_BITS) // _LEVEL_BITS
        is_long = high[-1] - low[-1] >= _SHORT_WINDOW
        spreads = np.empty((levels, (n >> _LEAF_BITS) + 1)) if is_long else None
        work, outputs = np.zeros((3, n + 1)), (indices, rejected, times, statistics)
        _select(time, event, low, high, starts, step, critical_values, work, spreads, *outputs)
    return Selections._make([*indices, rejected, *times]), statistics


@inplace_kernel
def _select(
    time: Floats,
    event: Bools,
    low: Ints,
    high: Ints,
    starts: Ints,
    step: int,
    critical_values: Floats,
    work: Floats,
    spreads: Floats | None,
    indices: Ints,
    rejected: Bools,
    times: Floats,
    statistics: Floats,
) -> None:
    """`work` has a row for the exposure, one for the deaths, and one for a window's bounds."""
    exposure, deaths = work[0], work[1]
    for row in range(time.shape[0]):
        fill_totals(time[row], event[row], exposure, deaths)
        if spreads is not None:
            _fill_spreads(exposure, deaths, spreads)
        keeps_record = critical_values[row, -1] == np.inf
        first_k, record, selected_k, change = starts[0] - step, 0.0, 0, 0
        for j in range(critical_values.shape[1]):
            D = critical_values[row, j]
            # A larger D cannot stop the first pass sooner, so that pass goes on where it was.
            k, largest, attempt = first_k, record, 0
            while True:
                if largest <= D and k + step < low.size:
                    # Test the next index. Only an LR_max above `bar` has to be exact.
                    k += step
                    bar = largest if keeps_record and attempt == 0 else D
                    a, b, largest = low[k], high[k], bar
                    if deaths[k] == 0:
                        pass
                    elif spreads is not None and b - a >= _SHORT_WINDOW:
                        largest = _largest_in_long_window(work, spreads, a, b, k, bar)
                    elif _in_doubt(work, a, b, k, bar):
                        largest = _search(work, a, b, k, bar, _LR)[1]
                    if attempt == 0:
                        first_k, record = k, largest
                elif largest > D and k == starts[attempt]:
                    # The very first test rejects, so start again further down.
                    attempt += 1
                    if attempt == starts.size:
                        break
                    k, largest = starts[attempt] - step, 0.0
                else:
                    # This is the break. Equation (4.1) chooses the threshold in its window.
                    if k != selected_k:
                        selected_k, change = k, _search(work, low[k], high[k], k, 0.0, _LR_PEN)[0]
                    indices[0, j, row], indices[1, j, row] = starts[attempt], k
                    indices[2, j, row] = change
                    times[0, j, row], times[1, j, row] = time[row, -k], time[row, -change]
                    if deaths[change] > 0:
                        times[2, j, row] = exposure[change] / deaths[change]
                    break
            rejected[j, row] = record > D
        statistics[row] = record


@inlined
def _in_doubt(work: Floats, a: int, b: int, k: int, bar: float) -> bool:
    """Whether the bound leaves the LR of any of the change points a to b above `bar`."""
    N, rate, signs = work[1, k], work[1, k] / work[0, k], 0
    for i in range(np.uint64(a), np.uint64(b + 1)):
        mu, m = work[0, i] * rate, work[1, i]
        square, u, v = (m - mu) * (m - mu), mu * (N - mu), m * (N - m)
        # Both bounds, without a division. The margin keeps the second true where u rounds to 0.
        allowed = (bar - _MARGIN) / N * u
        room = 6 * v * allowed - square * (2 * v + u + _MARGIN * N)
        # Gathering signs is cheaper than comparing.
        signs |= bits_of(allowed - square) & bits_of(room)
    return signs < 0


@helper
def _search(work: Floats, a: int, b: int, k: int, bar: float, whole: np.bool) -> tuple[int, float]:
    """Of the change points a to b, the last with the largest LR, and that LR; or `bar` if larger.

    Unless `whole`, LR_pen takes the place of LR.
    """
    E, N, highest, stop = work[0, k], work[1, k], a, np.uint64(b + 1)
    for i in range(np.uint64(a), stop):
        mu, m = work[0, i] * (N / E), work[1, i]
        u, v = mu * (N - whole * mu), m * (N - whole * m)
        bound = abs(N * (m - mu) * (m - mu) * _bound_factor(u, v))
        work[2, i] = bound = bound if whole | (m > 0) else 0.0
        # Floats order as their bits do. With its place in the low bits, a maximum finds its index.
        key = (bits_of(bound) & ~_LOW_HALF) | np.int64(i)
        highest = key if key > highest else highest
    # The point with the highest bound comes first, since its LR clears most of the others.
    at = first = np.uint64(highest & _LOW_HALF)
    best = following = np.uint64(a)
    while at < stop:
        ratio = divergence(work[0, at], work[1, at], E, N)
        if whole:
            ratio += divergence(E - work[0, at], N - work[1, at], E, N)
        if (ratio > bar) | ((ratio == bar) & (at > best)):
            best, bar = at, ratio
        at = following
        while at < stop and (work[2, at] < bar - _MARGIN) | (at == first):
            at += _ONE
        following = at + _ONE
    return np.int64(best), bar  # type: ignore[return-value]


@inlined
def _bound_factor(u: float, v: float) -> float:
    """min(1 / u, 1 / (3 u) + 1 / (6 v))."""
    above, below = (2 * v + u, 6 * u * v) if 4 * v > u else (1.0, u)
    return above / below


@helper
def _fill_spreads(exposure: Floats, deaths: Floats, spreads: Floats) -> None:
    """For each run, the range of its deaths about the chord between its ends."""
    n = exposure.size - 1
    for level in range(spreads.shape[0]):
        bits = _LEAF_BITS + _LEVEL_BITS * level
        for run in range((n >> bits) + 1):
            a, b = run << bits, min(((run + 1) << bits) - 1, n)
            width = exposure[b] - exposure[a]
            slope = (deaths[b] - deaths[a]) / width if width > 0 else 0.0
            above = below = 0.0
            for i in range(np.uint64(a), np.uint64(b + 1)):
                off = deaths[i] - deaths[a] - slope * (exposure[i] - exposure[a])
                above, below = max(above, off), min(below, off)
            spreads[level, run] = above - below


@helper
def _run_is_clear(
    e_a: float, m_a: float, e_b: float, m_b: float, E: float, N: float, spread: float, bar: float
) -> bool:
    """Whether no change point between (e_a, m_a) and (e_b, m_b) can reach `bar`."""
    mu_a, mu_b = e_a * (N / E), e_b * (N / E)
    farthest = max(abs(m_a - mu_a), abs(m_b - mu_b)) + spread
    u, v = min(mu_a * (N - mu_a), mu_b * (N - mu_b)), min(m_a * (N - m_a), m_b * (N - m_b))
    if u > 0 and N * farthest**2 * _bound_factor(u, v) < bar - _MARGIN:
        return True
    # With few deaths the bound is loose. But where m is constant, LR is convex in e.
    return m_a == m_b and bar - _MARGIN > max(
        likelihood_ratio(e_a, m_a, E, N), likelihood_ratio(e_b, m_b, E, N)
    )


@helper
def _largest_in_long_window(
    work: Floats, spreads: Floats, low: int, high: int, k: int, bar: float
) -> float:
    exposure, deaths = work[0], work[1]
    top = 0
    while top + 1 < spreads.shape[0] and 1 << (_LEAF_BITS + _LEVEL_BITS * (top + 1)) <= high - low:
        top += 1
    a, level, E, N = low, top, exposure[k], deaths[k]
    while a <= high:
        bits = _LEAF_BITS + _LEVEL_BITS * level
        b = min(a | ((1 << bits) - 1), high)
        spread = spreads[level, a >> bits]
        if not _run_is_clear(exposure[a], deaths[a], exposure[b], deaths[b], E, N, spread, bar):
            if level > 0:
                level -= 1
                continue
            if _in_doubt(work, a, b, k, bar):
                bar = _search(work, a, b, k, bar, _LR)[1]
        a = b + 1
        while level < top and a & ((1 << (_LEAF_BITS + _LEVEL_BITS * (level + 1))) - 1) == 0:
            level += 1
    return bar
