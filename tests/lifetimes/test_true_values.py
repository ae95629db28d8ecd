"""True values at extreme parameters and scales, against closed forms and SciPy's quadrature."""

import math
from itertools import pairwise, product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import simkm
from simkm import lifetimes as laws
from simkm.estimators import RestrictedMean
from simkm.lifetimes import BinaryCovariate, NormalCovariate
from simkm.lifetimes.designs.scenario import Scenario
from simkm.samples.block import generator

UNIT = laws.Exponential(rate=1)
# Each law at the scale s, and SciPy's at the scale 1.
FAMILIES = {
    "exponential": (lambda s: laws.Exponential(scale=s), stats.expon()),
    "weibull 0.1": (lambda s: laws.Weibull(shape=0.1, scale=s), stats.weibull_min(0.1)),
    "weibull 2": (lambda s: laws.Weibull(shape=2, scale=s), stats.weibull_min(2)),
    "weibull 500": (lambda s: laws.Weibull(shape=500, scale=s), stats.weibull_min(500)),
    "gamma 0.05": (lambda s: laws.Gamma(shape=0.05, scale=s), stats.gamma(0.05)),
    "gamma 1e5": (lambda s: laws.Gamma(shape=1e5, scale=s), stats.gamma(1e5)),
    "stacy": (
        lambda s: laws.GeneralizedGamma(shape=40, power=0.2, scale=s),
        stats.gengamma(40, 0.2),
    ),
    "log-normal 1e-4": (lambda s: laws.LogNormal(median=s, sigma=1e-4), stats.lognorm(1e-4)),
    "log-normal 8": (lambda s: laws.LogNormal(median=s, sigma=8), stats.lognorm(8)),
    "log-logistic": (lambda s: laws.LogLogistic(shape=0.3, scale=s), stats.fisk(0.3)),
    "gompertz": (lambda s: laws.Gompertz(rate=1e-9 / s, growth=1 / s), stats.gompertz(1e-9)),
    "pareto": (lambda s: laws.Pareto(shape=0.2, scale=s), stats.lomax(0.2)),
    "power": (lambda s: laws.ExponentialPower(shape=0.3, scale=s), stats.exponpow(0.3)),
    "cauchy": (lambda s: laws.RescaledCauchy(location=900 * s, scale=s), stats.hypsecant(900)),
    "uniform": (lambda s: laws.Uniform(low=1e3 * s, high=1001 * s), stats.uniform(1e3)),
    "scipy": (lambda s: laws.Scipy(distribution=stats.chi(3, scale=s)), stats.maxwell()),
    "function": (lambda s: laws.FromHazard(function=lambda t: t / s**2), stats.rayleigh()),
}
SCALES = (1e-12, 1.0, 1e12)


def piecewise_quad(function, edges):
    pieces = pairwise(np.unique(edges))
    return sum(
        integrate.quad(function, a, b, epsabs=0, epsrel=1e-9, full_output=1)[0] for a, b in pieces
    )


def truth(estimator, lifetime, **design):
    scenario = Scenario(n=1, lifetime=lifetime, censoring=UNIT, **design)
    (value,) = estimator._truth(scenario).values()
    return value


@pytest.mark.parametrize("name", FAMILIES)
def test_each_estimand_at_each_scale(name):
    make, reference = FAMILIES[name]
    p = np.array([1e-5, 0.01, 0.3, 0.5, 0.9, 0.999])
    times = reference.ppf(p)
    tau, after = 1e4 * times[4], times[2]

    @np.errstate(all="ignore")
    def area(start):
        # SciPy's density of the time, so that no integral is of the survival function itself.
        def lived(log_t):
            return math.exp(log_t + reference.logpdf(math.exp(log_t))) * (math.exp(log_t) - start)

        edges = np.clip([*reference.ppf([1e-10, *p]), reference.isf(1e-13)], start, tau)
        return piecewise_quad(lived, np.log(edges)) + (tau - start) * reference.sf(tau)

    mean, residual = area(0.0), area(after) / 0.7
    for s in SCALES:
        law = make(s)
        assert_allclose(law.quantile(p), s * times, rtol=1e-7)
        assert_allclose(law.survival(s * times), 1 - p, rtol=1e-7)
        assert_allclose(law._hazard(s * times), reference.pdf(times) / (1 - p) / s, rtol=1e-6)
        assert_allclose(truth(RestrictedMean(tau=s * tau), law), s * mean, rtol=1e-7)
        later = RestrictedMean(tau=s * tau, after=s * after)
        assert_allclose(truth(later, law), s * residual, rtol=1e-7)


