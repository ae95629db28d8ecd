"""Resamples of an ordered sample, and their tables of counts, without a sort."""

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Floats, Ints, Words
from simkm.kernels.compiling.jit import inplace_kernel

Picks = NDArray[np.uint32]
Tallies = NDArray[np.int32]

# A word gives no more digits than leave it these bits, so all are as likely to a part in 2^30.
_GUARD_BITS = 30


def draw_picks(rng: np.random.Generator, count: int, n: int) -> Picks:
    """`count` rows of n subject numbers from 0 to n - 1. One random word gives several."""
    bits = n.bit_length()
    digits = max(1, (64 - bits - _GUARD_BITS) // bits)
    words = rng.bit_generator.random_raw((count, -(-n // digits)))
    _base_n_digits(words, np.uint64(bits), picks := np.empty((count, n), np.uint32))
    return picks


@inplace_kernel
def _base_n_digits(words: Words, bits: np.uint64, picks: Picks) -> None:
    """Read the words as fractions, and use them up by taking their leading digits in base n."""
    rows, width = words.shape
    n, point = picks.shape[1], np.uint64(64) - bits
    for row in range(rows):
        for first in range(0, n, width):
            for i in range(min(width, n - first)):
                words[row, i] = ((words[row, i] << bits) >> bits) * np.uint64(n)
                picks[row, np.uint64(first + i)] = words[row, i] >> point


def count_picks(
    picks: Picks, cell_of: Ints, support: Floats
) -> tuple[Ints, Floats, Floats, Floats]:
    """What `counts.count_deaths` would give for each row of picked subjects.

    `support` has the times of the sample's own table. A subject who dies at its entry j is in
    cell 2 j, and one who is censored before the next is in cell 2 j + 1.
    """
    start, table = np.empty(len(picks) + 1, np.int64), np.empty((3, len(picks) * support.size))
    _fill_counts(picks, cell_of, support, np.zeros(2 * support.size, np.int32), start, table)
    death_time, at_risk, deaths = table[:, : start[-1]]
    return start, death_time, at_risk, deaths


@inplace_kernel
def _fill_counts(
    picks: Picks, cell_of: Ints, support: Floats, tally: Tallies, start: Ints, table: Floats
) -> None:
    rows, n = picks.shape
    death_time, at_risk, deaths = table[0], table[1], table[2]
    size = np.uint64(0)
    for row in range(rows):
        for i in range(n):
            tally[np.uint64(cell_of[picks[row, i]])] += 1
        start[row], left = size, n
        for j in range(support.size):
            died = tally[np.uint64(2 * j)]
            # An entry without deaths is overwritten by the next: cheaper than a branch.
            death_time[size], at_risk[size], deaths[size] = support[j], left, died
            size += np.uint64((died > 0) | (j == 0))
            left -= died + tally[np.uint64(2 * j + 1)]
        for cell in range(tally.size):
            tally[cell] = 0
    start[rows] = size


def resampled_curves(picks: Picks, cell_of: Ints, entries: int) -> tuple[Tallies, Floats, Floats]:
    """The deaths, KM and its variance, as (entry of the sample's own table, resample).

    Every resample dies at the sample's times, so here vectors can run across the resamples.
    Where a curve reaches 0, its variance stays the one from just before that death.
    """
    tally, work = np.zeros((2 * entries, len(picks)), np.int32), np.zeros((2, len(picks)))
    km, variance = np.empty((2, entries, len(picks)))
    km[0], variance[0], work[0] = 1.0, 0.0, picks.shape[1]
    _fill_curves(picks, cell_of, tally, work[0], work[1], km, variance)
    return tally[::2], km, variance


@inplace_kernel
def _fill_curves(
    picks: Picks,
    cell_of: Ints,
    tally: Tallies,
    left: Floats,
    greenwood: Floats,
    km: Floats,
    variance: Floats,
) -> None:
    for row in range(picks.shape[0]):
        for i in range(picks.shape[1]):
            tally[np.uint64(cell_of[picks[row, i]]), row] += 1
    for j in range(1, km.shape[0]):
        censored, deaths = tally[2 * j - 1], tally[2 * j]
        km_before, km_now, variance_before, variance_now = (
            km[j - 1],
            km[j],
            variance[j - 1],
            variance[j],
        )
        for row in range(left.size):
            at_risk = left[row] - censored[row]
            left[row] = at_risk - deaths[row]
            km_now[row] = km_before[row] * (left[row] / at_risk if at_risk > 0 else 1.0)
        for row in range(left.size):
            term, unchanged = (
                deaths[row] / ((left[row] + deaths[row]) * left[row]),
                variance_before[row],
            )
            greenwood[row] += term if left[row] > 0 else 0.0
            square = km_now[row] * km_now[row]
            variance_now[row] = square * greenwood[row] if km_now[row] > 0 else unchanged
