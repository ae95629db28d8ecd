"""The table of counts behind every step curve, and the sums and products along it.

The tables of a block's samples lie end to end: sample r owns the entries
start[r] to start[r + 1] - 1. Each opens with an origin at time -infinity, where nobody has died,
and then has one entry for each distinct time of death.
"""

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.kernels.jit import kernel

# Curves are products of rounded factors, so closer than this to a level is on it.
LEVEL_TOLERANCE = 1e-10


@kernel
def count_deaths(time: Floats, event: Bools) -> tuple[Ints, Floats, Floats, Floats]:
    """From ordered samples: start, and each entry's time, number at risk and deaths."""
    rows, n = time.shape
    start = np.empty(rows + 1, np.int64)
    death_time = np.empty(rows * (n + 1) + 1)
    at_risk = np.empty(death_time.size)
    deaths = np.empty(death_time.size)
    one, size = np.uint64(1), np.uint64(0)
    for row in range(rows):
        start[row] = size
        death_time[size], at_risk[size], deaths[size] = -np.inf, n, 0.0
        size += one
        previous = -np.inf
        for i in range(n):
            t, died = time[row, i], event[row, i]
            if t == previous:
                deaths[size - one] += died
            else:
                # Written for a censoring too, and then overwritten: cheaper than a branch.
                death_time[size], at_risk[size], deaths[size] = t, n - i, 1.0
                size += np.uint64(died)
            previous = t
    start[rows] = size
    return start, death_time[:size], at_risk[:size], deaths[:size]


@kernel
def remove_late_entries(start: Ints, death_time: Floats, at_risk: Floats, entry: Floats) -> None:
    """Take out of each risk set those who enter at or after its time. `entry` is ordered."""
    rows, n = entry.shape
    for row in range(rows):
        entered = 0
        for j in range(start[row] + 1, start[row + 1]):
            while entered < n and entry[row, entered] < death_time[j]:
                entered += 1
            at_risk[j] -= n - entered


@kernel
def product_limit(start: Ints, at_risk: Floats, deaths: Floats) -> Floats:
    """The Kaplan-Meier estimate at each entry."""
    survival = np.empty(at_risk.size)
    for j in range(survival.size):
        survival[j] = (at_risk[j] - deaths[j]) / at_risk[j]
    for row in range(start.size - 1):
        product = 1.0
        for j in range(np.uint64(start[row]), np.uint64(start[row + 1])):
            product *= survival[j]
            survival[j] = product
    return survival


@kernel
def greenwood_terms(at_risk: Floats, deaths: Floats) -> Floats:
    """d / (r (r - d)); zero where everyone at risk dies, since the curve is then zero."""
    terms = np.empty(at_risk.size)
    for j in range(terms.size):
        survivors = at_risk[j] - deaths[j]
        terms[j] = deaths[j] / (at_risk[j] * survivors) if survivors > 0 else 0.0
    return terms


@kernel
def running_sum(start: Ints, terms: Floats) -> Floats:
    """The cumulative sum of `terms` within each sample's table."""
    sums = np.empty(terms.size)
    for row in range(start.size - 1):
        total = 0.0
        for j in range(np.uint64(start[row]), np.uint64(start[row + 1])):
            total += terms[j]
            sums[j] = total
    return sums


@kernel
def has_fallen(survival: float, p: float, strict: bool) -> bool:
    """Whether F = 1 - survival has reached p or, if strict, passed it."""
    if strict:
        return survival < (1.0 - p) * (1.0 - LEVEL_TOLERANCE)
    return survival <= (1.0 - p) * (1.0 + LEVEL_TOLERANCE)


@kernel
def step_quantiles(
    start: Ints, death_time: Floats, survival: Floats, p: Floats, strict: bool
) -> Floats:
    """The first time at which each step curve has fallen by p; infinity if it never does."""
    quantiles = np.empty((start.size - 1, p.size))
    for row in range(start.size - 1):
        for column in range(p.size):
            j = start[row]
            while j < start[row + 1] and not has_fallen(survival[j], p[column], strict):
                j += 1
            quantiles[row, column] = max(death_time[j], 0.0) if j < start[row + 1] else np.inf
    return quantiles
