"""Tables of inverses, the quick search for a censored share, and what is remembered."""

import math
from unittest.mock import patch

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import simkm
from simkm import lifetimes as laws
from simkm.core.settings import convert
from simkm.lifetimes import base
from simkm.lifetimes.designs.scenario import Scenario
from simkm.lifetimes.numerics.inversion import InverseTable
from simkm.samples.block import generator

WEIBULL, GAMMA = laws.Weibull(shape=1.5, scale=2), laws.Gamma(shape=0.5, rate=2)
STEPS = laws.SurvivalCurve(times=[0, 1, 3], levels=[0.9, 0.6, 0.1])
APART = [laws.Uniform(high=1), laws.Uniform(low=1.5, high=3)]
HAZARDS = generator(1).standard_exponential(1500) * np.exp(2 * generator(2).normal(size=1500))


class OnlyCdf(stats.rv_continuous):
    def _cdf(self, x):
        return -np.expm1(-(x**2))


class OnlyPmf(stats.rv_discrete):
    def _pmf(self, k):
        return 0.2 * 0.8 ** (k - 1)


class FailsFarOut(stats.rv_continuous):
    def _cdf(self, x):
        return -np.expm1(-x)

    def _isf(self, q):
        if q.min() < 1e-9:
            raise RuntimeError("too far out")
        return -np.log(q)


@pytest.mark.parametrize(
    "law",
    [
        GAMMA,
        laws.GeneralizedGamma(shape=40, power=0.3, scale=1e-9),
        laws.LogNormal(median=1e6, sigma=3),
        laws.Mixture(components=[WEIBULL, GAMMA], weights=[0.3, 0.7]),
        laws.Mixture(components=APART, weights=[0.3, 0.7]),
        laws.Mixture(components=[WEIBULL, STEPS], weights=[0.5, 0.5]),
        laws.Cure(fraction=0.2, lifetime=GAMMA),
        laws.Scipy(distribution=stats.invgauss(2)),
        laws.Scipy(distribution=stats.nbinom(3, 0.2)),
        laws.FromCumulativeHazard(function=lambda t: t**1.5 + 0.2 * (t >= 1)),
    ],
    ids=lambda law: law.kind,
)
def test_a_table_gives_the_laws_own_inverse_and_seldom_asks_for_it(law):
    table = law._inverse_for_draws(1e-9, 100)
    with np.errstate(all="ignore"):
        expected = law._time_at_hazard(HAZARDS)
    found = table(HAZARDS)
    assert_allclose(found, expected, rtol=5e-10)
    is_atom = np.isin(expected, np.arange(1000))
    assert_array_equal(found[is_atom], expected[is_atom])
    left_to_law = np.isnan(table.terms[table.ends.searchsorted(HAZARDS[HAZARDS < 20]), 0])
    assert not left_to_law.any()


def test_the_law_answers_beyond_its_table_and_wherever_it_disagrees_with_its_own_h():
    def inverse(hazard):
        return np.sqrt(hazard) * np.where(hazard > 2, 1 + 1e-8, 1)

    table = InverseTable.of(np.square, inverse, np.empty(0), 2.0**-5, 2.0**5)
    levels = np.array([[0, 1e-9, 2.0**-5, 0.3], [5, 2.0**5, 1e9, np.inf]])
    assert_allclose(table(levels), inverse(levels), rtol=1e-10)


def test_a_probability_that_ties_with_a_step_gets_scipys_own_quantile():
    frozen, p = stats.nbinom(3, 0.5), np.arange(1, 2**10) / 2**10
    found = laws.Scipy(distribution=frozen)._many_quantiles(p)
    assert_array_equal(found, frozen.isf(np.exp(np.log1p(-p))))


def test_gamma_lifetimes_with_a_covariate_are_scipys_quantiles_of_the_same_stream():
    covariates = {"x": laws.NormalCovariate(mean=30, coefficient=0.5)}
    (drawn,) = Scenario(n=500, lifetime=GAMMA, covariates=covariates).draw(generator(3), 1)
    rng = generator(3)
    x = rng.normal(30, 1, 500)
    p = -np.expm1(-rng.standard_exponential(500) * np.exp(-0.5 * x))
    assert_allclose(drawn.time[0], stats.gamma(0.5, scale=0.5).ppf(p), rtol=5e-10)


