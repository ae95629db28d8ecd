"""Percentile limits by selection, against NumPy's quantiles."""

import warnings

import numpy as np
import pytest

from simkm.kernels.numerics import percentiles
from simkm.kernels.numerics.percentiles import percentile_limits


@pytest.mark.parametrize("size", [1, 2, 3, 9, 21, 1000])
@pytest.mark.parametrize("tail", [1e-4, 0.05, 0.3, 0.4999])
def test_limits_are_numpys_with_ties_and_gaps(monkeypatch, size, tail):
    rng = np.random.default_rng(size)
    smooth = rng.normal(size=(60, size))
    values = np.stack([smooth, smooth.round(1), smooth > 1.6, 0 * smooth, np.sort(smooth)])
    values[rng.random(values.shape) < np.linspace(-1, 1, 60)[:, None]] = np.nan
    with warnings.catch_warnings(action="ignore"):
        expected = np.nanquantile(values, [tail, 1 - tail], axis=-1)
    monkeypatch.setattr(percentiles, "_FEW", 0)
    selected = percentile_limits(values, 1 - 2 * tail)
    np.testing.assert_allclose(selected, expected, atol=1e-11)
    monkeypatch.setattr(percentiles, "_FEW", np.inf)
    np.testing.assert_array_equal(percentile_limits(values, 1 - 2 * tail), selected)
