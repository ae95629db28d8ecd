import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad

import simkm
from simkm.core.errors import InputError
from simkm.estimators import SmoothedHazard
from simkm.lifetimes import Exponential, Weibull
from simkm.lifetimes.designs.scenario import Scenario
from simkm.samples.block import Block, Samples

KERNELS = {
    "uniform": lambda x: 1 / 2,
    "epanechnikov": lambda x: 3 / 4 * (1 - x**2),
    "biweight": lambda x: 15 / 16 * (1 - x**2) ** 2,
}


def weibull_sample(shape, size, seed=0):
    rng = np.random.default_rng(seed)
    deaths, limits = rng.weibull(shape, size), rng.exponential(3, size)
    return np.minimum(deaths, limits), deaths <= limits


def plain(time, event, entry, t, b, density, correct):
    """The notes' two sums, with the boundary kernel solved for by quadrature."""
    line = [1, 0]
    if correct:
        ends = max(-1, (t - time.max()) / b), min(1, (t - entry.min()) / b)
        m = [quad(lambda x, k=k: x**k * density(x), *ends)[0] for k in range(3)]
        line = np.linalg.solve([m[:2], m[1:]], [1, 0])
    hazard = variance = 0
    for y in np.unique(time[event]):
        if abs(x := (t - y) / b) <= 1:
            d, r = np.sum(event & (time == y)), np.sum((entry < y) & (y <= time))
            weight = density(x) * (line[0] + line[1] * x) / b
            hazard, variance = hazard + weight * d / r, variance + weight**2 * d / r**2
    return max(hazard, 0), np.sqrt(variance)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("correct", [False, True])
