"""Censoring schemes, covariates, late entry and populations, as a scenario draws them."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import simkm
from simkm.core.settings import convert, fingerprint
from simkm.lifetimes import (
    BinaryCovariate,
    Cure,
    Exponential,
    Gamma,
    LargestOf,
    LifeTable,
    Lifetime,
    LogNormal,
    NoCensoring,
    NormalCovariate,
    RescaledCauchy,
    StaggeredEntry,
    TypeI,
    TypeII,
    Uniform,
    Weibull,
)
from simkm.lifetimes.designs.scenario import Scenario
from simkm.samples.block import generator

UNIT = Exponential(rate=1)
COVARIATES = {
    "age": NormalCovariate(mean=1, sd=2, coefficient=0.3),
    "arm": BinaryCovariate(probability=0.3, coefficient=-1),
}


def draw(rows=400, **design):
    return Scenario(**{"n": 100, "lifetime": UNIT, **design}).draw(generator(1), rows)[0]


def assert_share(flags, share):
    assert stats.binomtest(int(flags.sum()), flags.size, share).pvalue > 1e-4


def assert_law(values, cdf):
    assert stats.kstest(values.ravel(), cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("censoring", "followed", "fraction"),
    [
        (NoCensoring(), lambda t: 1, 0),
        (Exponential(rate=3.5), lambda t: math.exp(-3.5 * t), 7 / 9),
        (Uniform(high=3), lambda t: 1 - t / 3, (1 - math.exp(-3)) / 3),
        (TypeI(time=2), lambda t: 1, math.exp(-2)),
        (LargestOf(draws=4), lambda t: 1 - (1 - math.exp(-t)) ** 4, 1 / 5),
        (
            StaggeredEntry(accrual=2, follow_up=0.5),
            lambda t: min(1, (2.5 - t) / 2),
            (math.exp(-0.5) - math.exp(-2.5)) / 2,
        ),
        (
            StaggeredEntry(accrual=2, follow_up=0, dropout=UNIT),
            lambda t: (1 - t / 2) * math.exp(-t),
            1 / 2 + (1 - math.exp(-4)) / 8,
        ),
    ],
    ids=lambda value: getattr(value, "kind", ""),
)
def test_censoring_schemes(censoring, followed, fraction):
    samples = draw(censoring=censoring)
    assert censoring.censored_fraction(UNIT) == pytest.approx(fraction, abs=4e-5)
    assert_share(~samples.event, fraction)
    for t in (0.3, 1.5):
        assert_share(samples.time > t, math.exp(-t) * followed(t))
    median = Scenario(n=1, lifetime=UNIT, censoring=censoring).target.observed_quantile(0.5)
    assert math.exp(-median) * followed(median) == pytest.approx(0.5)


@pytest.mark.parametrize("draws", [1, 3, 2.5, 30])
@pytest.mark.parametrize(
    "lifetime", [Gamma(shape=0.5, rate=0.5), LifeTable(column="white_male")], ids=repr
)
def test_the_largest_of_several_draws(lifetime, draws):
    limits = LargestOf(draws=draws)._limits(generator(2), np.empty((100, 100)), lifetime)
    assert_law(limits, lambda t: (1 - lifetime.survival(t)) ** draws)


def test_censoring_is_solved_anew_for_a_law_of_ones_own_that_has_changed():
    pace = [1.0]

    class Paced(Lifetime):
        def _cumulative_hazard(self, times):
            return pace[0] * times

    for pace[0] in (1.0, 3.0):
        solved = Scenario(n=9, lifetime=Paced(), censored=0.5).target.censoring
        assert solved.survival(1) == pytest.approx(math.exp(-pace[0]), rel=1e-3)


def test_type_two_censoring_stops_at_a_death():
    samples = draw(censoring=TypeII(deaths=30))
    time = np.sort(samples.time)
    assert np.all(samples.event.sum(axis=1) == 30) and np.all(time[:, 29:] == time[:, -1:])
    assert_law(1 - np.exp(-time[:, 29]), stats.beta(30, 71).cdf)
    assert np.all(draw(censoring=TypeII(deaths=1), censored=0.25).event.sum(axis=1) == 75)


@pytest.mark.parametrize(
    ("lifetime", "censoring", "printed"),
    [
        (Gamma(shape=10, rate=1), Gamma(shape=8.5, rate=1.2), 0.77),
        (RescaledCauchy(location=40, scale=5), RescaledCauchy(location=20, scale=10), 0.88),
        (Gamma(shape=0.5, rate=0.5), Uniform(high=3), 0.29),
    ],
)
def test_printed_censoring_rates(lifetime, censoring, printed):
    assert censoring.censored_fraction(lifetime) == pytest.approx(printed, abs=0.005)


@pytest.mark.parametrize(
    "censoring",
    [
        None,
        Gamma(shape=3, scale=1),
        Uniform(high=1),
        LogNormal(median=1, sigma=1),
        TypeI(time=1),
        LargestOf(draws=1),
        StaggeredEntry(accrual=2, follow_up=1, dropout=Exponential(scale=1e4)),
    ],
    ids=repr,
)
@pytest.mark.parametrize("censored", [0.1, 0.8])
def test_a_target_censored_fraction_is_met(censoring, censored):
    samples = draw(lifetime=Weibull(shape=2, scale=300), censoring=censoring, censored=censored)
    assert_share(~samples.event, censored)


def test_solved_parameters():
    def solved(**design):
        return Scenario(n=9, lifetime=UNIT, **design).target.censoring

    assert solved(censored="1/3").rate == pytest.approx(0.5, rel=1e-4)
    assert solved(censoring=TypeI(time=9), censored=0.25).time == pytest.approx(
        math.log(4), rel=1e-3
    )
    assert solved(censoring=UNIT, censored=0) == NoCensoring()


def test_a_target_fraction_counts_the_cured():
    samples = draw(lifetime=Cure(fraction=0.3, lifetime=UNIT), censored=0.45)
    assert np.isfinite(samples.time).all()
    assert_share(~samples.event, 0.45)


def test_a_death_that_ties_with_its_censoring_is_observed():
    coin = Scenario(n=1, lifetime=stats.bernoulli(0.5)).target.lifetime
    assert coin.censored_fraction(coin) == pytest.approx(0.25, abs=1e-4)
    assert_share(~draw(lifetime=coin, censoring=coin).event, 0.25)


def test_times_are_rounded_up_to_multiples_as_typed():
    design = {"lifetime": Uniform(high=0.1), "censoring": TypeI(time=0.07)}
    exact, rounded = draw(**design), draw(**design, round_to=0.01)
    assert np.unique(rounded.time).tolist() == [0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07]
    assert np.all((rounded.time - 0.01 < exact.time) & (exact.time <= rounded.time))
    assert_array_equal(rounded.event, exact.event)
    assert draw(censoring=TypeI(time=0.3), round_to=0.1).time.max() == 0.3


@pytest.mark.parametrize(
    ("effect", "power"), [("proportional_hazards", 1), ("accelerated_time", -2)]
)
class TestCovariates:
    """With this Weibull baseline and predictor u, H(t) = t^2 exp(power u)."""

    def design(self, effect):
        return {"lifetime": Weibull(shape=2, scale=1), "covariates": COVARIATES, "effect": effect}

    def test_lifetimes_given_the_covariates(self, effect, power):
        samples = draw(**self.design(effect))
        assert_law(samples.covariates[..., 0], stats.norm(1, 2).cdf)
        assert_share(samples.covariates[..., 1], 0.3)
        assert_law(samples.time**2 * np.exp(power * samples.covariates @ [0.3, -1]), "expon")

    def test_the_marginal_law(self, effect, power):
        def survival_at_age(age):
            arms = np.exp(-(1.3**2) * np.exp(power * (0.3 * age - np.arange(2))))
            return arms @ [0.7, 0.3] * stats.norm.pdf(age, 1, 2)

        marginal = Scenario(n=1, **self.design(effect)).target.lifetime
        expected = integrate.quad(survival_at_age, -19, 21)[0]
        assert marginal.survival(1.3) == pytest.approx(expected, rel=1e-6)
        assert marginal.quantile(1 - expected) == pytest.approx(1.3, rel=1e-6)

    def test_censored_fractions(self, effect, power):
        assert_share(~draw(**self.design(effect), censored=0.4).event, 0.4)
        assert_share(~draw(**self.design(effect), censoring=LargestOf(draws=3)).event, 0.25)


def test_several_normal_covariates_act_as_their_sum():
    def marginal(*coefficients):
        covariates = {f"x{i}": NormalCovariate(coefficient=b) for i, b in enumerate(coefficients)}
        return Scenario(n=1, lifetime=UNIT, covariates=covariates).target.lifetime

    times = [0.01, 1, 10]
    assert_allclose(
        marginal(0.2, 0.4, 0.4, 0.8).survival(times), marginal(1).survival(times), rtol=1e-4
    )


def test_late_entry_sees_only_those_who_live_to_enter():
    samples = draw(entry=Exponential(rate=2), censoring=TypeI(time=1.5))
    assert_law(samples.entry, stats.expon(scale=1 / 3).cdf)
    followed = samples.time - samples.entry
    assert_allclose(followed[~samples.event], 1.5)
    assert_law(followed[samples.event], stats.truncexpon(1.5).cdf)


def test_km_recovers_the_law_from_late_entry():
    samples = draw(1, n=20_000, lifetime=Weibull(shape=2, scale=1), entry=Uniform(high=1.5))
    km = simkm.kaplan_meier(samples.time[0], samples.event[0], entry=samples.entry[0], given=0.2)
    times = np.array([0.5, 1, 1.5])
    assert np.all(abs(km.survival(times) - np.exp(0.04 - times**2)) < 4 * km.standard_error(times))


def test_late_entry_keeps_covariates_with_their_subjects():
    samples = draw(entry=Uniform(high=2), covariates=COVARIATES)
    assert_law((samples.time - samples.entry) * np.exp(samples.covariates @ [0.3, -1]), "expon")


def test_populations_take_from_the_study_what_they_leave_out():
    populations = {"a": {}, "b": {"n": 50, "lifetime": Exponential(rate=3)}, "c": {"censored": 0}}
    scenario = Scenario(n=20, lifetime=UNIT, censoring=UNIT, populations=populations)
    drawn = scenario.draw(generator(3), 400)
    assert ([samples.n for samples in drawn], scenario.subjects) == ([20, 50, 20], 90)
    for samples, rate, fraction in zip(drawn, (2, 4, 1), (1 / 2, 1 / 4, 0), strict=True):
        assert_law(rate * samples.time, "expon")
        assert_share(~samples.event, fraction)
    reordered = scenario._replace(populations=dict(reversed(populations.items())))
    assert fingerprint(reordered) != fingerprint(scenario)


CURE = Cure(fraction=0.3, lifetime=UNIT)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"n": 0}, "n must be a whole number, 1 or more, not 0"),
        ({"lifetime": None}, "lifetime is required"),
        ({"censored": 1}, "censored must be"),
        ({"censoring": "none", "censored": 0.5}, "no parameter to solve for"),
        ({"censoring": TypeII(deaths=11)}, "waits for 11 deaths, but n is 10"),
        ({"lifetime": CURE}, "some subjects never die"),
        ({"lifetime": CURE, "censoring": LargestOf(draws=2)}, "some subjects never die"),
        ({"lifetime": CURE, "censored": 0.2}, "out of reach: this scheme censors from 0.3 to 1"),
        ({"entry": Uniform(low=20, high=30)}, "live to enter"),
        ({"entry": UNIT, "censored": 0.5}, "cannot be solved for with late entry"),
        ({"entry": UNIT, "censoring": TypeII(deaths=2)}, "cannot be combined with late entry"),
    ],
)
def test_impossible_designs_are_named(design, message):
    with pytest.raises(ValueError, match=message):
        convert(Scenario, {"n": 10, "lifetime": UNIT, **design}, "").draw(generator(0), 1)
