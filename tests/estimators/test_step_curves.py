"""Kaplan-Meier, Nelson-Aalen and the exponential model, worked out in closed form."""

import math

import numpy as np
import pytest
from estimators import plain
from estimators.plain import EVENT, TIME
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import simkm

Z = stats.norm.ppf(0.975)
# At the deaths 1, 2, 5 and 7, the numbers at risk are 8, 7, 3 and 2, and 1, 2, 1 and 1 die.
DEATHS = [1, 2, 5, 7]
KM = np.array([7 / 8, 5 / 8, 5 / 12, 5 / 24])
GREENWOOD_TERMS = np.array([1 / 56, 2 / 35, 1 / 6, 1 / 2])


def test_km_is_right_continuous_with_deaths_before_censorings():
    km = simkm.kaplan_meier(TIME, EVENT)
    assert_allclose(km.survival(DEATHS), KM)
    assert_allclose(km.survival(np.nextafter(DEATHS, 0)), [1, *KM[:-1]])
    assert_allclose(km.survival([-np.inf, -1, 0, np.inf]), [1, 1, 1, 5 / 24])
    assert_array_equal(km.at_risk([0, 2, 2.5, 7, 8]), [8, 7, 4, 2, 0])
    assert (km.n, km.events, km.last_time, km.median) == (8, 5, 7, 5)


def test_greenwood_errors_and_intervals():
    km = simkm.kaplan_meier(TIME, EVENT)
    sd = np.sqrt(GREENWOOD_TERMS.cumsum())
    assert_allclose(km.standard_error(DEATHS), KM * sd)
    margin = np.array([[-Z], [Z]]) * sd
    expected = {
        "linear": KM + KM * margin,
        "log": np.exp(np.log(KM) + margin),
        "log-log": np.exp(-np.exp(np.log(-np.log(KM)) + margin / np.log(KM))),
    }
    for method, limits in expected.items():
        assert_allclose(km.confidence_interval(DEATHS, method=method), limits.clip(0, 1))
    assert_allclose(km.confidence_interval(DEATHS), expected["log-log"])


@pytest.mark.parametrize("method", ["linear", "log", "log-log"])
def test_limits_equal_an_estimate_of_zero_or_one(method):
    km = simkm.kaplan_meier([1, 2], [1, 1])
    assert_array_equal(km.confidence_interval([0, 2], method=method), [[1, 0], [1, 0]])


def test_quantiles():
    km = simkm.kaplan_meier(TIME, EVENT)
    assert_array_equal(km.quantile([0, 1 / 8, 0.126, 3 / 8, 0.7, 0.8]), [0, 1, 2, 2, 7, np.inf])


def test_rounding_does_not_decide_a_quantile_that_lies_on_a_step():
    ranks = np.arange(1, 1001)
    assert_array_equal(simkm.kaplan_meier(ranks, ranks > 0).quantile(ranks / 1000), ranks)


def test_quantile_limits_are_where_the_pointwise_limits_cross():
    time, event = plain.sample(np.random.default_rng(1), 80)
    km, deaths = simkm.kaplan_meier(time, event), np.sort(time[event])
    crossings = [deaths[limit <= 0.6][0] for limit in km.confidence_interval(deaths, 0.9)]
    assert list(km.quantile_interval(0.4, 0.9)) == crossings
    assert simkm.kaplan_meier([1, 2, 3], [1, 1, 1]).quantile_interval(0.5) == (1, np.inf)


@pytest.mark.parametrize(
    ("tail", "at_last", "beyond", "late_quantile"),
    [("flat", 5 / 24, 5 / 24, np.inf), ("zero", 0, 0, 7), ("undefined", 5 / 24, np.nan, np.inf)],
)
def test_tails(tail, at_last, beyond, late_quantile):
    km = simkm.kaplan_meier(TIME, EVENT, tail=tail)
    assert_allclose(km.survival([6, 7, 8]), [5 / 12, at_last, beyond])
    assert km.quantile(0.9) == late_quantile
    assert simkm.kaplan_meier([1, 2], [0, 1], tail=tail).survival(3) == 0


def test_restricted_mean():
    pieces = KM[:3] * [1, 3, 1]
    to_the_right = pieces[::-1].cumsum()[::-1]
    mean = simkm.kaplan_meier(TIME, EVENT).restricted_mean(6)
    assert mean.estimate == pytest.approx(1 + pieces.sum())
    assert mean.se**2 == pytest.approx(to_the_right**2 @ GREENWOOD_TERMS[:3])
    assert_allclose(mean.confidence_interval(), mean.estimate + np.array([-Z, Z]) * mean.se)


