"""The exponential tail of Grama, Tricot and Petiot (2013): the method, stated plainly.

Times are numbered from the largest, T_1 >= ... >= T_n, as in the paper. `exposure[k]` and
`deaths[k]` are the totals beyond T_k; position 0 is unused. For a tested index k and a change
point l < k, (E, N) are the totals at k and (e, m) those at l.
"""

import math

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.kernels.compiling.jit import helper, inplace_kernel, kernel

_ONE = np.uint64(1)


@helper
def fill_totals(time: Floats, event: Bools, exposure: Floats, deaths: Floats) -> None:
    """Exposure and deaths strictly beyond each time of one sample, given in increasing order."""
    # Deaths are counted in whole numbers: a float would add each event by a branch.
    total, later, seen, beyond = 0.0, 0.0, 0, 0
    row, k = np.uint64(time.size), np.uint64(0)
    previous = time[row - _ONE]
    exposure[k] = deaths[k] = 0.0
    while row > 0:
        row, k = row - _ONE, k + _ONE
        now = time[row]
        total += later * (previous - now)
        beyond = seen if now < previous else beyond
        exposure[k], deaths[k] = total, beyond
        later, seen, previous = later + 1, seen + event[row], now


@kernel
def totals(time: Floats, event: Bools) -> tuple[Floats, Floats]:
    """The same as new arrays."""
    exposure, deaths = np.empty(time.size + 1), np.empty(time.size + 1)
    fill_totals(time, event, exposure, deaths)
    return exposure, deaths


@kernel
def tail_means(time: Floats, event: Bools, threshold: Floats) -> Floats:
    """Equation (3.2) for each ordered sample: exposure over deaths, or infinity without deaths."""
    rows, n = time.shape
    means = np.empty(rows)
    for row in range(rows):
        exposure, deaths, i = 0.0, 0, n - 1
        while i >= 0 and time[row, i] > threshold[row]:
            exposure += time[row, i] - threshold[row]
            deaths += event[row, i]
            i -= 1
        means[row] = exposure / deaths if deaths > 0 else np.inf
    return means


@helper
def divergence(e: float, m: float, E: float, N: float) -> float:
    """m K(e/m, E/N), with K(a, b) = a/b - 1 - log(a/b). It is 0 when m is."""
    if m == 0.0:
        return 0.0
    ratio = (e / m) / (E / N)
    return m * (ratio - 1.0 - math.log(ratio))


@helper
def likelihood_ratio(e: float, m: float, E: float, N: float) -> float:
    """Equation (4.4): one exponential tail beyond T_k, against two that meet at T_l."""
    return divergence(e, m, E, N) + divergence(E - e, N - m, E, N)


@kernel
def largest_ratios(exposure: Floats, deaths: Floats, low: Ints, high: Ints, ks: Ints) -> Floats:
    """Equation (4.2), LR_max, at each k of `ks`. For all k this takes O(n^2) logarithms."""
    largest = np.zeros(ks.size)
    for i, k in enumerate(ks):
        for change in range(low[k], high[k] + 1):
            ratio = likelihood_ratio(exposure[change], deaths[change], exposure[k], deaths[k])
            largest[i] = max(largest[i], ratio)
    return largest


@kernel
def penalised_ratios(exposure: Floats, deaths: Floats, low: int, high: int, k: int) -> Floats:
    """LR_pen at each change point of k's window."""
    ratios = np.empty(high - low + 1)
    for change in range(low, high + 1):
        ratios[change - low] = divergence(exposure[change], deaths[change], exposure[k], deaths[k])
    return ratios


@inplace_kernel
def attach_tails(
    body: Floats, times: Floats, threshold: Floats, at_threshold: Floats, mean: Floats
) -> None:
    """Equation (3.3): overwrite each row of `body` beyond its threshold with its tail."""
    for row in range(body.shape[0]):
        for i in range(times.size):
            if times[i] > threshold[row]:
                hazard = (times[i] - threshold[row]) / mean[row] if mean[row] < np.inf else 0.0
                body[row, i] = at_threshold[row] * math.exp(-hazard)
