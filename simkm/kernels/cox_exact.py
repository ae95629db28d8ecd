"""Cox's exact likelihood for ties: the chance of these d deaths, among all sets of d at risk.

With B(d) the sum, over those sets, of the product of their risks, one more subject makes it
B(d) + risk B(d - 1). That overflows, so the recursion keeps the ratios B(d) / B(d - 1), and the
mean and covariance of a set's total x, which mix as the two terms do.
"""

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.jit import kernel
from simkm.kernels.risk_sets import RiskSets


@kernel
def _admit(x: Floats, i: int, risk: float, depth: int, ratio: Floats, moments: Floats) -> None:
    """Add subject i. moments[d] holds the covariance's lower triangle, and then the mean."""
    size = len(x)
    for d in range(depth, 0, -1):
        chosen, passed = risk / (ratio[d] + risk), ratio[d] / (ratio[d] + risk)
        for a in range(size):
            gap = moments[d - 1, size, a] + x[a, i] - moments[d, size, a]
            for b in range(a + 1):
                other = moments[d - 1, size, b] + x[b, i] - moments[d, size, b]
                with_it = moments[d - 1, a, b] + passed * gap * other
                moments[d, a, b] = passed * moments[d, a, b] + chosen * with_it
        for a in range(size):
            with_it = moments[d - 1, size, a] + x[a, i]
            moments[d, size, a] = passed * moments[d, size, a] + chosen * with_it
        ratio[d] = (ratio[d] + risk) * (ratio[d - 1] / (ratio[d - 1] + risk) if d > 1 else 1.0)


@kernel
def exact_likelihood(
    sets: RiskSets, x: Floats, rows: Ints, risk: Floats, emphasis: Floats
) -> tuple[Floats, Floats, Floats]:
    """As `partial_likelihood`, in O(n d p^2). Whenever someone leaves, the recursion restarts."""
    _, size, n = x.shape
    loglik, score = np.zeros(rows.size), np.zeros((rows.size, size))
    information = np.zeros((rows.size, size, size))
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
                    ratio[admitted] = 0.0
                _admit(z, j, risk[m, j], min(admitted, most_to_come[k]), ratio, moments)
            # Each of the d deaths takes one ratio, and a d-th of the moments.
            i, d = sets.dead[row, k], sets.tied[row, k]
            loglik[m] += np.log(risk[m, i] / ratio[1 + round(sets.share[row, k] * d)])
            for a in range(size):
                score[m, a] += emphasis[row, k] * (z[a, i] - moments[d, size, a] / d)
                for b in range(size):
                    information[m, a, b] += emphasis[row, k] * moments[d, max(a, b), min(a, b)] / d
    return loglik, score, information