@pytest.mark.parametrize(
    "frozen",
    [OnlyCdf(a=0)(), OnlyPmf(a=1)(), FailsFarOut(a=0)(), stats.gengamma(2, 3)],
    ids=["cdf", "pmf", "failing", "gengamma"],
)
def test_a_distribution_without_a_sampler_draws_what_scipy_draws(frozen):
    ours = laws.Scipy(distribution=frozen).draw(generator(4), (2, 20))
    assert_allclose(ours, frozen.rvs((2, 20), random_state=generator(4)), rtol=5e-10)


@pytest.mark.parametrize(
    ("censoring", "censored_at", "parameter"),
    [
        (laws.Exponential(rate=1), lambda t, x: -np.expm1(-t / x), lambda c: 1 / c.rate),
        (laws.Uniform(high=1), lambda t, x: np.minimum(t / x, 1), lambda c: c.high),
        (laws.TypeI(time=1), lambda t, x: t > x, lambda c: c.time),
    ],
    ids=["exponential", "uniform", "type_1"],
)
def test_a_share_is_solved_to_the_digits_of_a_plain_search(censoring, censored_at, parameter):
    deaths = stats.weibull_min(1.5, scale=2).ppf((np.arange(2**14) + 0.5) / 2**14)
    for share in generator(5).uniform(0.01, 0.99, 12):
        root = optimize.brentq(
            lambda x: censored_at(deaths, x).mean() - share,  # noqa: B023
            1e-4,
            1e4,
        )
        scenario = Scenario(n=9, lifetime=WEIBULL, censoring=censoring, censored=share)
        assert parameter(scenario.target.censoring) == pytest.approx(float(f"{root:.6g}"), 1e-14)


def rising(t, slope):
    return slope * t


@pytest.mark.parametrize(
    "law",
    [
        lambda x: {"kind": "weibull", "shape": 1.234, "scale": x},
        lambda x: stats.chi2(2.345, scale=x),
        lambda x: {"hazard": rising, "arguments": {"slope": x}},
    ],
    ids=["built in", "scipy", "function"],
)
def test_equal_designs_are_solved_once_and_others_anew(law):
    def solved(n, x):
        return convert(Scenario, {"n": n, "lifetime": law(x), "censored": 0.3}, "").target.censoring

    with patch.object(base, "solved_censoring", wraps=base.solved_censoring) as solving:
        first, again, other = solved(10, 1.7), solved(20, 1.7), solved(10, 1.7001)
    assert solving.call_count == 2
    assert first == again != other


def test_functions_that_differ_only_in_what_they_read_share_no_table(tmp_path):
    def drawn(late_rate):
        (tmp_path / "rate").write_text(str(late_rate))
        law = laws.FromHazard(
            function=lambda t: np.where(t < 3, 1, float((tmp_path / "rate").read_text()))
        )
        return law.draw(generator(7), 200)

    hazard = generator(7).standard_exponential(200)
    for rate in (1, 5):
        assert_allclose(drawn(rate), np.where(hazard < 3, hazard, 3 + (hazard - 3) / rate), 1e-9)


def test_a_curve_of_many_steps_under_a_normal_covariate_is_a_sum_of_normal_laws():
    times, levels = np.sort(generator(6).weibull(1.5, 2000)), np.linspace(1, 0, 2001)[1:]
    law = Scenario(
        n=1,
        lifetime=laws.SurvivalCurve(times=times, levels=levels),
        covariates={"x": laws.NormalCovariate(coefficient=0.3)},
        effect="accelerated_time",
    ).target.lifetime
    for t in (0.01, 0.7, 5):
        expected = stats.norm.cdf((np.log(times) - math.log(t)) / 0.3).mean()
        assert law.survival(t) == pytest.approx(expected, rel=1e-9)


def test_laws_of_two_families_with_the_same_settings_share_nothing_that_is_remembered():
    """Half are censored at the median, which is (log 2)^(1/2) for one law and 1 for the other."""
    laws = [{"kind": kind, "shape": 2, "scale": 1} for kind in ("weibull", "log_logistic")]
    design = {"n": 50, "censoring": {"kind": "type_1", "time": 1}, "censored": 0.5}
    ends = [simkm.replicate(design | {"lifetime": law}, 0).time.max() for law in laws]
    assert ends == pytest.approx([np.log(2) ** 0.5, 1])
