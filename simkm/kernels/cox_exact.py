"""Cox's exact likelihood for ties: the chance of these d deaths, among all sets of d at risk.

With B(d) the sum, over those sets, of the product of their risks, one more subject makes it
B(d) + risk B(d - 1). That overflows, so the recursion keeps the ratios B(d) / B(d - 1), and the
mean and covariance of a set's total x, which mix as the two terms do.

With d = 1 this is a running mean and covariance, which nothing is ever subtracted from. Kept in
logarithms, it also serves Breslow's and Efron's rules where risks differ too much to be added up.
"""

import math

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.jit import helper, kernel
from simkm.kernels.risk_sets import RiskSets

BRESLOW, EFRON, EXACT = range(3)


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
            chosen, passed = math.exp(risk - total), math.exp(ratio[d] - total)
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
def recursive_likelihood(
    sets: RiskSets, x: Floats, rows: Ints, risk: Floats, in_logs: bool, rule: int, emphasis: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """As `partial_likelihood`, in O(n d p^2). Whenever someone leaves, the recursion restarts.

    The fourth result is each risk set's mean x and then its log total risk, by (row, line, death).
    """
    _, size, n = x.shape
    loglik, score = np.zeros(rows.size), np.zeros((rows.size, size))
    information = np.zeros((rows.size, size, size))
    means, empty = np.zeros((rows.size, size + 1, n)), -np.inf if in_logs else 0.0
    members, place = np.empty(n, np.int64), np.empty(n, np.int64)
    ratio, most_to_come = np.empty(n + 1), np.zeros(n + 1, np.int64)
    for m, row in enumerate(rows):
        z, deaths = x[row], sets.deaths[row]
        most_to_come[deaths] = 0
        for k in range(deaths - 1, -1, -1):
            most_to_come[k] = max(
                most_to_come[k + 1], np.int64(sets.tied[row, k]) if rule == EXACT else 1
            )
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
            # By Efron's rule the tied deaths, who joined last, come in a d-th at a time.
            tied = np.int64(sets.tied[row, k])
            held = tied if rule == EFRON else 0
            while admitted < count - held:
                j, admitted = members[admitted], admitted + 1
                if admitted <= most_to_come[k]:
                    ratio[admitted] = empty
                _admit(z, j, risk[m, j], in_logs, min(admitted, most_to_come[k]), ratio, moments)
            if held and not admitted:
                ratio[1] = empty
            for j in members[count - held : count]:
                part = risk[m, j] - math.log(tied) if in_logs else risk[m, j] / tied
                _admit(z, j, part, in_logs, 1, ratio, moments)
            admitted = count
            # By the exact rule each of the d deaths takes one ratio, and a d-th of the moments.
            i, d = sets.dead[row, k], tied if rule == EXACT else 1
            total = ratio[1 + round(sets.share[row, k] * d) if rule == EXACT else 1]
            means[m, size, k] = total if in_logs else math.log(total)
            loglik[m] += (risk[m, i] if in_logs else math.log(risk[m, i])) - means[m, size, k]
            for a in range(size):
                means[m, a, k] = moments[d, size, a] / d
                score[m, a] += emphasis[row, k] * (z[a, i] - means[m, a, k])
                for b in range(size):
                    information[m, a, b] += emphasis[row, k] * moments[d, max(a, b), min(a, b)] / d
    return loglik, score, information, means
