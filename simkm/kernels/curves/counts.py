"""The table of counts behind every step curve, and the sums and products along it.

The tables of a block's samples lie end to end: sample r owns the entries
start[r] to start[r + 1] - 1. Each opens with an origin at time -infinity, where nobody has died,
and then has one entry for each distinct time of death.
"""

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.kernels.compiling.jit import helper, inplace_kernel

# Curves are products of rounded factors, so closer than this to a level is on it.
LEVEL_TOLERANCE = 1e-10


def count_deaths(time: Floats, event: Bools) -> tuple[Ints, Floats, Floats, Floats]:
    """From ordered samples: start, and each entry's time, number at risk and deaths."""
    rows, n = time.shape
    start, table = np.empty(rows + 1, np.int64), np.empty((3, rows * (n + 1) + 1))
    size = _fill_counts(time, event, start, table)
    return start, table[0, :size], table[1, :size], table[2, :size]


@inplace_kernel
def _fill_counts(time: Floats, event: Bools, start: Ints, table: Floats) -> int:
    death_time, at_risk, deaths = table[0], table[1], table[2]
    rows, n = time.shape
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
    return int(size)


@inplace_kernel
def remove_late_entries(start: Ints, death_time: Floats, at_risk: Floats, entry: Floats) -> None:
    """Take out of each risk set those who enter at or after its time. `entry` is ordered."""
    rows, n = entry.shape
    for row in range(rows):
        entered = 0
        for j in range(start[row] + 1, start[row + 1]):
            while entered < n and entry[row, entered] < death_time[j]:
                entered += 1
            at_risk[j] -= n - entered


def product_limit(start: Ints, at_risk: Floats, deaths: Floats) -> Floats:
    """The Kaplan-Meier estimate at each entry."""
    _fill_products(start, at_risk, deaths, survival := np.empty(at_risk.size))
    return survival


@inplace_kernel
def _fill_products(start: Ints, at_risk: Floats, deaths: Floats, survival: Floats) -> None:
    for j in range(survival.size):
        survival[j] = (at_risk[j] - deaths[j]) / at_risk[j]
    for row in range(start.size - 1):
        product = 1.0
        for j in range(np.uint64(start[row]), np.uint64(start[row + 1])):
            product *= survival[j]
            survival[j] = product


def greenwood_terms(at_risk: Floats, deaths: Floats) -> Floats:
    """d / (r (r - d)); zero where everyone at risk dies, since the curve is then zero."""
    _fill_terms(at_risk, deaths, terms := np.empty(at_risk.size))
    return terms


@inplace_kernel
def _fill_terms(at_risk: Floats, deaths: Floats, terms: Floats) -> None:
    for j in range(terms.size):
        survivors = at_risk[j] - deaths[j]
        terms[j] = deaths[j] / (at_risk[j] * survivors) if survivors > 0 else 0.0


def running_sum(start: Ints, terms: Floats) -> Floats:
    """The cumulative sum of `terms` within each sample's table."""
    _fill_sums(start, terms, sums := np.empty(terms.size))
    return sums


@inplace_kernel
def _fill_sums(start: Ints, terms: Floats, sums: Floats) -> None:
    for row in range(start.size - 1):
        total = 0.0
        for j in range(np.uint64(start[row]), np.uint64(start[row + 1])):
            total += terms[j]
            sums[j] = total


@helper
def has_fallen(survival: float, p: float, strict: bool) -> bool:
    """Whether F = 1 - survival has reached p or, if strict, passed it."""
    if strict:
        return survival < (1.0 - p) * (1.0 - LEVEL_TOLERANCE)
    return survival <= (1.0 - p) * (1.0 + LEVEL_TOLERANCE)


def step_quantiles(
    start: Ints, death_time: Floats, survival: Floats, p: Floats, strict: bool
) -> Floats:
    """The first time at which each step curve has fallen by p; infinity if it never does."""
    quantiles = np.empty((start.size - 1, p.size))
    _fill_quantiles(start, death_time, survival, p, strict, quantiles)
    return np.maximum(quantiles, 0.0)


@inplace_kernel
def _fill_quantiles(
    start: Ints, death_time: Floats, survival: Floats, p: Floats, strict: bool, quantiles: Floats
) -> None:
    for row in range(start.size - 1):
        for column in range(p.size):
            j = start[row]
            while j < start[row + 1] and not has_fallen(survival[j], p[column], strict):
                j += 1
            quantiles[row, column] = death_time[j] if j < start[row + 1] else np.inf
