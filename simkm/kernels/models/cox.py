"""Cox's log partial likelihood, score and information, by Breslow's or Efron's rule for ties.

`x` is (row, covariate, subject), and `rows` names the samples that the rows of `beta` are for.
Each death's terms in the score and the information are multiplied by its `emphasis`:
1 for a fit, and a function of time for the test of proportional hazards.
"""

import math
from typing import Any

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.compiling.jit import helper, kernel
from simkm.kernels.models.newton import MOST_STEPS, Point, begin_search, take_step
from simkm.kernels.models.risk_sets import RiskSets
from simkm.kernels.numerics.elementary import exp
from simkm.kernels.numerics.linear import dot, weighted_dot


@helper
def _add(total: float, lost: float, term: float) -> tuple[float, float]:
    """A sum that keeps what rounding loses, so that a huge risk can leave it without a trace."""
    new = total + term
    kept = new - total
    return new, lost + ((total - (new - kept)) + (term - kept))


@helper
def _only_grows(sets: RiskSets, row: int) -> bool:
    """With no late entry and one stratum, step i adds subject i, and plain sums will do."""
    steps, starts = sets.subject.shape[1], 0
    for step in range(steps):
        starts += sets.fresh[row, step]
    return steps == sets.source.shape[1] and starts == 1


@helper
def _sum_over_risk_sets(
    sets: RiskSets, row: int, efron: bool, x: Floats, risk: Floats, running: Floats, sums: Floats
) -> None:
    """For each death, the sums over those at risk of risk times each covariate, and of the risk."""
    size, only_grows = len(x), _only_grows(sets, row)
    for a in range(size + 1):
        total = lost = running[0] = 0.0
        for step in range(sets.subject.shape[1]):
            if only_grows:
                total += risk[step] * x[a, step] if a < size else risk[step]
                running[step + 1] = total
                continue
            if sets.fresh[row, step]:
                total = lost = 0.0
            i = sets.subject[row, step]
            term = risk[i] * x[a, i] if a < size else risk[i]
            total, lost = _add(total, lost, sets.change[row, step] * term)
            running[step + 1] = total + lost
        for k in range(sets.deaths[row]):
            share = sets.share[row, k] if efron else 0.0
            whole, survivors = running[sets.whole[row, k]], running[sets.survivors[row, k]]
            sums[a, k] = whole - share * (whole - survivors)


@helper
def _sum_while_at_risk(
    sets: RiskSets, row: int, efron: bool, jumps: Floats, running: Floats, sums: Floats
) -> None:
    """The transpose: for each subject, the sum of `jumps` over the deaths it is at risk for."""
    for step in range(running.size):
        running[step] = 0.0
    for k in range(sets.deaths[row]):
        share = sets.share[row, k] if efron else 0.0
        running[sets.whole[row, k]] += (1 - share) * jumps[k]
        running[sets.survivors[row, k]] += share * jumps[k]
    total = lost = 0.0
    if _only_grows(sets, row):
        for i in range(sets.subject.shape[1] - 1, -1, -1):
            total += running[np.uint64(i + 1)]
            sums[0, np.uint64(i)] = total
        return
    for i in range(sums.shape[1]):
        sums[0, i] = sums[1, i] = 0.0
    for step in range(sets.subject.shape[1] - 1, -1, -1):
        total, lost = _add(total, lost, running[step + 1])
        i, change = sets.subject[row, step], sets.change[row, step]
        sums[0, i] += change * total
        sums[1, i] += change * lost
        if sets.fresh[row, step]:
            total = lost = 0.0
    for i in range(sums.shape[1]):
        sums[0, i] += sums[1, i]


@helper
def _fill_risks(x: Floats, beta: Floats, widest: float, risk: Floats) -> bool:
    """Fill in exp(x'beta), and say whether the range of x'beta is at most `widest`."""
    for i in range(risk.size):
        risk[i] = 0.0
    for a in range(len(x)):
        slope, values = beta[a], x[a]
        for i in range(risk.size):
            risk[i] += slope * values[i]
    beyond = 0
    for i in range(risk.size):
        beyond += abs(risk[i]) > widest / 2
        risk[i] = exp(risk[i])
    least = most = 1.0
    for i in range(risk.size if beyond else 0):
        least, most = risk[i] if risk[i] < least else least, risk[i] if risk[i] > most else most
    return not beyond or math.log(most / least) <= widest


