"""The law of the largest of correlated standard normals, whose correlation may be singular.

Write Z = A x, with x independent normals along the principal axes. Given all but the first two of
them, max Z <= z is a polygon in the plane, whose probability Owen's T function gives exactly.
The other axes have little variance, and are integrated over by fixed rules.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri, owens_t

from simkm.core.arrays import Floats
from simkm.samples.block import generator

# An axis with less variance than this moves no probability by 1e-5.
_LEAST_VARIANCE = 1e-10
# Rules are refined until their mean has this standard error: a seventh of the 1e-4 promised.
_STANDARD_ERROR = 1.4e-5
_LEVELS = 12
# Two sides are parallel if the sine of their angle is below this.
_PARALLEL = 1e-9
_TINY = 1e-100
# Pairs of sides that are held in memory at once.
_CHUNK = 1 << 16


def exceedance(z: Floats, correlation: Floats, two_sided: bool) -> Floats:
    """P(max Z > z), or P(max |Z| > z), for each row. NaN if it cannot be found to 1e-4.

    A variable whose correlations are NaN is left out.
    """
    # It is left out by becoming a copy of the first variable that is there.
    is_there = ~np.isnan(np.einsum("rii->ri", correlation))
    own = np.where(is_there, np.arange(is_there.shape[1]), is_there.argmax(axis=1)[:, None])
    correlation = correlation[np.arange(len(z))[:, None, None], own[:, :, None], own[:, None]]
    variances, axes = np.linalg.eigh(correlation)
    variances = np.where(variances > _LEAST_VARIANCE, variances, 0.0)
    loadings = (axes * np.sqrt(variances)[:, None])[:, :, ::-1]
    if two_sided:
        loadings = np.concatenate([loadings, -loadings], axis=1)
    ranks, found = np.count_nonzero(variances, axis=1), ndtr(-z) * (1 + two_sided)
    least, most = found.copy(), np.minimum(ndtr(-z) * loadings.shape[1], 1)
    for rank in np.unique(ranks[ranks > 1]).tolist():
        rows = ranks == rank
        found[rows] = _integrated(z[rows], np.ascontiguousarray(loadings[rows, :, :rank]))
    # Bonferroni's bounds keep the smallest probabilities at the right size.
    return np.clip(found, least, most)


def _integrated(z: Floats, loadings: Floats) -> Floats:
    """The mean over the minor axes, by finer and finer rules until each row's has settled."""
    _, sides, rank = loadings.shape
    if rank == 2:
        return _outside_polygon(loadings, z[:, None, None])[:, 0]
    found = np.full(len(z), np.nan)
    for level in range(_LEVELS):
        if not (unsettled := np.flatnonzero(np.isnan(found))).size:
            break
        nodes, weights = _rules(rank - 2, level)
        for rows in _chunks(unsettled, weights.size * sides**2):
            found[rows] = _by_rules(z[rows, None], loadings[rows], nodes, weights)
    return found


def _by_rules(z: Floats, loadings: Floats, nodes: Floats, weights: Floats) -> Floats:
    """The mean of the rules, or NaN where they are too coarse."""

    def means(values: Floats) -> Floats:
        return (values.reshape(*values.shape[:-1], *weights.shape) * weights).sum(axis=-1)

    limits, found = z[..., None] - loadings[..., 2:] @ nodes, np.full(len(z), np.nan)
    # Rules can all miss one rare event, and so agree. So each Z alone must come out right.
    singly = ndtr(-limits / (np.hypot(loadings[..., :1], loadings[..., 1:2]) + _TINY))
    fine = np.abs(means(singly).mean(axis=2) - ndtr(-z)).max(axis=1) <= 3 * _STANDARD_ERROR
    if fine.any():
        parts = _chunks(limits[fine].T, fine.sum() * limits.shape[1] ** 2)
        each = means(np.hstack([_outside_polygon(loadings[fine], x.T.copy()) for x in parts]))
        agree = each.var(axis=1, ddof=1) <= _STANDARD_ERROR**2 * len(weights)
        found[fine] = np.where(agree, each.mean(axis=1), np.nan)
    return found


def _chunks(items: NDArray[Any], size_of_each: int) -> list[NDArray[Any]]:
    step = max(_CHUNK // size_of_each, 1)
    return [items[first : first + step] for first in range(0, len(items), step)]


@cache
def _rules(dimensions: int, level: int) -> tuple[Floats, Floats]:
    """Shifted copies of a rule for normal means: (dimension, node) and weights (copy, node)."""
    if dimensions == 1:
        nodes = np.linspace(-6, 6, 48 << level).reshape(-1, 4).T
        density = np.exp(-(nodes**2) / 2)
        return nodes.reshape(1, -1), density / density.sum(axis=1, keepdims=True)
    from scipy.stats import qmc

    size = 3 + level + dimensions.bit_length()
    points = qmc.Sobol(dimensions, scramble=False).random_base2(size) * 2**30
    shifts = generator(0).integers(2**30, size=(12, 1, dimensions))
    normal = ndtri(((points.astype(np.int64) ^ shifts) + 0.5) / 2**30)
    # Wider than the normal law along the larger axes, where the polygon changes in the tails.
    nodes = normal * (1 + 0.7 / np.arange(1, dimensions + 1))
    weights = np.exp((normal**2 - nodes**2).sum(axis=2) / 2)
    weights /= weights.sum(axis=1, keepdims=True)
    # Mirrored, and with their second moments made exact, the copies are exact for a cubic.
    moments = (nodes * weights[..., None]).mT @ nodes
    nodes = np.linalg.solve(np.linalg.cholesky(moments), nodes.mT)
    return np.hstack(list(np.dstack([nodes, -nodes]))), np.hstack([weights, weights]) / 2


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _outside_polygon(loadings: Floats, limits: Floats) -> Floats:
    """P(a_j . x > limit_j for some j), with x a normal pair and a_j the first two loadings.

    `limits` is (row, j, node), and the result is (row, node). Each side shades a part of the
    plane from the origin, whose probability is a difference of two values of Owen's T.
    """
    length = np.hypot(loadings[..., 0], loadings[..., 1]) + _TINY
    x, y = (loadings[..., i] / length for i in (0, 1))
    # Arrays are (row, side j, other side k, node).
    cos = (x[:, :, None] * x[:, None] + y[:, :, None] * y[:, None])[..., None]
    sin = (x[:, :, None] * y[:, None] - y[:, :, None] * x[:, None])[..., None]
    distance = limits / length[..., None]
    distance = np.where(np.abs(distance) < 1e-12, 1e-12, distance)
    own, other = distance[:, :, None], distance[:, None]
    crossing = (other - own * cos) / sin
    begin = np.where(sin < -_PARALLEL, crossing, -np.inf).max(axis=2)
    end = np.where(sin > _PARALLEL, crossing, np.inf).min(axis=2)
    # Of two parallel sides the nearer hides the other; if they coincide, the first does.
    is_later = np.tri(length.shape[1], k=-1, dtype=bool)[..., None]
    hidden = np.where(cos > 0, (other < own) | ((other == own) & is_later), other + own < 0)
    is_side = (begin < end) & ~(hidden & (np.abs(sin) <= _PARALLEL)).any(axis=2)
    h, shaded = distance[is_side], np.zeros(distance.shape)
    shaded[is_side] = owens_t(h, end[is_side] / h) - owens_t(h, begin[is_side] / h)
    # Added side by side, since NumPy's order of summation would depend on the number of nodes.
    return shaded.cumsum(axis=1)[:, -1] + (distance < 0).any(axis=1)
