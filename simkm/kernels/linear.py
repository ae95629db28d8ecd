"""Many small symmetric systems, of which some may be singular."""

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.jit import kernel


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
