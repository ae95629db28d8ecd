"""The linear algebra of regression, for many small samples at once."""

import math
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from simkm.core.arrays import Floats, Ints, ones
from simkm.kernels.compiling.jit import helper, kernel

# Free to add in any order, and so in vectors. NaN and infinity keep their meaning.
_in_any_order = numba.njit(fastmath={"reassoc", "contract"})

# What is left of a covariate, beside those before it, is nothing if it is both this small a part
# of the data's size, so that rounding could have made it, and this small a part of its spread.
_ROUNDING, _SMALL_PART = 5e-13, 3e-6
_MOST_SWEEPS = 30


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


class Scores(NamedTuple):
    """Covariates as uncorrelated scores with mean 0 and variance 1: z = (x - mean) @ mixing.

    A covariate that is constant, or a linear function of those before it, has the score 0.
    """

    # By (row, covariate, subject).
    z: Floats
    # By (row, covariate).
    mean: Floats
    spread: Floats
    # By (row, covariate, score). It also turns the scores' coefficients into the covariates'.
    mixing: Floats

    def of(self, x: Floats) -> Floats:
        """One subject's scores in each row."""
        return ((x - self.mean)[:, None] @ self.mixing)[:, 0]

    def loadings(self, row: int) -> Floats:
        """`mixing` for covariates that are counted in their standard deviations."""
        return np.asarray(self.spread[row, :, None] * self.mixing[row])


def standardise(covariates: Floats | None, order: NDArray[np.uint32]) -> Scores:
    """The scores of (row, subject, covariate), for the subjects that each row of `order` lists."""
    (rows, n), size = order.shape, 0 if covariates is None else covariates.shape[2]
    mean, spread = np.empty((rows, size)), np.empty((rows, size))
    arrays = np.empty((rows, size, n)), mean, spread, np.zeros((rows, size, size))
    if size:
        _standardise(np.ascontiguousarray(covariates), order, ones((1, n)), arrays)
    return Scores._make(arrays)


@kernel
def _standardise(x: Floats, order: NDArray[np.uint32], ones: Floats, arrays: Any) -> None:
    scores = Scores(*arrays)
    rows, size, n = scores.z.shape
    for row in range(rows):
        z = scores.z[row]
        for a in range(size):
            line, first = z[a], x[row, order[row, 0], a]
            for i in range(n):
                line[i] = x[row, order[row, i], a] - first
            # The mean is rounded before it is used, so that a prediction can use the same one.
            scores.mean[row, a] = first + dot(z, a, ones, 0, n) / n
            offset = scores.mean[row, a] - first
            for i in range(n):
                line[i] -= offset
            sd = math.sqrt(dot(z, a, z, a, n) / n)
            scores.spread[row, a] = sd if sd > 0 else 1.0
            _decorrelate(z, a, scores.mean[row], scores.spread[row], scores.mixing[row])


@helper
def _decorrelate(z: Floats, a: int, mean: Floats, spread: Floats, mixing: Floats) -> None:
    """One step of the modified Gram-Schmidt process, for line a."""
    line, n = z[a], z.shape[1]
    mixing[a, a] = 1.0
    for b in range(a):
        earlier, slope = z[b], dot(z, a, z, b, n) / n
        for i in range(n):
            line[i] -= slope * earlier[i]
        for c in range(b + 1):
            mixing[c, a] -= slope * mixing[c, b]
    left, magnitude = math.sqrt(dot(z, a, z, a, n) / n), 0.0
    for c in range(a + 1):
        magnitude += abs(mixing[c, a]) * (abs(mean[c]) + spread[c])
    nothing = left <= _ROUNDING * magnitude and left <= _SMALL_PART * spread[a]
    factor = 0.0 if nothing else 1 / left
    for i in range(n):
        line[i] *= factor
    for c in range(a + 1):
        mixing[c, a] /= spread[a] if nothing else left


def solve_symmetric(matrices: Floats, vectors: Floats, floor: Floats) -> tuple[Floats, Ints]:
    """Solve each row's matrix for each of that row's vectors, by L D L'; also return its rank.

    A column whose pivot is not above the row's `floor` is left out, and solved as zero. That is
    a generalised inverse, and full rank means that the matrix is positive definite.
    """
    solved, rank = np.empty(vectors.shape), np.empty(len(vectors), np.int64)
    _fill_solutions(matrices, vectors, floor, solved, rank)
    return solved, rank


@kernel
def _fill_solutions(
    matrices: Floats, vectors: Floats, floor: Floats, solved: Floats, rank: Ints
) -> None:
    rows, count, size = vectors.shape
    factors = np.empty((size + 2, size))
    for row in range(rows):
        rank[row] = factorise(matrices[row], floor[row], factors)
        for v in range(count):
            solve_factorised(factors, vectors[row, v], solved[row, v])


@helper
def factorise(matrix: Floats, floor: float, factors: Floats) -> int:
    """Fill in L, and below it a line for D and one for its inverse. Returns the rank."""
    size, rank = len(matrix), 0
    pivot, inverse = factors[size], factors[size + 1]
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= factors[i, k] * factors[j, k] * pivot[k]
            if j < i:
                factors[i, j] = rest * inverse[j]
            else:
                pivot[i], inverse[i] = rest, 1 / rest if rest > floor else 0.0
                rank += rest > floor
    return rank


@helper
def solve_factorised(factors: Floats, vector: Floats, solved: Floats) -> None:
    """`solved` may be `vector` itself."""
    size = vector.size
    for i in range(size):
        solved[i] = vector[i]
        for k in range(i):
            solved[i] -= factors[i, k] * solved[k]
    for i in range(size - 1, -1, -1):
        solved[i] *= factors[size + 1, i]
        for k in range(i + 1, size):
            solved[i] -= factors[k, i] * solved[k]


@helper
def diagonalise(matrix: Floats, values: Floats, axes: Floats) -> None:
    """A symmetric matrix's eigenvalues on the diagonal of `values`, and its `axes` as lines.

    Jacobi's rotations each clear one entry. Every sweep over all of them squares what is left.
    """
    size = len(matrix)
    for a in range(size):
        for b in range(size):
            values[a, b], axes[a, b] = matrix[a, b], a == b
    for _ in range(_MOST_SWEEPS):
        is_diagonal = True
        for a in range(size):
            for b in range(a):
                if not abs(values[a, b]) > 1e-16 * math.sqrt(abs(values[a, a] * values[b, b])):
                    continue
                is_diagonal, gap = False, (values[b, b] - values[a, a]) / (2 * values[a, b])
                tangent = math.copysign(1.0, gap) / (abs(gap) + math.sqrt(gap * gap + 1))
                cosine = 1 / math.sqrt(tangent * tangent + 1)
                sine = tangent * cosine
                for k in range(size):
                    x, y = values[a, k], values[b, k]
                    values[a, k], values[b, k] = cosine * x - sine * y, sine * x + cosine * y
                    x, y = axes[a, k], axes[b, k]
                    axes[a, k], axes[b, k] = cosine * x - sine * y, sine * x + cosine * y
                for k in range(size):
                    x, y = values[k, a], values[k, b]
                    values[k, a], values[k, b] = cosine * x - sine * y, sine * x + cosine * y
                values[a, b] = values[b, a] = 0.0
        if is_diagonal:
            return