def test_restricted_mean_follows_the_tail():
    to_last = 1 + KM[:3] @ [1, 3, 2]
    flat, zero, undefined = (
        simkm.kaplan_meier(TIME, EVENT, tail=tail) for tail in ("flat", "zero", "undefined")
    )
    assert flat.restricted_mean().estimate == pytest.approx(to_last)
    assert flat.restricted_mean(9).estimate == pytest.approx(to_last + 2 * KM[3])
    assert zero.restricted_mean(9).estimate == pytest.approx(to_last)
    with pytest.raises(ValueError, match="undefined after 7"):
        undefined.restricted_mean(9)


def test_without_censoring_means_are_sample_means():
    time = np.random.default_rng(2).gamma(2, size=50).round(1)
    km = simkm.kaplan_meier(time, np.ones(50))
    for mean, values in (
        (km.restricted_mean(), time),
        (km.mean_residual_life(1.5), time[time > 1.5] - 1.5),
        (km.mean_residual_life(1.5, tau=3), time[time > 1.5].clip(max=3) - 1.5),
    ):
        assert_allclose([mean.estimate, mean.se], [values.mean(), stats.sem(values, ddof=0)])


def test_mean_residual_life():
    km = simkm.kaplan_meier(TIME, EVENT)
    assert km.mean_residual_life(2).estimate == pytest.approx(3 + 2 * 2 / 3)
    with pytest.raises(ValueError, match="nobody is observed after t = 7"):
        km.mean_residual_life(7)
    with pytest.raises(ValueError, match="must not come before"):
        km.mean_residual_life(3, tau=2)


def test_conditioning_on_survival():
    assert_allclose(simkm.kaplan_meier(TIME, EVENT, given=2).survival(DEATHS), [1, 1, 2 / 3, 1 / 3])
    with pytest.raises(ValueError, match="nobody is observed after given = 7"):
        simkm.kaplan_meier(TIME, EVENT, given=7)


def test_entering_at_a_death_is_not_being_at_risk_for_it():
    sample = {"time": [2, 4, 5, 6], "event": [1, 1, 0, 1], "entry": [0, 1, 2, 4]}
    km = simkm.kaplan_meier(**sample)
    assert_allclose(km.survival([2, 4, 6]), [1 / 2, 1 / 4, 0])
    assert_array_equal(km.at_risk([1, 2, 4, 5]), [1, 2, 2, 2])
    assert simkm.nelson_aalen(**sample).cumulative_hazard(6) == 2
    assert simkm.exponential_model(**sample).rate == 3 / 10


def test_a_risk_set_that_empties_early_is_reported():
    sample = {"time": [1, 5, 6], "event": [1, 1, 0], "entry": [0, 2, 3]}
    with pytest.warns(UserWarning, match="pass given=1"):
        assert simkm.kaplan_meier(**sample).survival(5) == 0
    assert simkm.kaplan_meier(**sample, given=1).survival(5) == 0.5


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("unit", [None, 0.25])
def test_km_equals_the_plain_product(unit, late):
    rng = np.random.default_rng(3)
    time, event = plain.sample(rng, 300, unit=unit)
    entry = np.floor(4 * time * rng.random(300)) / 4 if late else None
    times = np.quantile(time, [0, 0.1, 0.5, 0.9], method="lower")
    km = simkm.kaplan_meier(time, event, entry=entry)
    expected = np.transpose([plain.km(time, event, t, entry) for t in times])
    assert_allclose([km.survival(times), km.standard_error(times) ** 2], expected)


def test_nelson_aalen_and_fleming_harrington():
    hazard = np.cumsum([1 / 8, 2 / 7, 1 / 3, 1 / 2])
    variance = np.cumsum([1 / 64, 2 / 49, 1 / 9, 1 / 4])
    fit = simkm.nelson_aalen(TIME, EVENT)
    assert_allclose(fit.cumulative_hazard([0, *DEATHS]), [0, *hazard])
    assert_allclose(fit.variance(DEATHS), variance)
    assert_allclose(simkm.fleming_harrington(TIME, EVENT).survival(DEATHS), np.exp(-hazard))
    assert_allclose(
        fit.confidence_interval(7, method="log")[0], np.exp(-hazard - Z * variance**0.5)[3]
    )


def test_exponential_model():
    fit = simkm.exponential_model(TIME, EVENT)
    assert (fit.rate, fit.mean) == pytest.approx((5 / 30, 6))
    assert_allclose(fit.survival([-1, 3, np.inf]), [1, math.exp(-0.5), 0])
    assert_allclose(fit.quantile([0, 0.5, 1]), [0, 6 * math.log(2), np.inf])
    rates = np.exp(np.array([Z, -Z]) / math.sqrt(5)) / 6
    assert_allclose(fit.confidence_interval(3), np.exp(-3 * rates))
