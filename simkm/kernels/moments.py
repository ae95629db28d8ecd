"""Central moments of a block's replicates, and the formulas that merge two blocks' moments.

Values are (estimator, replicate, column), and those that are not finite are left out. Sums of
powers are taken about the mean, so that a spread far below the mean keeps its digits.
The merges are those of Pebay (2008), Sandia report SAND2008-6212.
"""

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.jit import kernel


@kernel
def central_moments(values: Floats) -> Floats:
    """Count, mean and the sums of the 2nd to 4th powers, as (estimator, moment, column)."""
    estimators, rows, columns = values.shape
    moments = np.zeros((estimators, 5, columns))
    for i in range(estimators):
        count, mean = moments[i, 0], moments[i, 1]
        m2, m3, m4 = moments[i, 2], moments[i, 3], moments[i, 4]
        for row in range(rows):
            for j in range(columns):
                x = values[i, row, j]
                count[j] += abs(x) < np.inf
                mean[j] += x if abs(x) < np.inf else 0.0
        for j in range(columns):
            mean[j] /= max(count[j], 1.0)
        for row in range(rows):
            for j in range(columns):
                x = values[i, row, j]
                d = x - mean[j] if abs(x) < np.inf else 0.0
                m2[j] += d * d
                m3[j] += d * d * d
                m4[j] += (d * d) * (d * d)
    return moments


@kernel
def merge_central_moments(a: Floats, b: Floats) -> Floats:
    merged = np.empty(a.shape)
    for i in range(a.shape[0]):
        for j in range(a.shape[2]):
            n = a[i, 0, j] + b[i, 0, j]
            p, q = a[i, 0, j] / max(n, 1.0), b[i, 0, j] / max(n, 1.0)
            d = b[i, 1, j] - a[i, 1, j]
            a2, a3, b2, b3 = a[i, 2, j], a[i, 3, j], b[i, 2, j], b[i, 3, j]
            between = n * p * q * d * d
            merged[i, 0, j], merged[i, 1, j] = n, a[i, 1, j] + q * d
            merged[i, 2, j] = a2 + b2 + between
            merged[i, 3, j] = a3 + b3 + between * d * (p - q) + 3 * d * (p * b2 - q * a2)
            merged[i, 4, j] = (
                (a[i, 4, j] + b[i, 4, j] + between * d * d * (p * p - p * q + q * q))
                + 6 * d * d * (p * p * b2 + q * q * a2)
                + 4 * d * (p * b3 - q * a3)
            )
    return merged


@kernel
def paired_moments(values: Floats, partners: Ints) -> Floats:
    """For x, each estimator, and y, its partner, on the replicates where both are finite:

    count, the two means, and the sums of xx, yy and xy, as (estimator, moment, column).
    """
    estimators, rows, columns = values.shape
    moments = np.zeros((estimators, 6, columns))
    for i in range(estimators):
        own, other = values[i], values[partners[i]]
        count, mean_x, mean_y = moments[i, 0], moments[i, 1], moments[i, 2]
        xx, yy, xy = moments[i, 3], moments[i, 4], moments[i, 5]
        for row in range(rows):
            for j in range(columns):
                x, y = own[row, j], other[row, j]
                both = abs(x + y) < np.inf
                count[j] += both
                mean_x[j] += x if both else 0.0
                mean_y[j] += y if both else 0.0
        for j in range(columns):
            mean_x[j] /= max(count[j], 1.0)
            mean_y[j] /= max(count[j], 1.0)
        for row in range(rows):
            for j in range(columns):
                x, y = own[row, j], other[row, j]
                both = abs(x + y) < np.inf
                dx, dy = x - mean_x[j] if both else 0.0, y - mean_y[j] if both else 0.0
                xx[j] += dx * dx
                yy[j] += dy * dy
                xy[j] += dx * dy
    return moments


@kernel
def merge_paired_moments(a: Floats, b: Floats) -> Floats:
    merged = np.empty(a.shape)
    for i in range(a.shape[0]):
        for j in range(a.shape[2]):
            n = a[i, 0, j] + b[i, 0, j]
            q = b[i, 0, j] / max(n, 1.0)
            dx, dy, weight = b[i, 1, j] - a[i, 1, j], b[i, 2, j] - a[i, 2, j], a[i, 0, j] * q
            merged[i, 0, j] = n
            merged[i, 1, j], merged[i, 2, j] = a[i, 1, j] + q * dx, a[i, 2, j] + q * dy
            merged[i, 3, j] = a[i, 3, j] + b[i, 3, j] + weight * dx * dx
            merged[i, 4, j] = a[i, 4, j] + b[i, 4, j] + weight * dy * dy
            merged[i, 5, j] = a[i, 5, j] + b[i, 5, j] + weight * dx * dy
    return merged
