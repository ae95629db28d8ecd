"""What holds for every curve, whichever estimator made it."""

from functools import partial

import numpy as np
import pandas
import pytest
import xarray
from estimators import plain
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import simkm
from simkm import estimators
from simkm.samples.block import Block, Samples

OTHER = plain.sample(np.random.default_rng(0), 90, censoring=0.1)


def weighted(time, event, unit=1.0):
    return simkm.weighted_km([(time, event), (OTHER[0] * unit, OTHER[1])], upper=unit)


def fixed_tail(time, event, unit=1.0):
    return simkm.fixed_tail(time, event, threshold=0.5 * unit)


METHODS = {
    "km": (simkm.kaplan_meier, estimators.KaplanMeier()),
    "fh": (simkm.fleming_harrington, estimators.FlemingHarrington()),
    "exponential": (simkm.exponential_model, estimators.ExponentialModel()),
    "sfkm": (fixed_tail, estimators.FixedTail(threshold=0.5)),
    "sakm": (simkm.adaptive_tail, estimators.AdaptiveTail()),
    "averaged": (simkm.averaged_tail, estimators.AveragedTail()),
    "smoothed": (
        partial(simkm.smoothed_km, extrapolate=True),
        estimators.SmoothedKM(extrapolate=True),
    ),
    "weighted": (weighted, estimators.WeightedKM(upper=1)),
}
TIMES = np.linspace(0, 6, 121)


@pytest.fixture(params=METHODS)
def name(request):
    return request.param


@pytest.fixture
def fit(name):
    return METHODS[name][0]


@pytest.fixture
def samples():
    rng = np.random.default_rng(1)
    return [plain.sample(rng, 60, s, 0.6, unit) for s in (0.6, 1, 3) for unit in (None, 0.125)]


def test_curves_fall_from_one_and_stay_probabilities(fit, samples):
    for sample in samples:
        survival = fit(*sample).survival([-np.inf, *TIMES, np.inf])
        assert survival[0] == survival[1] == 1
        assert np.all(np.diff(survival) <= 0) and 0 <= survival[-1] < 0.5


def test_quantiles_invert_the_curve(fit, samples):
    p = np.linspace(0.013, 0.987, 30)
    for sample in samples:
        curve = fit(*sample)
        quantiles = curve.quantile(p)
        reached = np.isfinite(quantiles)
        assert np.all(curve.survival(quantiles[reached]) <= 1 - p[reached] + 1e-9)
        assert np.all(curve.survival(quantiles * (1 - 1e-6)) > 1 - p)
        assert curve.quantile(0) == 0


@pytest.mark.parametrize("unit", [1e-100, 365.25, 1e100])
def test_the_unit_of_time_does_not_matter(fit, samples, unit):
    scaled = partial(fit, unit=unit) if fit in (weighted, fixed_tail) else fit
    for time, event in samples:
        expected = fit(time, event).survival(TIMES)
        assert_allclose(scaled(time * unit, event).survival(TIMES * unit), expected, atol=1e-9)


def test_the_order_of_rows_does_not_matter(fit, samples):
    order = np.random.default_rng(2).permutation(60)
    for time, event in samples:
        expected = fit(time, event).survival(TIMES)
        assert_allclose(fit(time[order], event[order]).survival(TIMES), expected, rtol=1e-12)


def test_a_fit_neither_changes_nor_keeps_the_callers_arrays(fit, samples):
    time, event = (values.copy() for values in samples[0])
    curve = fit(time, event)
    assert_array_equal([time, event], samples[0])
    time[:], event[:] = 1, False
    fresh = fit(*samples[0])
    assert_array_equal(curve.survival(TIMES), fresh.survival(TIMES))
    assert curve.confidence_interval(
        1, 0.9, "bootstrap", resamples=20
    ) == fresh.confidence_interval(1, 0.9, "bootstrap", resamples=20)


def test_each_row_of_a_block_is_its_single_fit(name, samples):
    fit, estimator = METHODS[name]
    other = Samples(*(np.tile(values, (len(samples), 1)) for values in OTHER))
    curves = estimator._fit(Block([Samples(*map(np.array, zip(*samples, strict=True))), other]))
    p = np.array([0.1, 0.5, 0.99])
    assert_allclose(curves.survival(TIMES), [fit(*s).survival(TIMES) for s in samples], rtol=1e-13)
    assert_allclose(curves.quantile(p), [fit(*s).quantile(p) for s in samples], rtol=1e-13)


def test_any_array_like_goes_in_and_its_shape_comes_out(fit, samples):
    time, event = samples[0]
    expected = fit(time, event).survival(1.0)
    assert isinstance(expected, float)
    labelled = pandas.Series(time, index=range(60, 0, -1)), pandas.Series(event, dtype="boolean")
    strided = np.repeat(time, 2)[::2], event.astype(np.uint8)
    for sample in (labelled, strided, (time.tolist(), tuple(event * 1.0))):
        assert_array_equal(fit(*sample).survival([[1], [1]]), [[expected]] * 2, strict=True)
    assert fit(time, event).survival([]).shape == (0,)


