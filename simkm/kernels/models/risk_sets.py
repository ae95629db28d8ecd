"""Who is at risk at each death, for the methods that need more of a risk set than its size.

A sweep runs through each stratum from the last time back to the first. A subject joins the risk
set at its own time, and leaves at its time of entry. Among equal times deaths come last, so
those censored then are at risk, and those who enter then are not.
Subjects are numbered in the order in which they join, so that a sweep reads memory in order.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Bools, Floats, Ints, Words
from simkm.kernels.compiling.jit import inplace_kernel
from simkm.kernels.numerics.ordering import key_of

# Unsigned, so that indexing with them needs no test for a negative value.
Indices = NDArray[np.uint32]


class RiskSets(NamedTuple):
    """The sweeps of a block. Deaths are listed as the sweep meets them, and padded to n.

    The kernels of a single fit take it as a plain tuple, which Numba accepts in half the time.
    """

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
    rows, n = by_subject = time.shape
    keys = np.empty(by_step := (rows, n if entry is None else 2 * n), np.uint64)
    is_stratified = _fill_keys(time, event, time if entry is None else entry, stratum, keys)
    order = keys.argsort()
    if is_stratified:
        by_stratum = np.argsort(np.take_along_axis(stratum, order % n, 1), axis=1, kind="stable")
        order = np.take_along_axis(order, by_stratum, 1)
    arrays = (
        np.empty(by_step, np.uint32),
        np.empty(by_step, np.int8),
        np.empty(by_step, np.bool_),
        np.empty(by_subject, np.uint32),
        np.empty(rows, np.int64),
        np.zeros(by_subject, np.uint32),
        np.zeros(by_subject, np.uint32),
        np.zeros(by_subject, np.uint32),
        np.zeros(by_subject, np.uint32),
        np.zeros(by_subject, np.uint32),
        np.zeros(by_subject),
    )
    _trace(order, keys, stratum, np.empty(n, np.uint32), arrays)
    return RiskSets._make(arrays)


@inplace_kernel
def _fill_keys(time: Floats, event: Bools, entry: Floats, stratum: Ints, keys: Words) -> bool:
    """Keys that order the exits, and the entries if they have room, from the last to the first.

    Returns whether there are strata to sort by as well.
    """
    rows, n = time.shape
    for row in range(rows):
        for i in range(n):
            keys[row, i] = ~key_of(time[row, i], event[row, i])
        for i in range(keys.shape[1] - n):
            keys[row, n + i] = ~key_of(entry[row, i], False)
    codes = 0
    for row in range(len(stratum)):
        for i in range(n):
            codes |= stratum[row, i]
    return codes != 0


def exposed_subjects(sets: RiskSets) -> Indices:
    """`source`, with one who dies standing in for each who is at risk for no death.

    Their covariates have no part in a partial likelihood, so must have none in its arithmetic.
    """
    _fill_exposed(tuple(sets), found := np.empty(sets.source.shape, np.uint32))
    return found


@inplace_kernel
def _fill_exposed(arrays: Any, found: Indices) -> None:
    """Sweep backwards. Until a subject is met joining, `found` holds the step of its leaving."""
    sets = RiskSets(*arrays)
    rows, steps = sets.subject.shape
    for row in range(rows):
        for i in range(found.shape[1]):
            found[row, i] = steps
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
def _trace(order: Ints, keys: Words, stratum: Ints, number: Indices, arrays: Any) -> None:
    """`number` is room for each subject's number in the order of joining."""
    sets = RiskSets(*arrays)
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
