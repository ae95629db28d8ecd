"""Central moments of a block's replicates, and the formulas that merge two blocks' moments.

Values are (estimator, replicate, column), and those that are not finite are left out. Sums of
powers are taken about the mean, so that a spread far below the mean keeps its digits.
The merges are those of Pebay (2008), Sandia report SAND2008-6212.
"""

import numpy as np

from simkm.core.arrays import Floats, Ints
from simkm.kernels.compiling.jit import brief_kernel, summing_kernel


def central_moments(values: Floats) -> Floats:
    """Count, mean and the sums of the 2nd to 4th powers, as (estimator, moment, column)."""
    _sum_powers(_by_column(values), moments := np.empty((len(values), 5, values.shape[2])))
    return moments


def paired_moments(values: Floats, partners: Ints) -> Floats:
    """For x, each estimator, and y, its partner, on the replicates where both are finite:

    count, the two means, and the sums of xx, yy and xy, as (estimator, moment, column).
    """
    moments = np.empty((len(values), 6, values.shape[2]))
    _sum_products(_by_column(values), partners, moments)
    return moments


def merge_central_moments(a: Floats, b: Floats) -> Floats:
    _merge_powers(merged := a.copy(), b)
    return merged


def merge_paired_moments(a: Floats, b: Floats) -> Floats:
    _merge_products(merged := a.copy(), b)
    return merged


def _by_column(values: Floats) -> Floats:
    """As (estimator, column, replicate), so that vectors run along the replicates."""
    columns = np.ascontiguousarray(values.swapaxes(1, 2), np.float64)
    # Numba would compile the kernels again for an array that is read-only.
    return columns if columns.flags.writeable else columns.copy()


@summing_kernel
def _sum_powers(values: Floats, moments: Floats) -> None:
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            x, out = values[i, j], moments[i, :, j]
            count = total = m2 = m3 = m4 = 0.0
            for row in range(x.size):
                count += 1.0 if abs(x[row]) < np.inf else 0.0
                total += x[row] if abs(x[row]) < np.inf else 0.0
            mean = total / (count + (count == 0))
            for row in range(x.size):
                d = x[row] - mean if abs(x[row]) < np.inf else 0.0
                m2, m3, m4 = m2 + d * d, m3 + d * d * d, m4 + (d * d) * (d * d)
            out[0], out[1], out[2], out[3], out[4] = count, mean, m2, m3, m4


@summing_kernel
def _sum_products(values: Floats, partners: Ints, moments: Floats) -> None:
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            x, y, out = values[i, j], values[partners[i], j], moments[i, :, j]
            count = sum_x = sum_y = xx = yy = xy = 0.0
            for row in range(x.size):
                both = abs(x[row] + y[row]) < np.inf
                count += 1.0 if both else 0.0
                sum_x += x[row] if both else 0.0
                sum_y += y[row] if both else 0.0
            mean_x, mean_y = sum_x / (count + (count == 0)), sum_y / (count + (count == 0))
            for row in range(x.size):
                both = abs(x[row] + y[row]) < np.inf
                dx, dy = x[row] - mean_x if both else 0.0, y[row] - mean_y if both else 0.0
                xx, yy, xy = xx + dx * dx, yy + dy * dy, xy + dx * dy
            out[0], out[1], out[2], out[3], out[4], out[5] = count, mean_x, mean_y, xx, yy, xy


@brief_kernel
def _merge_powers(earlier: Floats, later: Floats) -> None:
    for i in range(earlier.shape[0]):
        for j in range(earlier.shape[2]):
            a, b = earlier[i, :, j], later[i, :, j]
            n, d, a2, a3, b2, b3 = a[0] + b[0], b[1] - a[1], a[2], a[3], b[2], b[3]
            p, q = a[0] / (n + (n == 0)), b[0] / (n + (n == 0))
            between = n * p * q * d * d
            a[0], a[1], a[2] = n, a[1] + q * d, a2 + b2 + between
            a[3] = a3 + b3 + between * d * (p - q) + 3 * d * (p * b2 - q * a2)
            a[4] = (
                (a[4] + b[4] + between * d * d * (p * p - p * q + q * q))
                + 6 * d * d * (p * p * b2 + q * q * a2)
                + 4 * d * (p * b3 - q * a3)
            )


@brief_kernel
def _merge_products(earlier: Floats, later: Floats) -> None:
    for i in range(earlier.shape[0]):
        for j in range(earlier.shape[2]):
            a, b = earlier[i, :, j], later[i, :, j]
            n, dx, dy = a[0] + b[0], b[1] - a[1], b[2] - a[2]
            q = b[0] / (n + (n == 0))
            weight = a[0] * q
            a[0], a[1], a[2] = n, a[1] + q * dx, a[2] + q * dy
            a[3] = a[3] + b[3] + weight * dx * dx
            a[4] = a[4] + b[4] + weight * dy * dy
            a[5] = a[5] + b[5] + weight * dx * dy