@pytest.mark.parametrize(
    ("time", "event", "message"),
    [
        ([1, np.nan, np.nan], [1, 1, 1], r"finite, but time\[1\] is NaN \(and 1 more\)"),
        ([1, 2, np.inf], [1, 1, 0], r"finite, but time\[2\] is inf"),
        ([1, -2], [1, 1], r"not be negative, but time\[1\] is -2"),
        ([1, 2, 3], [1, 0], "differ in length: 3 and 2"),
        ([], [], "the sample is empty"),
        ([1, 2], [1, 2], r"0/1 or boolean, but event\[1\] is 2"),
        ([1, 2], [None, 1], r"event\[0\] is NaN"),
        ([1, "2"], [1, 1], r"time\[1\] is '2'"),
        ([[1, 2]], [[1, 1]], "one-dimensional"),
    ],
)
def test_bad_input_is_named(fit, time, event, message):
    with pytest.raises(ValueError, match=message):
        fit(time, event)


def test_bad_questions_are_named(fit, samples):
    curve = fit(*samples[0])
    for ask, message in (
        (lambda: curve.survival([1, np.nan]), r"t\[1\] is NaN"),
        (lambda: curve.quantile(50), r"between 0 and 1, but p\[0\] is 50"),
        (lambda: curve.confidence_interval(1, level=95), "level must be"),
        (lambda: curve.confidence_interval(1, method="bootstrp"), "did you mean 'bootstrap'"),
        (lambda: curve.confidence_interval(1, method="bootstrap", resamples=0), "resamples must"),
        (lambda: curve.plot(Figure().subplots(), until=-1), "until must be"),
    ):
        with pytest.raises(ValueError, match=message):
            ask()


E = np.exp
# Survival at the times 0, 2 and 3, where it is not KM's; text is a refusal.
DEGENERATE = {
    "all censored": ([1, 2, 2, 4], [0] * 4, {"km": [1, 1, 1], "smoothed": "needs a death"}),
    "one censoring": ([2], [0], {"km": [1, 1, 1], "smoothed": "needs a death"}),
    "one death": (
        [2],
        [1],
        {
            "km": [1, 0, 0],
            "fh": E([0, -1, -1]),
            "exponential": E([0, -1, -1.5]),
            "sfkm": E([0, -1, -2.5 / 1.5]),
            "averaged": E([0, -1, -1.5]),
            "smoothed": "needs a death",
        },
    ),
    "all tied": (
        [2] * 20,
        [1] * 20,
        {
            "km": [1, 0, 0],
            "fh": E([0, -1, -1]),
            "exponential": E([0, -1, -1.5]),
            "sfkm": E([0, -1, -2.5 / 1.5]),
            "smoothed": "needs a death",
        },
    ),
    "all at zero": (
        [0, 0, -0.0, 0],
        [1, 0, 1, 0],
        {
            "km": [0.5] * 3,
            "fh": E([-0.5] * 3),
            "exponential": "every time is 0",
            "smoothed": "needs a death",
        },
    ),
    "a death at zero": (
        [0, 4],
        [1, 0],
        {
            "km": [0.5] * 3,
            "fh": E([-0.5] * 3),
            "exponential": E([0, -0.5, -0.75]),
            "smoothed": "death at time 0",
        },
    ),
}


@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_samples_get_the_right_answer_or_a_refusal(name, fit, case):
    time, event, answers = DEGENERATE[case]
    expected = answers.get(name, answers["km"])
    if isinstance(expected, str):
        with pytest.raises(ValueError, match=expected):
            fit(time, event)
        return
    curve = fit(time, event)
    assert_allclose(curve.survival([0, 2, 3]), expected)
    assert not np.isnan(curve.quantile([0, 0.5, 1])).any()
    assert not np.isnan(curve.confidence_interval([0, 2, np.inf])).any()
    assert "nan" not in repr(curve)
    curve.plot(Figure().subplots())


def test_a_curve_survives_netcdf(fit, samples, tmp_path):
    time, event = samples[1]
    curve = fit(time, event)
    curve.to_xarray().to_netcdf(tmp_path / "curve.nc", engine="h5netcdf")
    stored = xarray.load_dataset(tmp_path / "curve.nc")
    assert {0, *time[event], time.max()} <= set(stored.time.values)
    assert_array_equal(stored.survival, curve.survival(stored.time))
    assert (stored.n, stored.events) == (60, event.sum())


def test_a_plot_follows_the_curve_between_its_points(fit, samples):
    curve = fit(*samples[0])
    ax = curve.plot(Figure().subplots(), until=4, level=0.9, label="$5 arm", c="red")
    (line,), times = ax.lines, np.linspace(0.05, 4, 997)
    assert_allclose(np.interp(times, *line.get_data()), curve.survival(times), atol=2e-3)
    assert (line.get_label(), line.get_color(), len(ax.collections)) == (r"\$5 arm", "red", 1)
