"""The very numbers of `rng.random`, without NumPy's call through a pointer for each."""

from typing import Any

import numpy as np

from simkm.core.arrays import Floats, Words
from simkm.kernels.jit import inplace_kernel

_1, _3, _11, _24, _40 = map(np.uint64, (1, 3, 11, 24, 40))
# For fewer numbers than this, fetching and returning the state costs more than is saved.
_FEWEST = 4096


def uniforms(rng: np.random.Generator, size: int | tuple[int, ...]) -> Floats:
    out = np.empty(size)
    bits: Any = rng.bit_generator
    if type(bits) is not np.random.SFC64 or out.size < _FEWEST:
        return rng.random(out=out)
    with bits.lock:
        state = bits.state
        _small_fast_chaotic(state["state"]["state"], out.reshape(-1))
        bits.state = state
    return out


@inplace_kernel
def _small_fast_chaotic(state: Words, out: Floats) -> None:
    """Doty-Humphrey's SFC64 generator, which every study uses. A number is a word's top 53 bits."""
    a, b, c, counter = state[0], state[1], state[2], state[3]
    for i in range(out.size):
        word = a + b + counter
        a, b, c = b ^ (b >> _11), c + (c << _3), ((c << _24) | (c >> _40)) + word
        counter += _1
        out[i] = np.int64(word >> _11) * 2.0**-53
    state[0], state[1], state[2], state[3] = a, b, c, counter
