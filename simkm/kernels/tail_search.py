"""The fast scan. It gives the answers of `kernels.tail`, and takes few of its logarithms.

With mu = e N / E the deaths expected beyond a change point, and p = m / N, q = mu / N:

    LR <= N KL(p || q) <= N (p - q)^2 / max(q (1 - q), 2 min(p (1 - p), q (1 - q))).

The last bound costs a few multiplications. It clears nearly every change point, and only the rest
get their exact LR. It clears whole runs of change points too: along a run, m - mu strays from its
two ends by no more than the run's `spread`, and the concave denominator is least at an end.
Runs come in spans of 32, 128, 512, ..., so a window takes O(log n) steps.
"""

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.kernels.jit import helper, kernel
from simkm.kernels.tail import divergence, fill_totals, likelihood_ratio

_LEAF_BITS, _LEVEL_BITS = 5, 2
_LANES = 8
_PROBES = 8
# Windows shorter than this are screened point by point, which vectorises.
_SHORT_WINDOW = 320
# Far above rounding error, so that a bound never clears what the exact value would not.
_MARGIN = 1e-7
# A search for the largest LR that starts from here skips the many small records on the way.
_USUALLY_EXCEEDED = 2.5


@helper
def _variance_floor(mu: float, m: float, N: float) -> float:
    expected, observed = mu * (N - mu), m * (N - m)
    return max(expected, 2.0 * min(expected, observed))


@helper
def _may_exceed(e: float, m: float, rate: float, N: float, bar: float) -> bool:
    mu = e * rate
    return (m - mu) ** 2 * N > (bar - _MARGIN) * _variance_floor(mu, m, N)


@kernel
def _workspace(n: int) -> tuple[Floats, Floats, Floats]:
    """Room for exposure, deaths and spreads."""
    levels = 0
    while n >= _SHORT_WINDOW and 2 << (_LEAF_BITS + _LEVEL_BITS * levels) <= n:
        levels += 1
    return np.zeros(n + _LANES), np.zeros(n + _LANES), np.empty((levels, (n >> _LEAF_BITS) + 1))


@helper
def _fill_spreads(exposure: Floats, deaths: Floats, spreads: Floats) -> None:
    """For each run, the range of its deaths about the chord between its ends."""
    n = exposure.size - _LANES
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
def _has_suspect(exposure: Floats, deaths: Floats, a: int, b: int, k: int, bar: float) -> bool:
    """Whether the bound leaves any of the change points a to b in doubt."""
    N, rate, in_doubt = deaths[k], deaths[k] / exposure[k], False
    # Whole vectors only: running a little past b is cheaper than a scalar remainder.
    for i in range(np.uint64(a), np.uint64(a + ((b - a) | (_LANES - 1)) + 1)):
        in_doubt |= _may_exceed(exposure[i], deaths[i], rate, N, bar) & bool(i <= np.uint64(b))
    return in_doubt


@helper
def _largest_in_run(
    exposure: Floats, deaths: Floats, a: int, b: int, k: int, bar: float, enough: float
) -> float:
    """The largest LR of the change points a to b, or `bar` if none is above it.

    The first LR above `enough` will do in its place.
    """
    E, N = exposure[k], deaths[k]
    for i in range(np.uint64(a), np.uint64(b + 1)):
        if _may_exceed(exposure[i], deaths[i], N / E, N, bar):
            bar = max(bar, likelihood_ratio(exposure[i], deaths[i], E, N))
            if bar > enough:
                break
    return bar


@helper
def _run_is_clear(
    e_a: float, m_a: float, e_b: float, m_b: float, E: float, N: float, spread: float, bar: float
) -> bool:
    """Whether no change point between (e_a, m_a) and (e_b, m_b) can reach `bar`."""
    mu_a, mu_b = e_a * (N / E), e_b * (N / E)
    farthest = max(abs(m_a - mu_a), abs(m_b - mu_b)) + spread
    floor = min(_variance_floor(mu_a, m_a, N), _variance_floor(mu_b, m_b, N))
    if farthest**2 * N < (bar - _MARGIN) * floor:
        return True
    # With few deaths the bound is loose. But where m is constant, LR is convex in e.
    return m_a == m_b and bar - _MARGIN > max(
        likelihood_ratio(e_a, m_a, E, N), likelihood_ratio(e_b, m_b, E, N)
    )


@helper
def _largest_in_long_window(
    exposure: Floats, deaths: Floats, spreads: Floats, low: int, high: int, k: int, bar: float
) -> float:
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
            if _has_suspect(exposure, deaths, a, b, k, bar):
                bar = _largest_in_run(exposure, deaths, a, b, k, bar, np.inf)
        a = b + 1
        while level < top and a & ((1 << (_LEAF_BITS + _LEVEL_BITS * (level + 1))) - 1) == 0:
            level += 1
    return bar


