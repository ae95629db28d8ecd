"""The law of the largest of correlated normals, against integrals that share nothing with it."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from simkm.inference.comparisons.normal_maximum import exceedance

Z = np.array([0.0, 0.3, 1.0, 2.2, 3.5])


def ours(correlation, two_sided, z=Z):
    return exceedance(z, np.array([correlation] * len(z)), two_sided)


def of_weights(pairs):
    survival = np.linspace(1, 0.05, 200)
    weights = np.array([survival**p * (1 - survival) ** q for p, q in pairs])
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return weights @ weights.T


@pytest.mark.parametrize("two_sided", [False, True])
@pytest.mark.parametrize(("size", "rho"), [(1, 0), (2, 0), (2, 0.9), (3, 0), (3, 0.8), (4, 0.95)])
def test_equal_correlations_are_one_integral(size, rho, two_sided):
    def inside(x, z):
        upper, lower = special.ndtr((np.array([z, -z]) - rho**0.5 * x) / (1 - rho) ** 0.5)
        return (upper - two_sided * lower) ** size * np.exp(-(x**2) / 2) / (2 * np.pi) ** 0.5

    expected = [1 - integrate.quad(inside, -9, 9, (z,), points=[-z, z])[0] for z in Z]
    found = ours(rho + (1 - rho) * np.eye(size), two_sided)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9 if size < 3 else 1e-4)


@pytest.mark.parametrize("two_sided", [False, True])
@pytest.mark.parametrize(
    "pairs",
    [
        [(0, 0), (0, 1), (1, 0)],
        [(0, 0), (0, 1), (1, 0), (1, 1)],
        [(0, 0), (0, 0.5), (0.5, 0), (0.5, 0.5)],
        [(0, 0), (0, 1), (1, 0), (1, 1), (0, 2), (2, 0)],
        [(0, 0), (0, 0.001), (0.001, 0)],
    ],
)
def test_singular_correlations_by_directions_on_the_sphere(pairs, two_sided):
    correlation = of_weights(pairs)
    axes, variances, _ = np.linalg.svd(correlation)
    loadings = (axes * np.sqrt(variances))[:, variances > 1e-12]
    rank = loadings.shape[1]
    u = special.ndtri(stats.qmc.Sobol(rank, scramble=False).random_base2(18) + 2.0**-19)
    reach = loadings @ (u / np.linalg.norm(u, axis=1, keepdims=True)).T
    reach = np.abs(reach).max(0) if two_sided else np.hstack([reach, -reach]).max(0).clip(1e-9)
    z = Z[2:4]
    expected = special.chdtrc(rank, (z[:, None] / reach) ** 2).mean(axis=1)
    np.testing.assert_allclose(ours(correlation, two_sided, z), expected, rtol=0, atol=1e-4)


def test_the_orthant_of_three_has_a_closed_form():
    correlation = of_weights([(0, 0), (0, 3), (2, 0)])
    below = 1 / 8 + np.arcsin(correlation[np.triu_indices(3, 1)]).sum() / (4 * np.pi)
    assert ours(correlation, False)[0] == pytest.approx(1 - below, abs=1e-4)


def test_copies_and_absent_variables_change_nothing():
    correlation = of_weights([(0, 0), (0, 1), (0, 1), (1, 0), (0, 0)])
    expected = ours(of_weights([(0, 0), (0, 1), (1, 0)]), True)
    np.testing.assert_allclose(ours(correlation, True), expected, atol=1e-7)
    correlation[0] = correlation[:, 0] = np.nan
    np.testing.assert_allclose(ours(correlation, True), expected, atol=1e-7)
    np.testing.assert_allclose(ours(np.ones((3, 3)), False), special.ndtr(-Z))


def test_tiny_probabilities_keep_their_size():
    z = np.array([7.0, 12.0])
    np.testing.assert_allclose(ours(np.eye(2), False, z), 2 * special.ndtr(-z), rtol=1e-9)
    found = ours(of_weights([(0, 0), (0, 1), (1, 0), (1, 1)]), False, z) / special.ndtr(-z)
    assert ((found > 2) & (found <= 4)).all()
