"""The chain rule for log T = x'beta + scale W: from the law of W to a score and an information.

`rows` names the samples that the rows of `theta` are for, and their terms are laid end to end.
The first parameters are beta, and the next is log(scale).
"""

from typing import NamedTuple

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.compiling.jit import kernel


class Terms(NamedTuple):
    """Like terms of a block's likelihoods. Those of row r run from start[r] to start[r + 1]."""

    start: Ints
    # By (term, coefficient).
    x: Floats
    # By (end, term): an interval has two ends.
    log_time: Floats


@kernel
def residuals(terms: Terms, rows: Ints, theta: Floats) -> tuple[Floats, Ints]:
    """w = (log t - x'beta) / scale at each end of each term, and the row of `theta` it is for."""
    start, x, log_time = terms
    count, size = 0, x.shape[1]
    for row in rows:
        count += start[row + 1] - start[row]
    w, owner = np.empty((len(log_time), count)), np.empty(count, np.int64)
    for end in range(len(log_time)):
        j = np.uint64(0)
        for m, row in enumerate(rows):
            inverse = np.exp(-theta[m, size])
            for i in range(np.uint64(start[row]), np.uint64(start[row + 1])):
                residual = log_time[end, i]
                for a in range(size):
                    residual -= x[i, a] * theta[m, a]
                w[end, j], owner[j] = residual * inverse, m
                j += np.uint64(1)
    return w, owner


@kernel
def sum_terms(
    terms: Terms,
    rows: Ints,
    theta: Floats,
    w: Floats,
    value: Floats,
    slope: Floats,
    bend: Floats,
    of_probability: bool,
) -> tuple[Floats, Floats, Floats]:
    """Each row's sum of `value`, its score and its information.

    `slope` and `bend` are the first two derivatives in w of a log density; or else those of a
    probability, over that probability.
    """
    start, x, _ = terms
    size = x.shape[1]
    loglik, score = np.zeros(rows.size), np.zeros((rows.size, size + 1))
    information = np.zeros((rows.size, size + 1, size + 1))
    j = np.uint64(0)
    for m, row in enumerate(rows):
        inverse = np.exp(-theta[m, size])
        for i in range(np.uint64(start[row]), np.uint64(start[row + 1])):
            # Derivatives in the location, counted in scales, and in log(scale).
            shift = stretch = shift_shift = shift_stretch = stretch_stretch = 0.0
            for end in range(len(w)):
                mixed = bend[end, j] * w[end, j] + slope[end, j]
                shift -= slope[end, j]
                stretch -= slope[end, j] * w[end, j]
                shift_shift += bend[end, j]
                shift_stretch += mixed
                stretch_stretch += mixed * w[end, j]
            if of_probability:
                shift_shift -= shift * shift
                shift_stretch -= shift * stretch
                stretch_stretch -= stretch * stretch
            loglik[m] += value[j]
            score[m, size] += stretch
            information[m, size, size] -= stretch_stretch
            for a in range(size):
                z = x[i, a] * inverse
                score[m, a] += shift * z
                information[m, size, a] -= shift_stretch * z
                for b in range(a + 1):
                    information[m, a, b] -= shift_shift * z * inverse * x[i, b]
            j += np.uint64(1)
        for a in range(size + 1):
            for b in range(a):
                information[m, b, a] = information[m, a, b]
    return loglik, score, information
