"""Sorting in runs, which only some processors take, against NumPy's plain sort."""

import numpy as np
import pytest

from simkm.kernels.numerics import ordering


@pytest.mark.parametrize("in_runs", [False, True])
@pytest.mark.parametrize("n", [1, 256, 257, 1000, 2049])
def test_either_way_gives_numpys_order(monkeypatch, in_runs, n):
    monkeypatch.setattr(ordering, "_long_rows_sort_slowly", lambda: in_runs)
    rng = np.random.default_rng(n)
    time, event = rng.exponential(size=(3, n)).round(2), rng.random((3, n)) < 0.5
    order = np.lexsort((~event, time))
    for found, given in zip(ordering.sort_rows(time, event), (time, event), strict=True):
        np.testing.assert_array_equal(found, np.take_along_axis(given, order, axis=1))
    for odd in ([np.nan, np.inf, 0.0], [-np.nan, -np.inf, -1.0]):
        values = np.where(event, time, rng.choice(odd, time.shape))[None]
        np.testing.assert_array_equal(ordering.sorted_values(values.copy()), np.sort(values))
