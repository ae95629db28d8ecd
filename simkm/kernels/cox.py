"""Cox's log partial likelihood, score and information, by Breslow's or Efron's rule for ties.

`x` is (row, covariate, subject), and `rows` names the samples that the rows of `beta` are for.
Each death's terms in the score and the information are multiplied by that subject's `emphasis`:
1 for a fit, and a function of time for the test of proportional hazards.
"""

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.jit import kernel
from simkm.kernels.linear import dot
from simkm.kernels.risk_sets import RiskSets


@kernel
def _add(total: float, lost: float, term: float) -> tuple[float, float]:
    """A sum that keeps what rounding loses, so that a huge risk can leave it without a trace."""
    new = total + term
    kept = new - total
    return new, lost + ((total - (new - kept)) + (term - kept))


@kernel
def _sum_over_risk_sets(
    sets: RiskSets, row: int, efron: bool, values: Floats, running: Floats, sums: Floats
) -> None:
    """For each death, the sum of each line of `values` over those at risk."""
    for a in range(len(values)):
        total = lost = running[0] = 0.0
        for step in range(sets.subject.shape[1]):
            if sets.fresh[row, step]:
                total = lost = 0.0
            term = sets.change[row, step] * values[a, sets.subject[row, step]]
            total, lost = _add(total, lost, term)
            running[step + 1] = total + lost
        for k in range(sets.deaths[row]):
            share = sets.share[row, k] * efron
            whole, survivors = running[sets.whole[row, k]], running[sets.survivors[row, k]]
            sums[a, k] = (1 - share) * whole + share * survivors


@kernel
def _sum_while_at_risk(
    sets: RiskSets, row: int, efron: bool, jumps: Floats, running: Floats, sums: Floats
) -> None:
    """The transpose: for each subject, the sum of `jumps` over the deaths it is at risk for."""
    running.fill(0.0)
    sums.fill(0.0)
    for k in range(sets.deaths[row]):
        share = sets.share[row, k] * efron
        running[sets.whole[row, k]] += (1 - share) * jumps[k]
        running[sets.survivors[row, k]] += share * jumps[k]
    total = lost = 0.0
    for step in range(sets.subject.shape[1] - 1, -1, -1):
        total, lost = _add(total, lost, running[step + 1])
        i, change = sets.subject[row, step], sets.change[row, step]
        sums[0, i] += change * total
        sums[1, i] += change * lost
        if sets.fresh[row, step]:
            total = lost = 0.0


@kernel
def _weigh(x: Floats, risk: Floats, weighted: Floats) -> None:
    """Lines of risk times each covariate, and a last line of the risk itself."""
    size, n = x.shape
    for i in range(n):
        weighted[size, i] = risk[i]
    for a in range(size):
        for i in range(n):
            weighted[a, i] = risk[i] * x[a, i]


@kernel
def linear_predictor(x: Floats, rows: Ints, beta: Floats) -> Floats:
    predictor = np.zeros((rows.size, x.shape[2]))
    for m, row in enumerate(rows):
        for a in range(x.shape[1]):
            slope = beta[m, a]
            for i in range(x.shape[2]):
                predictor[m, i] += slope * x[row, a, i]
    return predictor


@kernel
def partial_likelihood(
    sets: RiskSets, x: Floats, rows: Ints, risk: Floats, efron: bool, emphasis: Floats
) -> tuple[Floats, Floats, Floats]:
    """From risk = exp(x'beta), in O(n p^2).

    With H each subject's share of the baseline hazard and m the mean of x in a risk set, the
    information is the sum of risk H x x' over the subjects, less that of m m' over the deaths.
    """
    _, size, n = x.shape
    loglik, score = np.zeros(rows.size), np.empty((rows.size, size))
    information = np.empty((rows.size, size, size))
    weighted, sums = np.empty((size + 1, n)), np.empty((size + 1, n))
    running, jumps = np.empty(sets.subject.shape[1] + 1), np.empty(n)
    hazard, residual, scaled = np.empty((2, n)), np.empty((1, n)), np.empty((2, n))
    for m, row in enumerate(rows):
        z, deaths = x[row], sets.deaths[row]
        _weigh(z, risk[m], weighted)
        _sum_over_risk_sets(sets, row, efron, weighted, running, sums)
        residual.fill(0.0)
        product = 1.0
        for k in range(deaths):
            i, inverse = sets.dead[row, k], 1 / sums[size, k]
            residual[0, i], jumps[k] = emphasis[row, i], emphasis[row, i] * inverse
            sums[size, k] = inverse
            # One logarithm serves many factors.
            product *= risk[m, i] * inverse
            if not product > 1e-100:
                loglik[m] += np.log(product)
                product = 1.0
        loglik[m] += np.log(product)
        _sum_while_at_risk(sets, row, efron, jumps, running, hazard)
        for i in range(n):
            hazard[0, i] += hazard[1, i]
            residual[0, i] -= risk[m, i] * hazard[0, i]
        for a in range(size):
            score[m, a] = dot(z, a, residual, 0, n)
            for i in range(n):
                scaled[0, i] = weighted[a, i] * hazard[0, i]
            for k in range(deaths):
                scaled[1, k] = sums[a, k] * sums[size, k] * jumps[k]
            for b in range(a + 1):
                entry = dot(scaled, 0, z, b, n) - dot(scaled, 1, sums, b, deaths)
                information[m, a, b] = information[m, b, a] = entry
    return loglik, score, information


@kernel
def risk_set_sums(sets: RiskSets, x: Floats, risk: Floats, efron: bool) -> Floats:
    """By (row, line, death), the sums of risk times each covariate, and then of the risk."""
    rows, size, n = x.shape
    sums, weighted = np.ones((rows, size + 1, n)), np.empty((size + 1, n))
    running = np.empty(sets.subject.shape[1] + 1)
    for row in range(rows):
        _weigh(x[row], risk[row], weighted)
        _sum_over_risk_sets(sets, row, efron, weighted, running, sums[row])
    return sums
