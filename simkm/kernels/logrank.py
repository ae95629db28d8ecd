"""The sums over deaths that make a weighted log-rank test."""

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.jit import kernel
from simkm.kernels.risk_sets import RiskSets


@kernel
def survival_before(sets: RiskSets, stratum: Ints, extra: float) -> Floats:
    """The product of 1 - d / (r + extra) over a stratum's earlier times, at each death."""
    before = np.ones(sets.dead.shape)
    for row in range(len(before)):
        product, current = 1.0, -1
        for k in range(sets.deaths[row] - 1, -1, -1):
            own = stratum[sets.source[row, sets.dead[row, k]]]
            if own != current:
                product, current = 1.0, own
            before[row, k] = product
            if sets.share[row, k] == 0:
                product *= 1 - sets.tied[row, k] / (sets.at_risk[row, k] + extra)
    return before


@kernel
def compare_groups(
    sets: RiskSets, group: Ints, groups: int, weight: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each group's expected deaths; the weighted excesses U; their hypergeometric covariance."""
    rows = len(weight)
    expected, excess = np.zeros((rows, groups)), np.zeros((rows, groups))
    covariance = np.zeros((rows, groups, groups))
    at_risk = np.zeros(groups)
    for row in range(rows):
        step = 0
        for k in range(sets.deaths[row]):
            while step < sets.whole[row, k]:
                if sets.fresh[row, step]:
                    at_risk.fill(0.0)
                at_risk[group[sets.source[row, sets.subject[row, step]]]] += sets.change[row, step]
                step += 1
            r, w = float(sets.at_risk[row, k]), weight[row, k]
            spread = w * w * (r - sets.tied[row, k]) / (max(r - 1, 1.0) * r * r)
            excess[row, group[sets.source[row, sets.dead[row, k]]]] += w
            for a in range(groups):
                expected[row, a] += at_risk[a] / r
                excess[row, a] -= w * (at_risk[a] / r)
                for b in range(groups):
                    covariance[row, a, b] += spread * at_risk[a] * (r * (a == b) - at_risk[b])
    return expected, excess, covariance