def test_means_of_laws_with_bends_jumps_and_cures():
    def mean(law, tau, after=None):
        return truth(RestrictedMean(tau=tau, after=after), law)

    table = laws.LifeTable(column="white_male")
    alive = np.append(1, np.cumprod(1 - np.array(table.q))[:-1])
    assert mean(table, 1e9) == pytest.approx(alive.sum() - 0.5, rel=1e-8)
    assert mean(stats.geom(0.01), 1e5) == pytest.approx(100, rel=1e-7)
    assert mean(laws.Cure(fraction=1e-6, lifetime=UNIT), 1e6) == pytest.approx(2 - 1e-6, rel=1e-8)
    apart = [laws.Exponential(scale=1e-8), laws.Uniform(low=1e8, high=1e8 + 2)]
    mixture = laws.Mixture(components=apart, weights=[1 - 1e-8, 1e-8])
    assert mean(mixture, 1e20) == pytest.approx(1 + 2e-8, rel=1e-8)
    # Survival to 2,000 underflows, and a survivor's life does not.
    assert mean(UNIT, 1e4, after=2000) == pytest.approx(1, rel=1e-8)
    gamma = laws.Gamma(shape=2, rate=1)
    assert mean(gamma, 1e4, after=2000) == pytest.approx(2002 / 2001, rel=1e-8)
    assert math.isnan(mean(laws.Uniform(high=1), 3, after=2))


def test_hazards_at_zero_and_at_bends():
    early = [laws.Weibull(shape=k, scale=2)._hazard(np.zeros(1))[0] for k in (0.9, 1, 1.01, 3)]
    assert_allclose(early, [np.nan, 0.5, 0, 0])
    mixture = laws.Mixture(components=[UNIT, laws.Weibull(shape=1.5, scale=1)], weights=[0.5, 0.5])
    assert mixture._hazard(np.zeros(1)) == pytest.approx(0.5, rel=1e-6)
    steps = laws.PiecewiseExponential(breaks=[0.3, 1], rates=[2, 0, 5])
    assert_allclose(steps._hazard(np.array([0, 0.29999, 0.3, 0.99, 1])), [2, 2, 0, 0, 5], rtol=1e-6)
    table = laws.LifeTable(q=[0.001, 0.5, 1])
    assert_allclose(table._hazard(np.array([0, 1, 1.5, 3])), [0.001, 0.5, 2 / 3, np.nan], rtol=1e-6)


@pytest.mark.parametrize("share", np.arange(1, 10) / 10)
def test_rounding_carries_no_quantile_across_a_flat_stretch(share):
    apart = [laws.Uniform(high=1), laws.Uniform(low=5, high=6)]
    assert laws.Mixture(components=apart, weights=[share, 1 - share]).quantile(
        share
    ) == pytest.approx(1)
    assert laws.SurvivalCurve(times=[1, 5], levels=[1 - share, 0]).quantile(share) == 1
    assert laws.Scipy(distribution=stats.randint(1, 11)).quantile(share) == round(10 * share)
    assert laws.Cure(fraction=1 - share, lifetime=UNIT).quantile(share) == np.inf


def test_a_tiny_gamma_shape():
    law = laws.GeneralizedGamma(shape=0.001, power=1000, scale=3)

    def cdf(t):
        # Up to t = 2.9 the gamma variable is below 1e-14, where F is the first term of its series.
        return np.minimum(t / 3 / special.gamma(1.001), 1)

    assert_allclose(law.survival([1e-9, 1, 2.9]), 1 - cdf(np.array([1e-9, 1, 2.9])), rtol=1e-12)
    assert_allclose(cdf(law.quantile([1e-9, 0.4, 0.9])), [1e-9, 0.4, 0.9], rtol=1e-10)
    draws = law.draw(generator(1), 5000)
    assert draws.min() > 0 and stats.kstest(draws, cdf).pvalue > 1e-4


