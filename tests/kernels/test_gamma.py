"""The gamma sampler against Cheng's algorithm written plainly, on the same uniform numbers."""

import numpy as np
import pytest

from simkm.kernels.draws.gamma import standard_gamma


def plain_gamma(shape, rng, size):
    if shape < 1:
        return plain_gamma(shape + 1, rng, size) * rng.random(size) ** (1 / shape)
    draws, root = np.empty(0), np.sqrt(2 * shape - 1)
    while draws.size < size:
        u, v = rng.random((2, min(1 << 15, 16 + (size - draws.size) * 5 // 4)))
        w = np.log(u / (1 - u)) / root
        x = shape * np.exp(w)
        accepted = shape - np.log(4) + (shape + root) * w - x > np.log(u * u * v)
        draws = np.append(draws, x[accepted])
    return draws[:size]


def twins(bit_generator):
    return (np.random.Generator(bit_generator(7)) for _ in range(2))


@pytest.mark.parametrize("bit_generator", [np.random.SFC64, np.random.PCG64])
@pytest.mark.parametrize("shape", [0.002, 0.5, 1, 1.01, 10, 1e5])
@pytest.mark.parametrize("size", [0, 1, 70_000])
def test_a_seed_gives_the_draws_of_the_plain_algorithm(bit_generator, shape, size):
    ours, plain = twins(bit_generator)
    draws = standard_gamma(shape, ours, size)
    np.testing.assert_allclose(draws, plain_gamma(shape, plain, size), rtol=1e-12, atol=1e-320)
    assert ours.random() == plain.random()
