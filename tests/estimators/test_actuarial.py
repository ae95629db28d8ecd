import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import simkm
from simkm.core.errors import InputError
from simkm.estimators import Actuarial
from simkm.samples.block import Block, Samples

TIME, EVENT = [22, 3, 6, 5, 37, 12], [1, 0, 1, 0, 0, 0]


@pytest.fixture
def treated():
    return simkm.datasets.load("leukemia").query("arm == '6-mp'")


def test_table_equals_lifetab_of_r_package_kmsurv(treated):
    table = simkm.actuarial(treated.time, treated.relapsed, [0, 7, 10, 20, 30]).table()
    expected = {
        "entering": [21, 17, 15, 8],
        "deaths": [3, 1, 3, 2],
        "censored": [1, 1, 4, 2],
        "exposed": [20.5, 16.5, 13, 7],
        "survival": [0.853658536585, 0.801921655580, 0.616862811985, 0.440616294275],
        "standard_error": [0.078063651171, 0.088837711170, 0.115979003276, 0.134002577085],
        "hazard": [0.022556390977, 0.020833333333, 0.026086956522, 0.033333333333],
        "hazard_se": [0.012982291019, 0.020823158323, 0.014932640951, 0.023240556293],
    }
    for name, values in expected.items():
        assert_allclose(table[name], values, rtol=1e-9, err_msg=name)


def test_curve_is_straight_between_breaks_and_undefined_after_the_last():
    fit = simkm.actuarial(TIME, EVENT, [10, 20, 30])
    assert_allclose(fit.survival([-1, 0, 5, 15, 25, 30, 31]), [1, 1, 0.9, 0.8, 0.6, 0.4, np.nan])
    assert_allclose(fit.quantile([0, 0.1, 0.2, 0.5, 0.6, 0.7]), [0, 5, 10, 27.5, 30, np.inf])
    assert fit.median == pytest.approx(27.5)


def test_variance_within_an_interval():
    # S(25) = (1 - q1)(1 - q3 / 2), with q1 = 1/5 of 5 exposed and q3 = 1/2 of 2.
    se = np.sqrt(0.75**2 * 0.2 * 0.8 / 5 + 0.4**2 * 0.5 * 0.5 / 2)
    fit = simkm.actuarial(TIME, EVENT, [10, 20, 30])
    assert fit.standard_error(25) == pytest.approx(se)
    limits = fit.confidence_interval(25, 0.5, "linear")
    assert_allclose(limits, 0.6 + 0.674489750196 * se * np.array([-1, 1]))


@pytest.mark.parametrize(("closed", "alive"), [("left", np.greater_equal), ("right", np.greater)])
def test_without_censoring_it_is_the_share_alive_even_at_rounded_breaks(closed, alive):
    tenths = np.random.default_rng(0).integers(1, 9, 50)
    breaks = np.arange(0, 1.05, 0.1)
    fit = simkm.actuarial(tenths / 10, np.ones(50), breaks, closed=closed)
    assert_allclose(fit.survival(breaks), [alive(tenths, k).mean() for k in range(11)], atol=1e-12)
    assert fit.survival(5) == 0


def test_it_stays_flat_once_nobody_is_left():
    fit = simkm.actuarial([1, 3], [1, 0], [2, 4, 6])
    assert_allclose(fit.survival([2, 4, 6]), 0.5)
    assert fit.table().end.tolist() == [2, 4]


def test_rows_of_a_block_equal_single_fits():
    rng = np.random.default_rng(1)
    time, event = rng.exponential(size=(5, 12)), rng.random((5, 12)) < 0.7
    breaks, at, p = (0.5, 1, 3), np.array([0.2, 1, 2.5]), np.array([0.3, 0.9])
    curves = Actuarial(breaks=breaks)._fit(Block([Samples(time, event)]))
    for row in range(5):
        fit = simkm.actuarial(time[row], event[row], breaks)
        assert_array_equal(curves.survival(at)[row], fit.survival(at))
        assert_array_equal(curves.quantile(p)[row], fit.quantile(p))
        assert_array_equal(
            curves.interval(at, 0.9, "log")[1][row], fit.confidence_interval(at, 0.9, "log")[1]
        )


@pytest.mark.parametrize("breaks", [[], [0], [2, 1], [1, 1], [-1, 2], [1, np.inf], ["a"]])
def test_bad_breaks_are_named(breaks):
    with pytest.raises(InputError, match="breaks"):
        simkm.actuarial(TIME, EVENT, breaks)


def test_in_a_study_without_censoring_it_equals_km_at_the_breaks():
    estimators = {"km": "kaplan_meier", "table": {"kind": "actuarial", "breaks": [0.5, 1]}}
    lifetime = {"kind": "exponential", "rate": 1}
    result = simkm.run(n=30, lifetime=lifetime, times=[0.5, 1], estimators=estimators, jobs=1)
    assert_allclose(result.mse.sel(estimator="table"), result.mse.sel(estimator="km"))