def test_a_scipy_law_with_only_a_density_or_a_distribution_function():
    class Density(stats.rv_continuous):
        def _pdf(self, t):
            return 2 * t * np.exp(-(t**2))

    class Brief(stats.rv_continuous):
        def _cdf(self, t):
            return -np.expm1(-((1e13 * t) ** 2))

    assert truth(RestrictedMean(tau=1e6), Density(a=0)) == pytest.approx(math.pi**0.5 / 2, rel=1e-8)
    brief = laws.Scipy(distribution=Brief(a=0))
    assert_allclose(brief.quantile(0.5), 1e-13 * math.log(2) ** 0.5, rtol=1e-6)
    assert_allclose(brief._hazard(np.array([1e-13])), 2e13, rtol=1e-6)


BASELINES = {
    "weibull 50": (
        laws.Weibull(shape=50, scale=1e6),
        lambda t: math.exp(-(min(t / 1e6, 9) ** 50)),
        [1e6],
    ),
    "uniform": (laws.Uniform(low=1, high=2), lambda t: min(1, max(0, 2 - t)), [1, 2]),
    "steps": (
        laws.SurvivalCurve(times=[0, 1, 3], levels=[0.9, 0.6, 0.1]),
        lambda t: 0.9 if t < 1 else 0.6 if t < 3 else 0.1,
        [1, 3],
    ),
}


@pytest.mark.parametrize("coefficient", [0.001, 1, 6])
@pytest.mark.parametrize("effect", ["proportional_hazards", "accelerated_time"])
@pytest.mark.parametrize("name", BASELINES)
def test_the_marginal_law(name, effect, coefficient):
    baseline, survival, bends = BASELINES[name]
    covariates = {
        "age": NormalCovariate(mean=0.5, sd=0.6, coefficient=coefficient),
        "size": NormalCovariate(sd=0.8, coefficient=-coefficient),
        "arm": BinaryCovariate(probability=0.3, coefficient=-1),
    }
    design = {"lifetime": baseline, "censoring": UNIT, "covariates": covariates, "effect": effect}
    marginal = Scenario(n=1, **design).target.lifetime

    def in_arm(t, mean):
        def given(z):
            u = math.exp(mean + coefficient * z)
            alive = survival(t / u) if effect == "accelerated_time" else survival(t) ** u
            return alive * math.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)

        at_bends = np.clip((np.log(t / np.array(bends)) - mean) / coefficient, -8, 8)
        return piecewise_quad(given, [*range(-8, 9, 2), *at_bends])

    for t in bends[0] * np.array([0.37, 1.0004, 1.9]):
        expected = 0.7 * in_arm(t, coefficient / 2) + 0.3 * in_arm(t, coefficient / 2 - 1)
        assert marginal.survival(t) == pytest.approx(expected, abs=1e-8)


def test_the_marginal_law_in_closed_form():
    """A log-normal time, accelerated by a normal covariate, is log-normal."""
    covariates = {"x": NormalCovariate(mean=40, coefficient=0.5)}
    design = {"covariates": covariates, "effect": "accelerated_time"}
    baseline = laws.LogNormal(median=1, sigma=0.01)
    marginal = Scenario(n=1, lifetime=baseline, **design).target.lifetime
    exact, p = (
        stats.lognorm(math.hypot(0.5, 0.01), scale=math.exp(20)),
        np.array([1e-6, 0.5, 0.999]),
    )
    times = exact.ppf(p)
    assert_allclose(marginal.quantile(p), times, rtol=1e-7)
    assert_allclose(marginal._hazard(times), exact.pdf(times) / (1 - p), rtol=1e-6)
    assert_allclose(marginal._restricted_mean(0, 1e30), exact.mean(), rtol=1e-7)


