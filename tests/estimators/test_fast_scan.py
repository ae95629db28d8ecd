"""The fast scan against the procedure as the paper states it."""

import numpy as np
import pytest
from estimators import plain
from numpy.testing import assert_allclose, assert_array_equal

from simkm.estimators import AdaptiveTail, TailTest
from simkm.samples.block import Block, Samples

# Out of order and with a repeat, since one scan serves them all.
CRITICAL_VALUES = [6, 0.3, 9, 2, 6, 3.5, np.inf]


def compare(samples, **settings):
    """Check every outcome, and return them as (D, sample, start or break or change or rejected)."""
    block = Block([Samples(*map(np.array, zip(*samples, strict=True)))])
    scans = [plain.Scan(*sample, **settings) for sample in samples]
    expected = np.array([[scan.select(d) for scan in scans] for d in CRITICAL_VALUES])
    estimators = [AdaptiveTail(critical_value=d, **settings) for d in CRITICAL_VALUES]
    together = AdaptiveTail._fit_together(estimators, block)
    for estimator, fit, outcomes in zip(estimators, together, expected, strict=True):
        assert_array_equal(np.transpose(fit.selection[1:]), outcomes)
        assert_array_equal(np.transpose(estimator._fit(block).selection[1:]), outcomes)
    statistics = TailTest(**settings)._fit(block).estimate[:, 0]
    assert_allclose(statistics, [scan.statistic() for scan in scans], rtol=1e-8, atol=1e-10)
    return expected


def varied(n, each, units=(None, 1 / 64, 1 / 4)):
    """Falling, constant and rising hazards, from no censoring to 90% and more."""
    rng = np.random.default_rng(n)
    return [
        plain.sample(rng, n, shape, censoring, unit)
        for shape in (0.5, 1, 2)
        for censoring in (1e-9, 0.5, 8)
        for unit in units
        for _ in range(each)
    ]


@pytest.mark.parametrize(("n", "each"), [(12, 30), (30, 30), (75, 20), (200, 8)])
def test_short_windows(n, each):
    start, stop, _, rejected = compare(varied(n, each)).T
    first = max(3, n // 10)
    assert np.any(start > first), "no sample restarted"
    assert np.any(start == 0), "no sample fell back on KM"
    assert np.any((start == first) & (rejected == 1) & (stop > first))
    assert np.any(rejected == 0)


@pytest.mark.parametrize("n", [3, 4, 5, 8])
def test_the_smallest_samples(n):
    compare(varied(n, 4))


@pytest.mark.parametrize(
    "settings",
    [
        {"start": 3, "step": 1, "restart_factor": 1.1},
        {"start": 10, "step": 10, "delta1": 0.1, "delta2": 0.3, "restart_factor": 2.3},
        {"start": 60, "delta1": 0.01, "delta2": 0.01},
        {"step": 100},
    ],
)
def test_other_settings(settings):
    compare(varied(60, 3), **settings)


@pytest.mark.parametrize(("n", "step"), [(700, 5), (2500, 37)])
def test_long_windows(n, step):
    _, stop, _, rejected = compare(varied(n, 1, (None, 1 / 64)), step=step).T
    assert np.any((stop > 540) & (rejected == 1)), "no long window rejected"


def test_long_windows_with_a_short_burst_of_deaths():
    """A bound on a run of change points must not hide what happens between its ends."""
    rng, samples = np.random.default_rng(8), []
    for first in rng.integers(50, 900, 30):
        time, event = np.sort(rng.exponential(size=1200)), rng.random(1200) < 0.1
        event[first : first + 25] = True
        samples.append((time, event))
    compare(samples, start=600, step=23)


def test_deaths_long_before_the_largest_times():
    """With no death beyond a change point, or none before it, the zero convention applies."""
    rng, ranks = np.random.default_rng(9), np.arange(900)
    patterns = [ranks < 2, ranks < 300, ranks > 896, ranks > 700, ranks % 400 == 0, ranks < 0]
    compare([(np.sort(rng.exponential(size=900)), event) for event in patterns], step=11)


def test_long_windows_that_reach_almost_to_the_ends():
    """There the bound's denominator changes most along a run."""
    rng, samples = np.random.default_rng(10), []
    for _ in range(40):
        time, event = plain.sample(rng, 700)
        order = time.argsort()
        event[order[rng.choice([slice(3, 14), slice(-14, -3)])]] = False
        samples.append((time, event))
    compare(samples, start=400, step=50, delta1=0.005, delta2=0.005)


def test_a_censoring_time_so_large_that_it_swallows_the_other_exposure():
    """Rounding then makes the bounds 0 / 0, which must leave the change point in doubt."""
    time, event = np.array([[1.0, 2.0, 3.0, 2.0**80]]), np.array([[True, True, False, False]])
    sakm = AdaptiveTail(start=4, delta1=0.45, delta2=0.45)
    assert sakm._fit(Block([Samples(time, event)])).selection.rejected[0]
