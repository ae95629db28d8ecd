"""The standard gamma law on the scale of log x, since a small shape puts x itself below 1e-308."""

import math

import numpy as np
from scipy import special

from simkm.core.arrays import Floats, Shape
from simkm.kernels.draws.gamma import standard_gamma
from simkm.lifetimes.base import first_time

# Below this log x, F(x) = x^shape / Gamma(shape + 1) to the last digit.
_POWER_LAW = -40.0
# Beyond this H, the survival probability underflows.
_FAR_HAZARD = 680.0


def draw_log_gamma(shape: float, rng: np.random.Generator, size: Shape) -> Floats:
    """The logarithms of the draws that `standard_gamma` makes from the same stream."""
    if shape >= 1:
        return np.log(standard_gamma(shape, rng, size))
    return draw_log_gamma(shape + 1, rng, size) + np.log(rng.random(size)) / shape


def hazard_at_log_gamma(shape: float, log_x: Floats) -> Floats:
    """H, from whichever tail keeps its digits."""
    x, is_tiny = np.exp(log_x), log_x < _POWER_LAW
    log_below = shape * np.minimum(log_x, _POWER_LAW) - special.gammaln(shape + 1)
    below = np.where(is_tiny, np.exp(log_below), special.gammainc(shape, x))
    hazard, late = -np.log1p(-np.minimum(below, 0.5)), below >= 0.5
    above = np.where(is_tiny[late], -np.expm1(log_below[late]), special.gammaincc(shape, x[late]))
    hazard[late] = -np.log(above)
    if (far := (hazard > _FAR_HAZARD) & np.isfinite(x)).any():
        hazard[far] = _far_hazard(shape, x[far])
    return hazard


def log_gamma_at_hazard(shape: float, hazard: Floats) -> Floats:
    early, below = hazard < math.log(2), -np.expm1(-hazard)
    x = np.empty(hazard.shape)
    x[early] = special.gammaincinv(shape, below[early])
    x[~early] = special.gammainccinv(shape, np.exp(-hazard[~early]))
    if (far := (hazard > _FAR_HAZARD) & np.isfinite(hazard)).any():
        levels = hazard[far]
        x[far] = first_time(lambda x: hazard_at_log_gamma(shape, np.log(x)) >= levels, levels.shape)
    log_below = np.where(early, np.log(below), np.log1p(-np.exp(-hazard)))
    power_law = (log_below + special.gammaln(shape + 1)) / shape
    return np.where(power_law < _POWER_LAW, power_law, np.log(x))


def _far_hazard(shape: float, x: Floats) -> Floats:
    """By Legendre's continued fraction, which needs few terms so far out."""
    fraction = np.zeros(x.shape)
    for k in range(20, 0, -1):
        fraction = k * (k - shape) / (x + 2 * k + 1 - shape - fraction)
    return np.asarray(
        x - shape * np.log(x) + special.gammaln(shape) + np.log(x + 1 - shape - fraction)
    )