@kernel
def partial_likelihood(
    sets: RiskSets,
    x: Floats,
    rows: Ints,
    efron: bool,
    widest: float,
    emphasis: Floats,
    point: Point,
) -> int:
    """Fill in a `point` from its theta, in O(n p^2).

    A row whose x'beta ranges over more than `widest` gets a log-likelihood of infinity; those are
    counted.
    """
    # One allocation, which the allocator keeps for the next call instead of paging it in anew.
    work = np.empty((x.shape[1] + 5, x.shape[2])), np.empty(sets.subject.shape[1] + 1)
    steep = 0
    for m, row in enumerate(rows):
        steep += not _fill_point(sets, x[row], row, efron, widest, emphasis[row], point, m, work)
    return steep


@kernel
def whole_searches(
    arrays: Any, x: Floats, rows: Ints, efron: bool, widest: float, ones: Floats, searches: Any
) -> None:
    """Carry out `Searches` in the risk sets that `arrays` make up."""
    sets, (_, size, n) = RiskSets(*arrays), x.shape
    trial = Point(np.empty((1, size)), np.empty(1), np.empty((1, size)), np.empty((1, size, size)))
    work = np.empty((size + 5, n)), np.empty(sets.subject.shape[1] + 1)
    state = np.empty((2 * size + 5, size))
    for s, row in enumerate(rows):
        m = begin_search(searches, s, trial)
        for count in range(MOST_STEPS):
            if not _fill_point(sets, x[row], row, efron, widest, ones[row], trial, m, work):
                break
            if not take_step(searches, s, count, sets.deaths[row], True, trial, m, state):
                break


@helper
def _fill_point(
    sets: RiskSets,
    z: Floats,
    row: int,
    efron: bool,
    widest: float,
    weight: Floats,
    point: Point,
    m: int,
    work: tuple[Floats, Floats],
) -> bool:
    """Fill in line m of `point` for one sample, and say whether its risks could be summed.

    With e each subject's expected deaths and m the mean of x in a risk set, the information is
    the sum of e x x' over the subjects, less that of m m' over the deaths.
    """
    (size, n), (lines, running), deaths = z.shape, work, sets.deaths[row]
    beta, loglik, score, information = point
    sums, jumps, by_subject = lines[: size + 1], lines[size + 1], lines[size + 2 : size + 4]
    expected, residual, inverse, risk = by_subject[0], by_subject[1], sums[size], lines[size + 4]
    if not _fill_risks(z, beta[m], widest, risk):
        loglik[m] = np.inf
        return False
    _sum_over_risk_sets(sets, row, efron, z, risk, running, sums)
    for k in range(deaths):
        inverse[k] = 1 / inverse[k]
        jumps[k] = weight[k] * inverse[k]
    for a in range(size):
        for k in range(deaths):
            sums[a, k] *= inverse[k]
    _sum_while_at_risk(sets, row, efron, jumps, running, by_subject)
    for i in range(n):
        expected[i] *= risk[i]
        residual[i] = -expected[i]
    total, product = 0.0, 1.0
    for k in range(deaths):
        i = sets.dead[row, k]
        residual[i] += weight[k]
        # One logarithm serves many factors.
        product *= risk[i] * inverse[k]
        if not product > 1e-100:
            total, product = total + np.log(product), 1.0
    loglik[m] = total + np.log(product)
    for a in range(size):
        score[m, a] = dot(z, a, by_subject, 1, n)
        for b in range(a + 1):
            entry = weighted_dot(expected, z, a, b, n) - weighted_dot(weight, sums, a, b, deaths)
            information[m, a, b] = information[m, b, a] = entry
    return True


@kernel
def risk_set_sums(sets: RiskSets, x: Floats, risk: Floats, efron: bool) -> Floats:
    """By (row, line, death), the sums of risk times each covariate, and then of the risk."""
    rows, size, n = x.shape
    sums, running = np.ones((rows, size + 1, n)), np.empty(sets.subject.shape[1] + 1)
    for row in range(rows):
        _sum_over_risk_sets(sets, row, efron, x[row], risk[row], running, sums[row])
    return sums
