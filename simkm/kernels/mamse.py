"""The objective behind Plante's (2009) weights, and quantiles of the weighted curve."""

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.counts import has_fallen
from simkm.kernels.jit import kernel


@kernel
def greenwood_variance(km: Floats, greenwood: Floats) -> Floats:
    """Equation (2). Where a curve reaches 0, the variance from just before that death."""
    variance = np.empty(km.size)
    for j in range(km.size):
        variance[j] = km[j] ** 2 * greenwood[j] if km[j] > 0 else variance[j - 1]
    return variance


@kernel
def objective_forms(start: Ints, end: Ints, km: Floats, variance: Floats) -> Floats:
    """Equation (3) as w' form w, for weights w that add up to 1.

    `km` and `variance` are (population, entry of the target's table). Each row integrates over
    its entries after the origin, up to and including `end`.
    """
    size = km.shape[0]
    forms = np.zeros((end.size, size, size))
    for row in range(end.size):
        first, stop = np.uint64(start[row] + 1), np.uint64(end[row] + 1)
        for a in range(size):
            for b in range(a + 1):
                bias = spread = 0.0
                for j in range(first, stop):
                    jump = km[0, j - np.uint64(1)] - km[0, j]
                    bias += jump * (km[a, j] - km[0, j]) * (km[b, j] - km[0, j])
                    spread += jump * variance[a, j]
                forms[row, a, b] = forms[row, b, a] = bias + (spread if a == b else 0.0)
    return forms


@kernel
def mixture_quantiles(
    start: Ints, death_time: Floats, km: Floats, weights: Floats, p: Floats, strict: bool
) -> Floats:
    """Quantiles of weighted sums of step curves. `start` is (population, row) in joined tables."""
    rows, size = weights.shape
    quantiles = np.empty((rows, p.size))
    at = np.empty(size, np.int64)
    for row in range(rows):
        for column in range(p.size):
            for i in range(size):
                at[i] = start[i, row]
            now = 0.0
            while now < np.inf:
                survival, soonest, mover = 0.0, np.inf, 0
                for i in range(size):
                    survival += weights[row, i] * km[at[i]]
                    if at[i] + 1 < start[i, row + 1] and death_time[at[i] + 1] < soonest:
                        soonest, mover = death_time[at[i] + 1], i
                if has_fallen(survival, p[column], strict):
                    break
                now = soonest
                at[mover] += 1
            quantiles[row, column] = np.nan if np.isnan(weights[row, 0]) else now
    return quantiles


@kernel
def add_weighted(total: Floats, weights: Floats, km: Floats, entries: Ints) -> None:
    """Add each row's weight times its curve, read at `entries`, to `total`."""
    for row in range(total.shape[0]):
        for i in range(total.shape[1]):
            total[row, i] += weights[row] * km[np.uint64(entries[row, i])]
