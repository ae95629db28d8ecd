"""The very numbers of `rng.random`, without NumPy's call through a pointer for each."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from simkm.core.arrays import Floats, Words
from simkm.kernels.jit import inplace_kernel

_1, _3, _11, _24, _40 = map(np.uint64, (1, 3, 11, 24, 40))


@contextmanager
def uniform_filler(rng: np.random.Generator) -> Iterator[Callable[[Floats], Floats]]:
    """A function that fills a contiguous array. `rng` must not be used until the block ends."""
    bits: Any = rng.bit_generator
    if type(bits) is not np.random.SFC64:
        yield lambda out: rng.random(out=out)
        return

    def fill(out: Floats) -> Floats:
        _small_fast_chaotic(state["state"]["state"], out.reshape(-1))
        return out

    with bits.lock:
        state = bits.state
        yield fill
        bits.state = state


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