@pytest.mark.parametrize(("b", "late"), [(4, False), (4, True), (40, False)])
def test_equals_a_plain_implementation(kernel, correct, b, late):
    time, event = weibull_sample(1.5, 60)
    time = np.ceil(10 * time) + 2
    entry = np.maximum(time // 3, 1) * late
    fit = simkm.smoothed_hazard(
        time, event, b, kernel=kernel, boundary_correction=correct, entry=entry if late else None
    )
    at = np.array([entry.min(), 2.5, 8, 11.3, time.max() - 1, time.max()])
    expected = np.array([plain(time, event, entry, t, b, KERNELS[kernel], correct) for t in at])
    assert_allclose(fit.hazard(at), expected[:, 0], atol=1e-12)
    assert_allclose(fit.standard_error(at), expected[:, 1], atol=1e-12)


def test_uniform_boundary_kernel_at_the_origin_is_four_plus_six_x():
    fit = simkm.smoothed_hazard([1, 50, 60, 70], [1, 0, 0, 0], 10, kernel="uniform")
    assert fit.hazard(0) == pytest.approx((4 + 6 * -0.1) / 10 / 4)


def test_correction_restores_the_half_that_is_lost_at_the_origin():
    sample = weibull_sample(1, 50_000)
    corrected, cut = (
        simkm.smoothed_hazard(*sample, 0.5, boundary_correction=on).hazard(0)
        for on in (True, False)
    )
    assert_allclose([corrected, cut], [1, 0.5], rtol=0.05)


def test_intervals_and_the_range_of_the_estimate():
    fit = simkm.smoothed_hazard([20, 50, 60, 70], [1, 0, 0, 0], 10, kernel="uniform")
    assert_allclose(fit.confidence_interval(20), np.exp([-1.959963985, 1.959963985]) / 80)
    assert fit.confidence_interval(40) == (0, 0)
    assert np.isnan([fit.hazard(-1), fit.hazard(71), *fit.confidence_interval(71)]).all()


def test_limits_stay_finite_where_negative_weights_cancel():
    fit = simkm.smoothed_hazard([6.6666, 50], [1, 0], 10, kernel="uniform")
    lower, upper = fit.confidence_interval([0, 1e-3])
    assert (lower >= 0).all()
    assert (upper < 1).all()
    fit = simkm.smoothed_hazard([9, 50], [1, 0], 10, kernel="uniform")
    assert fit.hazard(0) == 0
    assert_allclose(fit.confidence_interval(0), [0, 0.07 * np.expm1(1.959963985)])


@pytest.mark.parametrize("kernel", KERNELS)
def test_chosen_bandwidth_is_nearly_as_good_as_the_best(kernel):
    block, at = Block([Samples(*weibull_sample(3, (60, 500)))]), np.linspace(0, 1.4, 15)

    def error(bandwidth):
        fit = SmoothedHazard(times=at, bandwidth=bandwidth, kernel=kernel)._fit(block)
        return np.mean(np.exp(-(at**3)) * (fit.estimate - 3 * at**2) ** 2)

    best = min(map(error, [0.15, 0.2, 0.3, 0.4, 0.6]))
    assert error("auto") < 2 * best < min(error(0.05), error(1.2))


@pytest.mark.parametrize("seed", range(4))
def test_chosen_bandwidth_minimises_the_leave_one_out_criterion(seed):
    time = np.ceil(6 * np.random.default_rng(seed).weibull(2.5, 4000)).clip(max=11)
    at = np.arange(1.0, 11)
    deaths, at_risk = (time[:, None] == at).sum(axis=0), (time[:, None] >= at).sum(axis=0)

    def local_line(values, t, b):
        root = np.sqrt(np.maximum(1 - ((at - t) / b) ** 2, 0))
        return np.polyfit(at - t, values, 1, w=root)[1]

    def criterion(b):
        return sum(
            r * local_line(deaths / at_risk, t, b) ** 2
            - 2 * d * local_line((deaths - (at == t)) / at_risk, t, b)
            for t, d, r in zip(at, deaths, at_risk, strict=True)
        )

    best = min(10 / 2 ** (np.arange(10) / 4), key=criterion)
    assert simkm.smoothed_hazard(time, time < 11).bandwidth == pytest.approx(best)


def test_chosen_bandwidth_follows_the_unit_and_survives_rounding():
    time, event = weibull_sample(3, 5000)
    chosen = simkm.smoothed_hazard(time, event).bandwidth
    assert simkm.smoothed_hazard(365 * time, event).bandwidth == pytest.approx(365 * chosen)
    rounded = simkm.smoothed_hazard(np.ceil(time * 40) / 40, event).bandwidth
    assert 0.5 < rounded / chosen < 2


def test_rows_of_a_block_equal_single_fits_and_failures_are_counted():
    time, event = weibull_sample(2, (4, 40))
    event[2, 2:] = False
    fit = SmoothedHazard(times=(0, 0.5))._fit(Block([Samples(time, event)]))
    assert list(fit.failures()) == [2]
    assert np.isnan(fit.estimate[2]).all()
    for row in (0, 1, 3):
        single = simkm.smoothed_hazard(time[row], event[row])
        assert_array_equal(fit.estimate[row], single.hazard([0, 0.5]))
        assert fit.diagnostics()["bandwidth"][row] == single.bandwidth


@pytest.mark.parametrize(
    ("lifetime", "expected"),
    [
        (Exponential(rate=3), [3, 3]),
        (Weibull(shape=1.5, scale=1), [0, 3]),
        (Weibull(shape=0.5, scale=1), [np.nan, 0.25]),
    ],
)
def test_true_hazard(lifetime, expected):
    truth = SmoothedHazard(times=(0, 4))._truth(Scenario(n=10, lifetime=lifetime))
    assert list(truth) == ["hazard_0", "hazard_4"]
    assert_allclose(list(truth.values()), expected, rtol=1e-7)


def test_plot_and_dataset_show_the_estimate():
    fit = simkm.smoothed_hazard(*weibull_sample(2, 100), 0.4)
    ax = fit.plot(Figure().subplots(), until=1, level=0.9, label="$a$")
    x, y = ax.lines[0].get_data()
    assert (x[-1], ax.lines[0].get_label()) == (1, r"\$a\$")
    assert_array_equal(y, fit.to_xarray(x).hazard)


@pytest.mark.parametrize(
    ("time", "options", "message"),
    [
        ([1, 2, 3], {"bandwidth": 0}, "bandwidth must be"),
        ([1, 2, 3], {"kernel": "normal"}, "kernel must be"),
        ([1, 2, 2], {}, "give the bandwidth"),
        ([0, 0, 0], {"bandwidth": 1}, "every time is 0"),
    ],
)
def test_mistakes_are_named(time, options, message):
    with pytest.raises(InputError, match=message):
        simkm.smoothed_hazard(time, [1, 1, 1], **options)


def test_in_a_study_it_is_unbiased_for_a_straight_hazard_and_its_intervals_cover():
    estimator = {"kind": "smoothed_hazard", "times": [0.5, 1], "bandwidth": 0.3}
    result = simkm.run(
        n=400, lifetime=Weibull(shape=2, scale=1), censored=0.2, estimators={"h": estimator}, jobs=1
    )
    assert (abs(result.estimate_bias) < 4 * result.estimate_bias_mcse).all()
    assert_allclose(result.estimate_coverage, 0.95, atol=0.02)