def test_pooled_populations_count_as_they_stood_before_late_entry():
    rates = np.outer([2, 0.05], [1, math.exp(-0.7)])
    effects = np.diff(-np.expm1(-3 * rates) / rates)[:, 0]
    entering = np.mean(1 / (1 + rates), axis=1)
    result = simkm.run(
        n=2000,
        populations={
            "frail": {"lifetime": laws.Exponential(rate=2)},
            "hardy": {"lifetime": laws.Exponential(rate=0.05), "n": 3000},
        },
        covariates={"arm": BinaryCovariate(coefficient=-0.7)},
        entry=UNIT,
        censoring=laws.TypeI(time=6),
        estimators={"gain": {"kind": "restricted_mean_difference", "tau": 3, "covariate": "arm"}},
        replicates=128,
        jobs=1,
    )
    expected = np.average(effects, weights=[2000, 3000] / entering)
    assert result["estimate_truth"].item() == pytest.approx(expected, rel=1e-7)
    bias, error = (result[name].item() for name in ("estimate_bias", "estimate_bias_mcse"))
    assert abs(bias) < 3 * error < expected - np.average(effects, weights=[2000, 3000])


def test_many_binary_covariates():
    effects = generator(1).normal(size=13)
    covariates = {f"x{i}": BinaryCovariate(coefficient=b) for i, b in enumerate(effects)}
    factors = np.exp(np.array(list(product([0, 1], repeat=13))) @ effects)
    marginal = Scenario(n=1, lifetime=UNIT, covariates=covariates).target.lifetime
    assert marginal.survival(0.7) == pytest.approx(np.exp(-0.7 * factors).mean(), abs=1e-8)
    abrupt = {"lifetime": laws.Uniform(low=1, high=1.001), "effect": "accelerated_time"}
    with pytest.raises(ValueError, match="cannot be computed to six digits"):
        Scenario(n=1, covariates=covariates, **abrupt).draw(generator(1), 1)


@pytest.mark.parametrize("s", SCALES)
def test_censored_fractions(s):
    def fraction(censoring, lifetime):
        return censoring.censored_fraction(lifetime)

    sharp = laws.Weibull(shape=40, scale=s)
    assert fraction(laws.Weibull(shape=40, scale=1.3 * s), sharp) == pytest.approx(
        1 / (1 + 1.3**40), abs=1e-9
    )
    assert fraction(laws.TypeI(time=s), sharp) == pytest.approx(1 / math.e, abs=1e-9)
    steps = laws.SurvivalCurve(times=[0, s, 1.1 * s], levels=[0.9, 0.5, 0.2])
    # The masses are 0.1, 0.4, 0.3 and 0.2, of which the last never ends.
    assert fraction(steps, steps) == pytest.approx(0.4 * 0.1 + 0.3 * 0.5 + 0.2 * 0.8, abs=1e-9)


def test_a_fraction_that_the_midpoint_rule_misses_is_solved_exactly():
    def solved(**design):
        return Scenario(n=9, **design).target.censoring

    rare = solved(lifetime=UNIT, censoring=laws.TypeI(time=1), censored=1e-5)
    assert rare.time == pytest.approx(math.log(1e5), rel=1e-6)
    narrow = laws.Uniform(low=1e6, high=1e6 + 1)
    late = solved(lifetime=narrow, censoring=laws.TypeI(time=1), censored=0.3)
    assert late.time - 1e6 == pytest.approx(0.7, abs=1e-6)
    # With a fair coin for a lifetime, only a 1 can be censored, by draws that are all 0.
    coin = solved(lifetime=stats.bernoulli(0.5), censoring=laws.LargestOf(draws=1), censored=0.125)
    assert coin.draws == pytest.approx(2, rel=1e-4)


@pytest.mark.parametrize("law", [stats.wald(), stats.zipf(6.6), stats.hypergeom(30, 12, 6)])
def test_scipy_laws_whose_formulas_fail_at_far_times(law):
    assert truth(RestrictedMean(tau=1e30), law) == pytest.approx(law.mean(), rel=1e-7)


def test_a_scipy_baseline_under_a_strong_covariate():
    hazard = np.array([1e-20, 50, 2000])
    assert_allclose(laws.Scipy(distribution=stats.expon())._time_at_hazard(hazard), hazard)
