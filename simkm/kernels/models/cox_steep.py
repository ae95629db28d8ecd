"""Cox's partial likelihood where risks differ too much to be added up, or taken away again.

A group of subjects is summed up by its log total risk, and the mean and covariance of x with the
risks as weights. Two groups mix without overflow or cancellation. The risk set is the root of a
binary tree of such groups, so that a subject joins or leaves it in O(log n) mixings.
"""

import math

import numpy as np

from simkm.core.arrays import Bools, Floats, Ints
from simkm.kernels.compiling.jit import helper, kernel
from simkm.kernels.models.newton import Point
from simkm.kernels.models.risk_sets import RiskSets

# groups[g] holds the covariance's lines, then the mean, and then the log total risk. The tree's
# root is group 1, and these follow its leaves.
_ONE, _SURVIVORS, _DYING, _AT_RISK = range(-4, 0)
_MEAN, _LOG_RISK = -2, -1


@kernel
def steep_likelihood(
    sets: RiskSets,
    x: Floats,
    rows: Ints,
    predictor: Floats,
    efron: bool,
    emphasis: Floats,
    point: Point,
) -> Floats:
    """As `partial_likelihood`, into a `point` of zeros and from x'beta.

    Return each risk set's mean x and then its log total risk, by (row, line, death).
    """
    _, size, n = x.shape
    # A leaf has as many subjects as there are covariates, so the tree is about the size of x.
    leaves = n // size + 1
    groups, present = np.zeros((2 * leaves + 4, size + 2, size)), np.zeros(n, np.bool_)
    means = np.zeros((rows.size, size + 1, n))
    for m in range(rows.size):
        row, step, oldest = rows[m], 0, 0
        for g in range(len(groups)):
            groups[g, _LOG_RISK, 0] = -np.inf
        for i in range(n):
            present[i] = False
        for k in range(sets.deaths[row]):
            first_death = np.int64(sets.whole[row, k]) - np.int64(sets.tied[row, k])
            while step < sets.whole[row, k]:
                i = int(np.int64(sets.subject[row, step]))
                while sets.fresh[row, step] and oldest < i:
                    present[oldest] = False
                    _update(groups, x[row], predictor[m], present, oldest)
                    oldest += 1
                if step == first_death:
                    groups[_DYING, _LOG_RISK, 0] = -np.inf
                    _mix(groups[1], groups[_DYING], 0.0, groups[_SURVIVORS])
                if step >= first_death:
                    _add(groups[_DYING], x[row], predictor[m], i, groups[_ONE])
                present[i] = sets.change[row, step] > 0
                _update(groups, x[row], predictor[m], present, i)
                step += 1
            at_risk, dead = groups[_AT_RISK], sets.dead[row, k]
            log_weight = math.log1p(-sets.share[row, k]) if efron else 0.0
            _mix(groups[_SURVIVORS], groups[_DYING], log_weight, at_risk)
            means[m, size, k] = at_risk[_LOG_RISK, 0]
            point.loglik[m] += predictor[m, dead] - at_risk[_LOG_RISK, 0]
            for a in range(size):
                means[m, a, k] = at_risk[_MEAN, a]
                point.score[m, a] += emphasis[row, k] * (x[row, a, dead] - at_risk[_MEAN, a])
                for b in range(size):
                    point.information[m, a, b] += emphasis[row, k] * at_risk[a, b]
    return means


@helper
def _update(groups: Floats, x: Floats, predictor: Floats, present: Bools, i: int) -> None:
    """Redo the leaf that subject i belongs to, and the groups above it."""
    size, n = x.shape
    g, first = n // size + 1 + i // size, i - i % size
    groups[g, _LOG_RISK, 0] = -np.inf
    for j in range(first, first + size):
        if j < n and present[j]:
            _add(groups[g], x, predictor, j, groups[_ONE])
    while g > 1:
        g //= 2
        _mix(groups[2 * g], groups[2 * g + 1], 0.0, groups[g])


@helper
def _add(group: Floats, x: Floats, predictor: Floats, i: int, one: Floats) -> None:
    one[_LOG_RISK, 0] = predictor[i]
    for a in range(len(x)):
        one[_MEAN, a] = x[a, i]
    _mix(group, one, 0.0, group)


@helper
def _mix(first: Floats, second: Floats, log_weight: float, both: Floats) -> None:
    """The second group's risks count with a weight. `both` may be the first group."""
    larger, smaller = first[_LOG_RISK, 0], second[_LOG_RISK, 0] + log_weight
    if larger < smaller:
        first, second, larger, smaller = second, first, smaller, larger
    odds = math.exp(smaller - larger) if smaller > -np.inf else 0.0
    share, size = odds / (1 + odds), both.shape[1]
    for a in range(size):
        gap = (1 - share) * (second[_MEAN, a] - first[_MEAN, a])
        for b in range(size):
            between = gap * (second[_MEAN, b] - first[_MEAN, b])
            both[a, b] = first[a, b] + share * (second[a, b] - first[a, b] + between)
    for a in range(size):
        both[_MEAN, a] = first[_MEAN, a] + share * (second[_MEAN, a] - first[_MEAN, a])
    both[_LOG_RISK, 0] = larger + math.log1p(odds)
