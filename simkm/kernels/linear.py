"""The linear algebra of regression, for many small samples at once."""

import numba
import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Floats, Ints
from simkm.kernels.jit import kernel

# Free to add in any order, and so in vectors. NaN and infinity keep their meaning.
_in_any_order = numba.njit(fastmath={"reassoc", "contract"})


@_in_any_order
def dot(a: Floats, i: int, b: Floats, j: int, size: int) -> float:
    """The inner product of the first `size` values of a[i] and b[j]."""
    total = 0.0
    for k in range(size):
        total += a[i, k] * b[j, k]
    return total


@_in_any_order
def weighted_dot(weight: Floats, lines: Floats, i: int, j: int, size: int) -> float:
    """The same for lines[i] and lines[j], with weights."""
    total = 0.0
    for k in range(size):
        total += weight[k] * lines[i, k] * lines[j, k]
    return total


@kernel
def standardise(covariates: Floats, order: NDArray[np.uint32]) -> tuple[Floats, Floats, Floats]:
    """(row, subject, covariate) as z-scores by (row, covariate, subject); the means; the spreads.

    Each row's subjects are put in its `order`. A constant covariate becomes exactly zero, with a
    spread of 1.
    """
    rows, n, size = covariates.shape
    scores, ones = np.empty((rows, size, n)), np.ones((1, n))
    mean, spread = np.empty((rows, size)), np.empty((rows, size))
    for row in range(rows):
        z = scores[row]
        for i in range(n):
            for a in range(size):
                z[a, i] = covariates[row, order[row, i], a] - covariates[row, 0, a]
        for a in range(size):
            first = covariates[row, 0, a]
            offset = dot(z, a, ones, 0, n) / n
            for i in range(n):
                z[a, i] -= offset
            sd = np.sqrt(dot(z, a, z, a, n) / n)
            mean[row, a], spread[row, a] = first + offset, sd if sd > 0 else 1.0
            factor = 1 / spread[row, a]
            for i in range(n):
                z[a, i] *= factor
    return scores, mean, spread


@kernel
def solve_symmetric(matrices: Floats, vectors: Floats, floor: Floats) -> tuple[Floats, Ints]:
    """Solve each row's matrix for each of that row's vectors, by L D L'; also return its rank.

    A column whose pivot is not above the row's `floor` is left out, and solved as zero. That is
    a generalised inverse, and full rank means that the matrix is positive definite.
    """
    rows, count, size = vectors.shape
    solved, rank = vectors.copy(), np.zeros(rows, np.int64)
    lower, pivot, inverse = np.empty((size, size)), np.empty(size), np.empty(size)
    for row in range(rows):
        for i in range(size):
            for j in range(i + 1):
                rest = matrices[row, i, j]
                for k in range(j):
                    rest -= lower[i, k] * lower[j, k] * pivot[k]
                if j < i:
                    lower[i, j] = rest * inverse[j]
                else:
                    pivot[i], inverse[i] = rest, 1 / rest if rest > floor[row] else 0.0
                    rank[row] += rest > floor[row]
        for v in range(count):
            for i in range(size):
                for k in range(i):
                    solved[row, v, i] -= lower[i, k] * solved[row, v, k]
            for i in range(size - 1, -1, -1):
                solved[row, v, i] *= inverse[i]
                for k in range(i + 1, size):
                    solved[row, v, i] -= lower[k, i] * solved[row, v, k]
    return solved, rank