@helper
def _scan(
    exposure: Floats,
    deaths: Floats,
    spreads: Floats,
    low: Ints,
    high: Ints,
    k: int,
    step: int,
    bar: float,
    enough: float,
) -> tuple[int, float]:
    """From k on, the first index whose LR_max is above `bar`, with that LR_max.

    Above `enough`, a lower bound may stand for it.
    If there is no such index: the last index of the grid, and `bar`.
    """
    while True:
        largest = bar
        if deaths[k] > 0 and high[k] - low[k] >= _SHORT_WINDOW:
            largest = _largest_in_long_window(exposure, deaths, spreads, low[k], high[k], k, bar)
        elif deaths[k] > 0 and _has_suspect(exposure, deaths, low[k], high[k], k, bar):
            largest = _largest_in_run(exposure, deaths, low[k], high[k], k, bar, enough)
        if largest > bar or k + step >= low.size:
            return k, largest
        k += step


@helper
def _best_change(exposure: Floats, deaths: Floats, low: int, high: int, k: int) -> int:
    """Equation (4.1): the change point with the largest LR_pen; among equals, the last.

    A few exact values set a bar, and LR_pen <= (m - mu)^2 / (mu + min(m, mu)) clears most others.
    """
    E, N = exposure[k], deaths[k]
    best, bar = high, -1.0
    for i in range(low, high + 1, 1 + (high - low) // _PROBES):
        bar = max(bar, divergence(exposure[i], deaths[i], E, N))
    for i in range(low, high + 1):
        mu, m = exposure[i] * (N / E), deaths[i]
        if (m - mu) ** 2 < (bar - _MARGIN) * (mu + min(m, mu)):
            continue
        ratio = divergence(exposure[i], m, E, N)
        if ratio >= bar:
            best, bar = i, ratio
    return best


@kernel
def select_thresholds(
    time: Floats,
    event: Bools,
    low: Ints,
    high: Ints,
    starts: Ints,
    step: int,
    critical_values: Floats,
) -> tuple[Ints, Ints, Ints, Bools]:
    """The testing-pursuit-selection procedure, for each ordered sample and each of its D.

    `starts` lists k0 and its restarts, and each row of `critical_values` increases. Returns, by
    (D, sample): the last pass's start, the break index and the threshold index, which are 0 when
    no tail fits; and whether any test rejected.
    """
    rows, n = time.shape
    shape = (critical_values.shape[1], rows)
    started, breaks = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
    changes, rejected = np.zeros(shape, np.int64), np.zeros(shape, np.bool_)
    exposure, deaths, spreads = _workspace(n)
    for row in range(rows):
        fill_totals(time[row], event[row], exposure, deaths)
        _fill_spreads(exposure, deaths, spreads)
        first_k, first_largest, selected_k, change = starts[0], np.inf, 0, 0
        for j in range(shape[0]):
            bar = critical_values[row, j]
            # A larger D cannot stop the first pass sooner, so that pass goes on where it was.
            if j == 0 or critical_values[row, j - 1] < first_largest <= bar:
                first_k, first_largest = _scan(
                    exposure,
                    deaths,
                    spreads,
                    low,
                    high,
                    first_k,
                    step,
                    bar,
                    critical_values[row, -1],
                )
            k, largest, attempt = first_k, first_largest, 0
            rejected[j, row] = largest > bar
            while largest > bar and k == starts[attempt]:
                attempt += 1
                if attempt == starts.size:
                    break
                k, largest = _scan(
                    exposure, deaths, spreads, low, high, starts[attempt], step, bar, bar
                )
            if attempt < starts.size:
                if k != selected_k:
                    selected_k, change = k, _best_change(exposure, deaths, low[k], high[k], k)
                started[j, row], breaks[j, row], changes[j, row] = starts[attempt], k, change
    return started, breaks, changes, rejected


@kernel
def scan_statistics(
    time: Floats, event: Bools, low: Ints, high: Ints, start: int, step: int
) -> Floats:
    """Each ordered sample's largest LR_max over the grid: a D below it rejects."""
    rows, n = time.shape
    statistics = np.zeros(rows)
    exposure, deaths, spreads = _workspace(n)
    for row in range(rows):
        fill_totals(time[row], event[row], exposure, deaths)
        _fill_spreads(exposure, deaths, spreads)
        for floor in (_USUALLY_EXCEEDED, 0.0):
            k, largest = start, floor
            while k <= n:
                k, largest = _scan(exposure, deaths, spreads, low, high, k, step, largest, np.inf)
                k += step
            if largest > floor:
                break
        statistics[row] = largest
    return statistics
