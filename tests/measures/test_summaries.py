"""Mergeable summaries against NumPy on all the values at once."""

from functools import reduce

import numpy as np
import pytest
from scipy import stats

from simkm.kernels.draws.gamma import standard_gamma
from simkm.kernels.numerics.ordering import sorted_values
from simkm.parts.measuring.summaries import Moments, Pairs, Sketch

CUTS = [1, 40, 41, 700]


def merged(summary, values, cuts, *arguments):
    blocks = (summary.of(block, *arguments) for block in np.split(values, cuts, axis=1))
    return reduce(summary.merge, blocks)


def test_moments_skip_what_is_not_finite():
    values = np.random.default_rng(0).gamma(2, size=(1, 1000, 1))
    values[0, [0, 40, 500], 0] = np.nan, np.inf, -np.inf
    x, moments = values[np.isfinite(values)], merged(Moments, values, CUTS)
    squares = (x - 3) ** 2
    assert moments.count == 997
    np.testing.assert_allclose(np.ravel(moments.mean()), [x.mean(), stats.sem(x)])
    np.testing.assert_allclose(
        np.ravel(moments.mean_square(3)), [squares.mean(), stats.sem(squares)]
    )
    np.testing.assert_allclose(moments.variance().value, x.var(ddof=1))
    np.testing.assert_allclose(moments.variance().mcse, stats.sem((x - x.mean()) ** 2), rtol=0.01)


def test_a_small_spread_survives_a_large_mean():
    noise = np.random.default_rng(1).normal(size=(1, 1000, 1))
    variance = merged(Moments, 1e9 + noise, CUTS).variance().value
    np.testing.assert_allclose(variance, noise.var(ddof=1), rtol=1e-6)


def test_a_ratio_of_means_uses_the_pairing():
    rng = np.random.default_rng(2)
    y = rng.gamma(2, size=1000)
    x = 0.8 * y + rng.gamma(1, 0.1, size=1000)
    x[3] = np.nan
    ratio = merged(Pairs, np.stack([y, x])[..., None], CUTS, np.array([0, 0])).ratio()
    x, y = np.delete(x, 3), np.delete(y, 3)
    left_out = (x.sum() - x) / (y.sum() - y)
    np.testing.assert_allclose(ratio.value[:, 0], [1, x.mean() / y.mean()])
    np.testing.assert_allclose(ratio.mcse[:, 0], [0, left_out.std() * np.sqrt(998)], rtol=0.01)


def test_quantiles_are_exact_below_the_capacity():
    values = np.random.default_rng(3).random((2, 1000, 3))
    values[1, :100] = np.nan
    p = np.array([0.05, 0.5, 0.95])
    ours = merged(Sketch, values, CUTS, 8192).quantiles(p, 2)[1]
    np.testing.assert_allclose(ours, np.nanquantile(values, p, axis=1).swapaxes(0, 1))


def test_quantiles_of_tiny_numbers_keep_their_rank_in_flat_memory():
    values = np.exp(-600 * np.random.default_rng(4).random((1, 1 << 19, 4)))
    sketches = [Sketch.of(block, 8192) for block in np.split(values, 1024, axis=1)]
    while len(sketches) > 1:
        sketches = list(map(Sketch.merge, sketches[::2], sketches[1::2]))
    p = np.array([0.05, 0.5, 0.95])
    ranks = (values[0, :, None] <= sketches[0].quantiles(p, 2)[1][0]).mean(axis=0)
    assert np.abs(ranks - p[:, None]).max() < 4 * 2.5 / 8192
    assert sum(array.shape[-1] for array in sketches[0].arrays) < 8192


@pytest.mark.parametrize("length", [1, 7, 256, 257, 1000, 8192])
def test_sorted_values_are_numpys(length):
    rng = np.random.default_rng(length)
    odd = rng.choice([np.nan, -np.nan, np.inf, -np.inf, 0.0, 1.0], size=(2, 3, length))
    values = np.where(rng.random(odd.shape) < 0.2, odd, rng.normal(size=odd.shape))
    np.testing.assert_array_equal(sorted_values(values.copy()), np.sort(values))


@pytest.mark.parametrize("shape", [0.05, 0.5, 1, 1.01, 2.5, 10, 1e5, 1e7])
def test_gamma_draws_follow_their_law_into_both_tails(shape):
    draws = standard_gamma(shape, np.random.default_rng(5), (1000, 1000))
    edges = np.array([0, 1e-4, 1e-3, 0.01, *np.arange(1, 20) / 20, 0.99, 0.999, 0.9999, 1])
    counts = np.histogram(draws, stats.gamma.ppf(edges, shape))[0]
    assert stats.chisquare(counts, np.diff(edges) * draws.size).pvalue > 1e-3
