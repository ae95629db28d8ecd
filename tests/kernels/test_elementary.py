"""The vectorising logarithm, exponential and tangent, against decimal arithmetic and NumPy."""

from decimal import Decimal

import numpy as np
import pytest

from simkm.kernels.numerics.elementary import exps, logs, tangents

rng = np.random.default_rng(0)
EDGES = np.array([0, -0.0, 1, -1, np.inf, -np.inf, np.nan, -np.nan, 1e308, -1e308, 5e-324])


def worst_ulps(found, exact):
    errors = [
        float(abs(Decimal(x) - y) / Decimal(np.spacing(abs(x))))
        for x, y in zip(found, exact, strict=True)
    ]
    return max(errors)


def test_the_logarithm_is_within_one_unit_in_the_last_place():
    every_exponent = rng.integers(1, 0x7FF << 52, 500).view(np.float64)
    near_one = 1 + rng.normal(size=300) * 10 ** rng.uniform(-14, -1, 300)
    x = np.r_[every_exponent, near_one, rng.uniform(0.3, 3, 1000), rng.uniform(0, 3e-308, 100)]
    assert worst_ulps(logs(x), [Decimal(value).ln() for value in x]) < 1


def test_the_exponential_is_within_about_one_unit_in_the_last_place():
    x = np.r_[rng.uniform(-745, 709.7, 1000), rng.normal(size=1000), rng.uniform(-745, -705, 200)]
    assert worst_ulps(exps(x), [Decimal(value).exp() for value in x]) < 1.2


def test_the_tangent_is_numpys_to_a_few_units_in_the_last_place():
    small = 10 ** rng.uniform(-300, 0, 500)
    angles = np.r_[0, small, np.pi / 2 - small**0.05, rng.uniform(0, np.pi / 2, 5000), np.pi / 2]
    np.testing.assert_allclose(tangents(angles), np.tan(angles), rtol=1e-15)


@pytest.mark.parametrize(("ours", "numpys"), [(logs, np.log), (exps, np.exp)])
def test_the_edges_are_numpys(ours, numpys):
    x = np.tile(np.r_[EDGES, 709.78, 709.79, -745.1, -745.2], (8, 1)).T
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(ours(x), numpys(x), rtol=3e-16)
    assert logs(np.ones(1)) == 0 and exps(np.zeros(1)) == 1


@pytest.mark.parametrize("function", [logs, exps, tangents])
def test_a_value_does_not_depend_on_its_place_in_the_vector(function):
    x = rng.uniform(0, 1.5, size=300) if function is tangents else rng.exponential(size=300)
    assert function(x).tolist() == [function(value).item() for value in x]
