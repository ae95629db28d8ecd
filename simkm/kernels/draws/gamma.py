"""Gamma draws by Cheng's (1977) rejection from a log-logistic law, algorithm GB.

NumPy's own sampler makes one draw at a time. This one works on whole vectors of NumPy's uniform
numbers, and is exact all the same.
"""

import math

import numpy as np

from simkm.core.arrays import Floats, Shape, Words
from simkm.kernels.compiling.jit import helper, inplace_kernel
from simkm.kernels.draws.random_numbers import fill_uniforms, filled, suits_kernels, uniforms
from simkm.kernels.numerics.elementary import exp, log, unguarded_exp, unguarded_log

# The batches decide which uniform number goes where, so they are part of what a seed means.
_BATCH = 1 << 15
# Beyond this shape the test of acceptance is a difference of large numbers.
_LARGEST_SHAPE = 1e6


def standard_gamma(shape: float, rng: np.random.Generator, size: Shape) -> Floats:
    """Draws with rate 1."""
    if shape > _LARGEST_SHAPE:
        return rng.standard_gamma(shape, size)
    proposed = float(shape + 1 if shape < 1 else shape)
    if suits_kernels(rng, size):
        draws = filled(np.empty(size), rng, _fill_draws, proposed, np.empty(2 * _BATCH))
    else:
        left = (draws := np.empty(size)).reshape(-1)
        while left.size:
            left = left[_accept_kernel(proposed, rng.random(2 * _proposals(left.size)), left) :]
    if shape < 1:
        _lower_shape(float(shape), uniforms(rng, draws.size), draws.reshape(-1))
    return draws


@inplace_kernel
def _fill_draws(state: Words, left: Floats, shape: float, work: Floats) -> None:
    """The same loop in one kernel, so that threads do not take turns at the GIL for each batch."""
    while left.size:
        batch = work[: 2 * _proposals(left.size)]
        fill_uniforms(state, batch)
        left = left[_accept(shape, batch, left) :]


@helper
def _proposals(wanted: int) -> int:
    count = 16 + wanted * 5 // 4
    return count if count < _BATCH else _BATCH


@helper
def _accept(shape: float, batch: Floats, draws: Floats) -> int:
    """Make a proposal of each two uniforms, put those accepted in `draws`, and count them."""
    first, second = batch[: batch.size // 2], batch[batch.size // 2 :]
    spread = 1 / math.sqrt(2 * shape - 1)
    # Short loops run faster than one long one, whose steps would wait for each other.
    for i in range(first.size):
        u = first[i]
        first[i], second[i] = unguarded_log(u / (1 - u), 0.0), 4 * u * u * second[i]
    for i in range(first.size):
        factor = unguarded_exp(spread * first[i], 0.0)
        log_ceiling = shape * (1 - factor) + (1 + shape * spread) * first[i]
        ceiling = unguarded_exp(log_ceiling if log_ceiling > -700 else -700.0, 0.0)
        first[i], second[i] = shape * factor, ceiling - second[i]
    count = np.uint64(0)
    for i in range(first.size):
        if count == np.uint64(draws.size):
            break
        # A rejected proposal is overwritten by the next: cheaper than a branch.
        draws[count] = first[i]
        count += np.uint64(second[i] > 0)
    return np.int64(count)  # type: ignore[return-value]


_accept_kernel = inplace_kernel(_accept)


@inplace_kernel
def _lower_shape(shape: float, u: Floats, draws: Floats) -> None:
    """Stuart's identity: G(a) = G(a + 1) U^(1/a)."""
    for i in range(draws.size):
        u[i] = log(u[i]) / shape
    for i in range(draws.size):
        draws[i] *= exp(u[i])
