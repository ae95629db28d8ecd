"""The very numbers of NumPy's generator, without its call through a pointer for each.

Every study uses Doty-Humphrey's SFC64. Any other generator is left to NumPy.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from simkm.core.arrays import Floats, Shape, Words
from simkm.kernels.compiling.internals import optional_internals
from simkm.kernels.compiling.jit import helper, inlined, inplace_kernel

_1, _3, _11, _24, _40, _255 = map(np.uint64, (1, 3, 11, 24, 40, 255))
# For fewer numbers than this, fetching and returning the state costs more than is saved.
_FEWEST = 4096

_has_ziggurat = False
with optional_internals():
    from numba.np.random import _constants as numpys

    # Each layer of NumPy's ziggurat: its width over 2^53, the part under the next, and its height.
    _WIDTH, _COVERED, _HEIGHT = numpys.we_double, numpys.ke_double, numpys.fe_double
    _TAIL_START = numpys.ziggurat_exp_r
    _has_ziggurat = True


def uniforms(rng: np.random.Generator, size: Shape) -> Floats:
    """`rng.random(size)`."""
    if suits_kernels(rng, size):
        return filled(np.empty(size), rng, _fill_uniforms)
    return rng.random(size)


def exponentials(rng: np.random.Generator, size: Shape) -> Floats:
    """`rng.standard_exponential(size)`."""
    if _has_ziggurat and suits_kernels(rng, size):
        return filled(np.empty(size), rng, _fill_exponentials)
    return rng.standard_exponential(size)


def suits_kernels(rng: Any, size: Any) -> bool:
    count = math.prod(size) if isinstance(size, tuple) else size
    is_ours = type(rng) is np.random.Generator and type(rng.bit_generator) is np.random.SFC64
    return is_ours and isinstance(count, int) and count >= _FEWEST


def filled(out: Floats, rng: np.random.Generator, fill: Callable[..., None], *more: Any) -> Floats:
    """`out`, after a kernel has been lent the generator's state to fill it."""
    bits: Any = rng.bit_generator
    with bits.lock:
        state = bits.state
        fill(state["state"]["state"], out.reshape(-1), *more)
        bits.state = state
    return out


@inlined
def _next_word(state: tuple[Any, ...]) -> tuple[Any, tuple[Any, ...]]:
    a, b, c, counter = state
    word = a + b + counter
    return word, (b ^ (b >> _11), c + (c << _3), ((c << _24) | (c >> _40)) + word, counter + _1)


@helper
def fill_uniforms(stored: Words, out: Floats) -> None:
    """A number is a word's top 53 bits."""
    state = stored[0], stored[1], stored[2], stored[3]
    for i in range(out.size):
        word, state = _next_word(state)
        out[i] = np.int64(word >> _11) * 2.0**-53
    stored[0], stored[1], stored[2], stored[3] = state


_fill_uniforms = inplace_kernel(fill_uniforms)


@inplace_kernel
def _fill_exponentials(stored: Words, out: Floats) -> None:
    """Marsaglia and Tsang's (2000) ziggurat. One word picks a layer and a point along it."""
    state, i = (stored[0], stored[1], stored[2], stored[3]), np.uint64(0)
    while i < np.uint64(out.size):
        word, state = _next_word(state)
        layer, along = (word >> _3) & _255, word >> _11
        out[i] = x = np.int64(along) * _WIDTH[layer]
        if along < _COVERED[layer]:
            i += _1
            continue
        word, state = _next_word(state)
        u = np.int64(word >> _11) * 2.0**-53
        if layer == 0:
            out[i] = _TAIL_START - math.log1p(-u)
            i += _1
        else:
            height = (_HEIGHT[layer - _1] - _HEIGHT[layer]) * u + _HEIGHT[layer]
            i += np.uint64(height < math.exp(-x))
    stored[0], stored[1], stored[2], stored[3] = state
