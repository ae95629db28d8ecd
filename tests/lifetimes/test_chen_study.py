"""The packaged study of Chen, Hollander and Langberg (1982), against their exact moments."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import simkm


def moment(power, n, censoring_rate, time):
    """E KM(t)^power: q of the times precede t, and each is a death with the same chance."""
    dying, left = 1 / (1 + censoring_rate), n - np.arange(1, n)
    factors = np.append(1, dying * (left / (left + 1)) ** power + 1 - dying)
    chances = stats.binom.pmf(np.arange(n), n, -np.expm1(-(1 + censoring_rate) * time))
    return chances @ np.cumprod(factors)


def exact(**point):
    mean = moment(1, **point)
    return {"bias": mean - np.exp(-point["time"]), "variance": moment(2, **point) - mean**2}


def test_the_formula_gives_the_known_values():
    expected = {"bias": -0.033880, "variance": 0.058887}
    assert exact(n=10, censoring_rate=1, time=1) == pytest.approx(expected, abs=5e-7)


def test_the_study_meets_the_formula():
    result = simkm.run("chen_1982", replicates=20_000, jobs=1).sel(estimator="km")
    names = ("n", "censoring_rate", "time")
    for labels in product(*(result[name].values for name in names)):
        point = dict(zip(names, labels, strict=True))
        found = result.sel(point)
        for name, value in exact(**point).items():
            assert abs(found[name] - value) < 4 * found[f"{name}_mcse"], (name, point)
