"""Who is at risk at each death, for the methods that need more of a risk set than its size.

A sweep runs through each stratum from the last time back to the first. A subject joins the risk
set at its own time, and leaves at its time of entry. Among equal times deaths come last, so
those censored then are at risk, and those who enter then are not.
Subjects are numbered in the order in which they join, so that a sweep reads memory in order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Bools, Floats, Ints, Words
from simkm.kernels.compiling.jit import inplace_kernel, kernel

# Unsigned, so that indexing with them needs no test for a negative value.
Indices = NDArray[np.uint32]


class RiskSets(NamedTuple):
    """The sweeps of a block. Deaths are listed as the sweep meets them, and padded to n."""

    # By row and step: who moves, +1 to join or -1 to leave, and whether the set starts empty.
    subject: Indices
    change: NDArray[np.int8]
    fresh: Bools
    # By row and subject: its place in the sample.
    source: Indices
    # By row.
    deaths: Ints
    # By row and death: who dies, how many die then, and how many are at risk.
    dead: Indices
    tied: Indices
    at_risk: Indices
    # The steps that complete the risk set, with and without those deaths (0 if that is empty).
    whole: Indices
    survivors: Indices
    # (h - 1) / d for the h-th of d tied deaths.
    share: Floats


def risk_sets(time: Floats, event: Bools, entry: Floats | None, stratum: Ints) -> RiskSets:
    """The sweeps of (row, subject) arrays. `stratum` holds codes, and may be a single row."""
    n = time.shape[1]
    stratum = stratum.reshape(-1, n)
    # As in `ordering`, a time's bits order as it does. Inverting them reverses the order.
    keys = ~(time.view(np.uint64) << np.uint64(1) | ~event)
    if entry is not None:
        keys = np.hstack([keys, ~(entry.view(np.uint64) << np.uint64(1) | np.uint64(1))])
    order = keys.argsort()
    if np.count_nonzero(stratum):
        by_stratum = np.argsort(np.take_along_axis(stratum, order % n, 1), axis=1, kind="stable")
        order = np.take_along_axis(order, by_stratum, 1)
    by_step = [np.empty(order.shape, kind) for kind in (np.uint32, np.int8, np.bool_)]
    by_death = [np.zeros(time.shape, kind) for kind in (*[np.uint32] * 5, np.float64)]
    source, deaths = np.empty(time.shape, np.uint32), np.empty(len(time), np.int64)
    sets = RiskSets._make([*by_step, source, deaths, *by_death])
    _trace(order, keys, stratum, np.empty(stratum.shape[1], np.uint32), sets)
    return sets


def exposed_subjects(sets: RiskSets) -> Indices:
    """`source`, with one who dies standing in for each who is at risk for no death.

    Their covariates have no part in a partial likelihood, so must have none in its arithmetic.
    """
    _fill_exposed(sets, found := np.full(sets.source.shape, sets.subject.shape[1], np.uint32))
    return found


@kernel
def _fill_exposed(sets: RiskSets, found: Indices) -> None:
    """Sweep backwards. Until a subject is met joining, `found` holds the step of its leaving."""
    rows, steps = sets.subject.shape
    for row in range(rows):
        k, next_death = sets.deaths[row] - 1, steps
        for step in range(steps - 1, -1, -1):
            while k >= 0 and sets.whole[row, k] > step:
                k, next_death = k - 1, step
            i = sets.subject[row, step]
            if sets.change[row, step] < 0:
                found[row, i] = step
            else:
                exposed = next_death < found[row, i]
                found[row, i] = sets.source[row, i if exposed else sets.dead[row, 0]]
            if sets.fresh[row, step]:
                next_death = steps


@inplace_kernel
def _trace(order: Ints, keys: Words, stratum: Ints, number: Indices, sets: RiskSets) -> None:
    """`number` is room for each subject's number in the order of joining."""
    rows, steps = order.shape
    n = stratum.shape[1]
    for row in range(rows):
        size, joined, deaths, first_tied, current = 0, 0, 0, 0, -1
        codes = stratum[row % len(stratum)]
        for step in range(steps):
            item = order[row, step]
            place, change = (item, 1) if item < n else (item - n, -1)
            if change > 0:
                subject = number[place] = joined
                sets.source[row, joined] = place
                joined += 1
            else:
                subject = number[place]
            if codes[place] != current:
                size, current = 0, codes[place]
            sets.subject[row, step], sets.change[row, step] = subject, change
            sets.fresh[row, step] = size == 0
            size += change
            if not keys[row, item] & np.uint64(1):
                continue
            sets.dead[row, deaths] = subject
            deaths += 1
            if step + 1 < steps:
                following = order[row, step + 1]
                if keys[row, following] == keys[row, item] and codes[following] == current:
                    continue
            tied = deaths - first_tied
            for k in range(first_tied, deaths):
                sets.tied[row, k], sets.at_risk[row, k], sets.whole[row, k] = tied, size, step + 1
                sets.survivors[row, k] = step + 1 - tied if size > tied else 0
                sets.share[row, k] = (k - first_tied) / tied
            first_tied = deaths
        sets.deaths[row] = deaths
