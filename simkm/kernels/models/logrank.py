"""The sums over deaths that make a weighted log-rank test.

`group` and `stratum` hold codes by (row, subject), and may have a single row for all.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.compiling.jit import inplace_kernel
from simkm.kernels.models.risk_sets import RiskSets


def survival_before(
    sets: RiskSets, stratum: Ints, time: Floats, extra: float, until: float
) -> Floats:
    """At each death, the product of 1 - d / (r + extra) over earlier times up to `until`."""
    before = np.ones(sets.dead.shape)
    _multiply(sets, stratum, time, extra, until, before)
    return before


@inplace_kernel
def _multiply(
    sets: RiskSets, stratum: Ints, time: Floats, extra: float, until: float, before: Floats
) -> None:
    for row in range(len(before)):
        product, current, codes = 1.0, -1, stratum[row % len(stratum)]
        for k in range(sets.deaths[row] - 1, -1, -1):
            place = sets.source[row, sets.dead[row, k]]
            if codes[place] != current:
                product, current = 1.0, codes[place]
            before[row, k] = product
            if sets.share[row, k] == 0 and time[row, place] <= until:
                product *= 1 - sets.tied[row, k] / (sets.at_risk[row, k] + extra)


class GroupSums(NamedTuple):
    """By row and group."""

    observed: Ints
    expected: Floats
    # The weighted sums U of observed less expected deaths, and their hypergeometric covariance.
    excess: Floats
    covariance: Floats


def compare_groups(sets: RiskSets, group: Ints, groups: int, weight: Floats) -> GroupSums:
    """The sums over each row's deaths, which have these weights."""
    shape = len(weight), groups
    sums = np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape), np.zeros((*shape, groups))
    _sum_by_group(tuple(sets), group, weight, np.zeros(groups), *sums)
    return GroupSums._make(sums)


@inplace_kernel
def _sum_by_group(
    arrays: Any,
    group: Ints,
    weight: Floats,
    at_risk: Floats,
    observed: Ints,
    expected: Floats,
    excess: Floats,
    covariance: Floats,
) -> None:
    sets = RiskSets(*arrays)
    rows, groups = expected.shape
    for row in range(rows):
        step, codes = 0, group[row % len(group)]
        for k in range(sets.deaths[row]):
            while step < sets.whole[row, k]:
                if sets.fresh[row, step]:
                    for a in range(groups):
                        at_risk[a] = 0.0
                mover = np.uint64(codes[sets.source[row, sets.subject[row, step]]])
                at_risk[mover] += sets.change[row, step]
                step += 1
            r, w = float(sets.at_risk[row, k]), weight[row, k]
            spread = w * w * (r - sets.tied[row, k]) / (max(r - 1, 1.0) * r * r)
            own = np.uint64(codes[sets.source[row, sets.dead[row, k]]])
            observed[row, own] += 1
            excess[row, own] += w
            for a in range(groups):
                share, scaled = at_risk[a] / r, spread * at_risk[a]
                expected[row, a] += share
                excess[row, a] -= w * share
                covariance[row, a, a] += scaled * (r - at_risk[a])
                for b in range(a):
                    covariance[row, a, b] -= scaled * at_risk[b]
        for a in range(groups):
            for b in range(a):
                covariance[row, b, a] = covariance[row, a, b]


def trend(excess: Floats, covariance: Floats, scores: Floats) -> Floats:
    """The z of the groups' excesses times their scores; NaN where that sum has no variance."""
    _fill_trend(excess, covariance, scores, z := np.empty(len(excess)))
    return z


@inplace_kernel
def _fill_trend(excess: Floats, covariance: Floats, scores: Floats, z: Floats) -> None:
    for row in range(z.size):
        total = variance = 0.0
        for a in range(scores.size):
            total += excess[row, a] * (scores[a] - scores[0])
            # Rows of the covariance add up to zero, which lets c' V c be a sum of positive terms.
            for b in range(a):
                gap = scores[a] - scores[b]
                variance -= covariance[row, a, b] * gap * gap
        z[row] = total / math.sqrt(variance) if variance > 0 else np.nan


def two_group_terms(sets: RiskSets, group: Ints) -> tuple[Floats, Floats]:
    """What each death adds, without a weight, to the second group's excess and to its variance.

    All weighted tests of two groups are sums of these, so one sweep serves them all.
    """
    excess, variance = np.zeros(sets.dead.shape), np.zeros(sets.dead.shape)
    _fill_terms(sets, group, np.empty(sets.subject.shape[1] + 1, np.int64), excess, variance)
    return excess, variance


@inplace_kernel
def _fill_terms(
    sets: RiskSets, group: Ints, second: Ints, excess: Floats, variance: Floats
) -> None:
    """`second` is room for the number at risk in the second group after each step."""
    for row in range(len(excess)):
        count, codes, source = 0, group[row % len(group)], sets.source[row]
        for step in range(sets.subject.shape[1]):
            count *= not sets.fresh[row, step]
            count += codes[source[sets.subject[row, step]]] * sets.change[row, step]
            second[step + 1] = count
        for k in range(sets.deaths[row]):
            r = float(sets.at_risk[row, k])
            share = second[sets.whole[row, k]] / r
            excess[row, k] = codes[source[sets.dead[row, k]]] - share
            variance[row, k] = share * (1 - share) * (r - sets.tied[row, k]) / max(r - 1, 1.0)


def weighted_sums(
    deaths: Ints, excess: Floats, variance: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """From those terms and weights by (test, row, death): each test's U, and their covariance."""
    tests, rows, _ = weights.shape
    sums, covariance = np.empty((rows, tests)), np.empty((rows, tests, tests))
    _sum_terms(deaths, excess, variance, weights, sums, covariance)
    return sums, covariance


@inplace_kernel
def _sum_terms(
    deaths: Ints,
    excess: Floats,
    variance: Floats,
    weights: Floats,
    sums: Floats,
    covariance: Floats,
) -> None:
    rows, tests = sums.shape
    for row in range(rows):
        for a in range(tests):
            for b in range(a + 1):
                total, product = 0.0, 0.0
                for k in range(deaths[row]):
                    total += weights[a, row, k] * excess[row, k]
                    product += weights[a, row, k] * weights[b, row, k] * variance[row, k]
                sums[row, a] = total
                covariance[row, a, b] = covariance[row, b, a] = product
