"""The kernels' random numbers against NumPy's own, bit for bit."""

import numpy as np
import pytest

from simkm.kernels.draws.random_numbers import exponentials, uniforms
from simkm.lifetimes import Exponential, Uniform

SAMPLERS = {
    "uniforms": (uniforms, lambda rng, size: rng.random(size)),
    "exponentials": (exponentials, lambda rng, size: rng.standard_exponential(size)),
    "uniform law": (Uniform(low=0.5, high=4.5).draw, lambda rng, size: rng.uniform(0.5, 4.5, size)),
    "exponential law": (Exponential(scale=3).draw, lambda rng, size: rng.exponential(3, size)),
}


def twins(bit_generator):
    return (np.random.Generator(bit_generator(7)) for _ in range(2))


@pytest.mark.parametrize("bit_generator", [np.random.SFC64, np.random.PCG64])
@pytest.mark.parametrize("name", SAMPLERS)
def test_the_numbers_are_numpys_and_leave_its_generator_where_it_would_be(name, bit_generator):
    (sampler, plain), (ours, numpys) = SAMPLERS[name], twins(bit_generator)
    for size in (1, (30, 1000), 0, 17, 5000, [3, 2000]):
        np.testing.assert_array_equal(sampler(ours, size), plain(numpys, size), strict=True)
        # This takes half of a word, and the other half must wait in the generator.
        assert len({rng.integers(1 << 30, dtype=np.uint32) for rng in (ours, numpys)}) == 1


def test_the_ziggurats_tail_is_numpys_too():
    ours, numpys = twins(np.random.SFC64)
    draws = exponentials(ours, 500_000)
    np.testing.assert_array_equal(draws, numpys.standard_exponential(500_000))
    assert np.count_nonzero(draws > 7.7) > 100
