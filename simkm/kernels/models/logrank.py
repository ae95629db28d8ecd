"""The sums over deaths that make a weighted log-rank test.

`group` and `stratum` hold codes by (row, subject), and may have a single row for all.
"""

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


def compare_groups(
    sets: RiskSets, group: Ints, groups: int, weight: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each group's expected deaths; the weighted excesses U; their hypergeometric covariance."""
    rows = len(weight)
    expected, excess = np.zeros((rows, groups)), np.zeros((rows, groups))
    covariance = np.zeros((rows, groups, groups))
    _sum_by_group(sets, group, weight, np.zeros(groups), expected, excess, covariance)
    return expected, excess, covariance


@inplace_kernel
def _sum_by_group(
    sets: RiskSets,
    group: Ints,
    weight: Floats,
    at_risk: Floats,
    expected: Floats,
    excess: Floats,
    covariance: Floats,
) -> None:
    rows, groups = expected.shape
    for row in range(rows):
        step, codes = 0, group[row % len(group)]
        for k in range(sets.deaths[row]):
            while step < sets.whole[row, k]:
                if sets.fresh[row, step]:
                    for a in range(groups):
                        at_risk[a] = 0.0
                at_risk[codes[sets.source[row, sets.subject[row, step]]]] += sets.change[row, step]
                step += 1
            r, w = float(sets.at_risk[row, k]), weight[row, k]
            spread = w * w * (r - sets.tied[row, k]) / (max(r - 1, 1.0) * r * r)
            excess[row, codes[sets.source[row, sets.dead[row, k]]]] += w
            for a in range(groups):
                expected[row, a] += at_risk[a] / r
                excess[row, a] -= w * (at_risk[a] / r)
                for b in range(groups):
                    covariance[row, a, b] += spread * at_risk[a] * (r * (a == b) - at_risk[b])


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
