"""Gamma draws by Cheng's (1977) rejection from a log-logistic law, algorithm GB.

NumPy's own sampler makes one draw at a time. This one spends its time in NumPy's vectorised
logarithm and exponential, on NumPy's uniform numbers, and is exact all the same.
"""

import math

import numpy as np

from simkm.core.arrays import Floats
from simkm.kernels.jit import kernel

_BATCH = 1 << 15
# Beyond this shape the test of acceptance is a difference of large numbers.
_LARGEST_SHAPE = 1e6


def standard_gamma(shape: float, rng: np.random.Generator, size: int | tuple[int, ...]) -> Floats:
    """Draws with rate 1."""
    if shape > _LARGEST_SHAPE:
        return rng.standard_gamma(shape, size)
    if shape < 1:
        # Stuart's identity: G(a) = G(a + 1) U^(1/a).
        return standard_gamma(shape + 1, rng, size) * rng.random(size) ** (1 / shape)
    draws, filled, spread = np.empty(size), 0, 1 / math.sqrt(2 * shape - 1)
    while filled < draws.size:
        work = rng.random((2, min(_BATCH, 16 + (draws.size - filled) * 5 // 4)))
        _odds_and_bound(work)
        with np.errstate(divide="ignore"):
            log_odds, log_bound = np.log(work, out=work)
        factor = np.exp(spread * log_odds)
        filled = _accept(shape, spread, log_odds, factor, log_bound, draws.ravel(), filled)
    return draws


@kernel
def _odds_and_bound(uniforms: Floats) -> None:
    first, second = uniforms[0], uniforms[1]
    for i in range(first.size):
        u = first[i]
        first[i], second[i] = u / (1 - u), 4 * u * u * second[i]


@kernel
def _accept(
    shape: float,
    spread: float,
    log_odds: Floats,
    factor: Floats,
    log_bound: Floats,
    draws: Floats,
    filled: int,
) -> int:
    """Append the accepted proposals, shape times `factor`, to `draws`."""
    at, slope = np.uint64(filled), 1 + shape * spread
    for i in range(factor.size):
        if at == np.uint64(draws.size):
            break
        # A rejected proposal is overwritten by the next: cheaper than a branch.
        draws[at] = shape * factor[i]
        at += np.uint64(shape * (1 - factor[i]) + slope * log_odds[i] > log_bound[i])
    return np.int64(at)  # type: ignore[return-value]
