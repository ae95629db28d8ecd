"""Cox's exact likelihood for ties: the chance of these d deaths, among all sets of d at risk.

With B(d) the sum, over those sets, of the product of their risks, one more subject makes it
B(d) + risk B(d - 1). That overflows, so the recursion keeps the ratios B(d) / B(d - 1), and the
mean and covariance of a set's total x, which mix as the two terms do.
"""

import math

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.compiling.jit import helper, kernel
from simkm.kernels.models.newton import Point
from simkm.kernels.models.risk_sets import RiskSets


@helper
def _log_sum(a: float, b: float) -> float:
    return (a if a > b else b) + math.log1p(math.exp(-abs(a - b)))


@helper
def _admit(
    x: Floats, i: int, risk: float, in_logs: bool, depth: int, ratio: Floats, moments: Floats
) -> None:
    """Add subject i. moments[d] holds the covariance's lower triangle, and then the mean."""
    size = len(x)
    for d in range(depth, 0, -1):
        if in_logs:
            total = _log_sum(ratio[d], risk)
            # From the difference alone, so that they add up to 1 however large the logarithms.
            chosen, passed = (
                1 / (1 + math.exp(ratio[d] - risk)),
                1 / (1 + math.exp(risk - ratio[d])),
            )
            ratio[d] = total + (ratio[d - 1] - _log_sum(ratio[d - 1], risk) if d > 1 else 0.0)
        else:
            total = ratio[d] + risk
            chosen, passed = risk / total, ratio[d] / total
            ratio[d] = total * (ratio[d - 1] / (ratio[d - 1] + risk) if d > 1 else 1.0)
        for a in range(size):
            gap = moments[d - 1, size, a] + x[a, i] - moments[d, size, a]
            for b in range(a + 1):
                other = moments[d - 1, size, b] + x[b, i] - moments[d, size, b]
                with_it = moments[d - 1, a, b] + passed * gap * other
                moments[d, a, b] = passed * moments[d, a, b] + chosen * with_it
        for a in range(size):
            with_it = moments[d - 1, size, a] + x[a, i]
            moments[d, size, a] = passed * moments[d, size, a] + chosen * with_it


@kernel
def exact_likelihood(
    sets: RiskSets,
    x: Floats,
    rows: Ints,
    risk: Floats,
    in_logs: bool,
    emphasis: Floats,
    point: Point,
) -> None:
    """As `partial_likelihood`, into a `point` of zeros, and in O(n d p^2).

    Whenever someone leaves, the recursion restarts. With `in_logs`, `risk` is x'beta itself.
    """
    _, size, n = x.shape
    _, loglik, score, information = point
    members, place = np.empty(n, np.int64), np.empty(n, np.int64)
    ratio, most_to_come = np.empty(n + 1), np.zeros(n + 1, np.int64)
    for m, row in enumerate(rows):
        z, deaths = x[row], sets.deaths[row]
        most_to_come[deaths] = 0
        for k in range(deaths - 1, -1, -1):
            most_to_come[k] = max(most_to_come[k + 1], np.int64(sets.tied[row, k]))
        moments = np.zeros((most_to_come[0] + 1, size + 1, size))
        step = count = admitted = 0
        for k in range(deaths):
            while step < sets.whole[row, k]:
                i = sets.subject[row, step]
                if sets.fresh[row, step]:
                    count = admitted = 0
                if sets.change[row, step] > 0:
                    members[count], place[i] = i, count
                    count += 1
                else:
                    count, admitted = count - 1, 0
                    members[place[i]], place[members[count]] = members[count], place[i]
                step += 1
            while admitted < count:
                j, admitted = members[admitted], admitted + 1
                if admitted <= most_to_come[k]:
                    ratio[admitted] = -np.inf if in_logs else 0.0
                _admit(z, j, risk[m, j], in_logs, min(admitted, most_to_come[k]), ratio, moments)
            # Each of the d deaths takes one ratio, and a d-th of the moments.
            i, d = sets.dead[row, k], sets.tied[row, k]
            total = ratio[1 + round(sets.share[row, k] * d)]
            loglik[m] += risk[m, i] - total if in_logs else math.log(risk[m, i] / total)
            for a in range(size):
                score[m, a] += emphasis[row, k] * (z[a, i] - moments[d, size, a] / d)
                for b in range(size):
                    information[m, a, b] += emphasis[row, k] * moments[d, max(a, b), min(a, b)] / d
