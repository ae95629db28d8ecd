"""The minimum of a positive definite quadratic form over weights that add up to 1."""

import numpy as np

from simkm.core.arrays import Bools, Floats
from simkm.kernels.compiling.jit import helper, kernel

# Relative to the form's diagonal, a pivot or a gradient below this is rounding error.
_NEGLIGIBLE = 1e-13
_MOST_STEPS_EACH = 50


@helper
def _face_minimum(form: Floats, free: Bools, factor: Floats, weights: Floats) -> bool:
    """The minimum over the free weights, of any sign: form^-1 1, scaled. False if singular."""
    size = free.size
    for i in range(size):
        for j in range(size):
            factor[i, j] = form[i, j] if free[i] and free[j] else 1.0 * (i == j)
        weights[i] = free[i]
    for i in range(size):
        if free[i] and not factor[i, i] > _NEGLIGIBLE * form[i, i]:
            return False
        for below in range(i + 1, size):
            multiple = factor[below, i] / factor[i, i]
            for j in range(i + 1, size):
                factor[below, j] -= multiple * factor[i, j]
            weights[below] -= multiple * weights[i]
    total = 0.0
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            weights[i] -= factor[i, j] * weights[j]
        weights[i] /= factor[i, i]
        total += weights[i]
    for i in range(size):
        weights[i] /= total
    return True


@helper
def _worst_violation(form: Floats, allowed: Bools, free: Bools, weights: Floats) -> int:
    """The weight at 0 whose increase lowers the form fastest; -1 if Kuhn-Tucker holds."""
    value = 0.0
    for i in range(free.size):
        for j in range(free.size):
            value += weights[i] * form[i, j] * weights[j]
    worst, lowest = -1, value * (1 - 1e3 * _NEGLIGIBLE)
    for i in range(free.size):
        gradient = 0.0
        for j in range(free.size):
            gradient += form[i, j] * weights[j]
        if allowed[i] and not free[i] and gradient < lowest:
            worst, lowest = i, gradient
    return worst


@kernel
def minimise_on_simplex(forms: Floats, allowed: Bools) -> Floats:
    """For each row, the allowed weights w >= 0 with sum 1 that minimise w' form w.

    An active-set method. It walks toward the minimum over the free weights, fixes at 0 the first
    that would turn negative, and readmits one that breaks the Kuhn-Tucker conditions.
    A singular form gives NaN.
    """
    rows, size = allowed.shape
    solutions = np.zeros((rows, size))
    free, goal, factor = np.empty(size, np.bool_), np.empty(size), np.empty((size, size))
    for row in range(rows):
        weights, count = solutions[row], 0
        for i in range(size):
            free[i] = allowed[row, i]
            count += free[i]
        for i in range(size):
            weights[i] = free[i] / count
        solved = count == 1
        for _ in range(_MOST_STEPS_EACH * size):
            if solved or not _face_minimum(forms[row], free, factor, goal):
                break
            share, blocking = 1.0, -1
            for i in range(size):
                if goal[i] < 0 and weights[i] / (weights[i] - goal[i]) <= share:
                    share, blocking = weights[i] / (weights[i] - goal[i]), i
            for i in range(size):
                weights[i] = max(weights[i] + share * (goal[i] - weights[i]), 0.0)
            if blocking >= 0:
                free[blocking], weights[blocking] = False, 0.0
                continue
            readmitted = _worst_violation(forms[row], allowed[row], free, weights)
            solved = readmitted < 0
            if not solved:
                free[readmitted] = True
        if not solved:
            for i in range(size):
                weights[i] = np.nan
    return solutions
