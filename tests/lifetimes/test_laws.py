"""Each lifetime against its law, as SciPy or a closed form gives it."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import simkm
from simkm import lifetimes
from simkm.core.settings import convert, fingerprint, kinds_of, to_config
from simkm.lifetimes import Cure, Exponential, LifeTable, Lifetime, PiecewiseExponential, Scipy
from simkm.samples.block import generator


def rescaled_cauchy(location, scale):
    """The logarithm of a half-Cauchy variable, which has this law, given that it is positive."""
    law = stats.hypsecant(location, scale)
    return lambda t: law.sf(t) / law.sf(0)


LAWS = [
    ({"kind": "exponential", "rate": 4}, stats.expon(scale=0.25).sf),
    ({"kind": "exponential", "scale": 4}, stats.expon(scale=4).sf),
    ({"kind": "gamma", "shape": 8.5, "rate": 1.2}, stats.gamma(8.5, scale=1 / 1.2).sf),
    ({"kind": "gamma", "shape": 0.3, "scale": 2}, stats.gamma(0.3, scale=2).sf),
    (
        {"kind": "generalized_gamma", "shape": 0.7, "power": 1.5, "scale": 3},
        stats.gengamma(0.7, 1.5, scale=3).sf,
    ),
    ({"kind": "weibull", "shape": 0.7, "scale": 3}, stats.weibull_min(0.7, scale=3).sf),
    ({"kind": "weibull", "shape": 2, "mean": 1}, stats.rayleigh(scale=math.sqrt(2 / math.pi)).sf),
    ({"kind": "weibull", "shape": 1.5, "rate": 0.1}, lambda t: np.exp(-0.1 * t**1.5)),
    ({"kind": "rescaled_cauchy", "location": 40, "scale": 5}, rescaled_cauchy(40, 5)),
    ({"kind": "rescaled_cauchy", "location": -3, "scale": 20}, rescaled_cauchy(-3, 20)),
    ({"kind": "uniform", "low": 1, "high": 4}, stats.uniform(1, 3).sf),
    ({"kind": "log_normal", "median": 3, "sigma": 0.8}, stats.lognorm(0.8, scale=3).sf),
    ({"kind": "log_logistic", "shape": 2.5, "scale": 3}, stats.fisk(2.5, scale=3).sf),
    ({"kind": "gompertz", "rate": 0.1, "growth": 0.5}, stats.gompertz(0.2, scale=2).sf),
    ({"kind": "pareto", "shape": 1.5, "scale": 3}, stats.lomax(1.5, scale=3).sf),
    ({"kind": "exponential_power", "shape": 0.6, "scale": 3}, stats.exponpow(0.6, scale=3).sf),
    (
        {"kind": "piecewise_exponential", "breaks": [1, 2], "rates": [0.3, 0, 2]},
        lambda t: np.exp(-0.3 * np.minimum(t, 1) - 2 * np.maximum(t - 2, 0)),
    ),
    (
        {
            "kind": "mixture",
            "components": [{"kind": "exponential", "rate": 2}, {"kind": "uniform", "high": 9}],
            "weights": [0.3, 0.7],
        },
        lambda t: 0.3 * np.exp(-2 * t) + 0.7 * stats.uniform(0, 9).sf(t),
    ),
    (
        {"kind": "life_table", "q": [0.2, 0, 0.5, 0.1]},
        lambda t: np.interp(t, range(5), [1, 0.8, 0.8, 0.4, 0]),
    ),
    ({"kind": "scipy", "distribution": "invgauss", "parameters": {"mu": 2}}, stats.invgauss(2).sf),
    ({"kind": "hazard", "function": lambda t: t}, stats.rayleigh.sf),
    ({"kind": "cumulative_hazard", "function": math.expm1}, stats.gompertz(1).sf),
    ({"kind": "survival", "function": stats.gamma(3).sf}, stats.gamma(3).sf),
    (
        {"kind": "curve", "times": [0, 1], "levels": [1, math.exp(-0.5)], "rates": [0.5, 2]},
        lambda t: np.exp(-0.5 * np.minimum(t, 1) - 2 * np.maximum(t - 1, 0)),
    ),
]


@pytest.mark.parametrize(("config", "survival"), LAWS, ids=[config["kind"] for config, _ in LAWS])
class TestLaw:
    def test_quantiles_and_survival(self, config, survival):
        law, p = (
            convert(Lifetime, config, "lifetime"),
            np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 1 - 1e-6]),
        )
        times = law.quantile(p)
        assert_allclose([survival(times), 1 - survival(times)], [1 - p, p], rtol=1e-6)
        assert_allclose(law.survival(1.01 * times), survival(1.01 * times), rtol=1e-9)
        assert_allclose(law.cumulative_hazard(times), -np.log1p(-p), rtol=1e-6)

    def test_ends(self, config, survival):
        law = convert(Lifetime, config, "lifetime")
        assert_allclose(law.survival([-1, 0, 1e300, np.inf]), [1, 1, 0, 0], atol=1e-15)
        assert_allclose(survival(law.quantile([0, 1])), [1, 0], atol=1e-15)

    def test_draws(self, config, survival):
        draws = convert(Lifetime, config, "lifetime").draw(generator(1), (200, 100))
        assert (draws.shape, draws.dtype) == ((200, 100), np.float64)
        assert stats.kstest(draws.ravel(), lambda t: 1 - survival(t)).pvalue > 1e-4

    def test_config_round_trip(self, config, survival):
        law = convert(Lifetime, config, "lifetime")
        assert convert(Lifetime, to_config(law), "lifetime") == law


def test_every_packaged_kind_is_tested():
    packaged = {kind for kind, cls in kinds_of(Lifetime).items() if cls in vars(lifetimes).values()}
    assert packaged == {config["kind"] for config, _ in LAWS} | {"cure"}


def test_a_cured_fraction_never_dies():
    law = Cure(fraction=0.3, lifetime=Exponential(rate=2))
    assert_allclose(law.survival([0, 1, np.inf]), [1, 0.3 + 0.7 * math.exp(-2), 0.3])
    assert_allclose(law.quantile([0, 0.35, 0.71]), [0, math.log(2) / 2, np.inf])
    draws = law.draw(generator(2), 20_000)
    assert stats.binomtest(int(np.isinf(draws).sum()), 20_000, 0.3).pvalue > 1e-4
    assert stats.kstest(draws[np.isfinite(draws)], stats.expon(scale=0.5).cdf).pvalue > 1e-4


def test_a_quantile_is_the_start_of_a_flat_stretch():
    law = PiecewiseExponential(breaks=[1], rates=[math.log(2), 0])
    assert_array_equal(law.quantile([0.5, 0.6]), [1, np.inf])
    assert law.survival(np.inf) == 0.5
    assert LifeTable(q=[0.5, 0, 1]).quantile(0.5) == 1


def test_a_users_law_needs_only_its_cumulative_hazard():
    class Rayleigh(Lifetime):
        def _cumulative_hazard(self, times):
            return times**2 / 2

    assert_allclose(Rayleigh().quantile([0, 0.2, 0.9]), stats.rayleigh.ppf([0, 0.2, 0.9]))
    assert stats.kstest(Rayleigh().draw(generator(3), 5000), stats.rayleigh.cdf).pvalue > 1e-4


def test_printed_values_for_white_males():
    law = LifeTable(column="white_male")
    assert 1 - law.survival(55) == pytest.approx(0.11976, abs=5e-6)
    assert law.quantile(0.1) == pytest.approx(52.081, abs=5e-4)
    assert law.quantile(1) == 110


def test_a_life_table_is_its_numbers_wherever_they_came_from(tmp_path):
    simkm.datasets.load("us_life_1989_91").to_csv(tmp_path / "table.csv", index=False)
    own = LifeTable(file=tmp_path / "table.csv", column="other_male")
    (tmp_path / "table.csv").unlink()
    assert convert(Lifetime, to_config(own), "lifetime") == own
    assert fingerprint(own) == fingerprint(LifeTable(column="other_male"))
    assert fingerprint(own) != fingerprint(LifeTable(column="white_male"))


def test_frozen_scipy_distributions_become_their_names():
    law = convert(Lifetime, stats.gamma(2, scale=3), "lifetime")
    assert law == Scipy(distribution="gamma", parameters={"a": 2, "scale": 3})
    assert Scipy(distribution=stats.expon).survival(1) == pytest.approx(1 / math.e)


def test_a_discrete_scipy_distribution():
    law = Scipy(distribution=stats.binom(4, 0.5))
    assert_allclose(law.survival([0, 0.5, 3, 4]), np.array([15, 15, 1, 0]) / 16)
    assert_array_equal(law.quantile([0, 0.05, 0.5, 1]), [0, 0, 2, 4])
    assert set(law.draw(generator(4), 500)) == {0, 1, 2, 3, 4}


def test_scipy_distributions_without_a_name_differ_by_their_quantiles():
    first, second = (
        Scipy(distribution=stats.rv_histogram((counts, [0, 1, 2]))) for counts in ([1, 3], [3, 1])
    )
    assert first.survival(1) == pytest.approx(0.75)
    assert fingerprint(first) != fingerprint(second)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"kind": "exponential", "rate": -1}, "lifetime.rate must be a positive, finite number"),
        ({"kind": "gamma", "shape": 2}, "give exactly one of rate and scale"),
        ({"kind": "weibull", "shape": 2, "scale": 1, "mean": 1}, "one of rate, scale and mean"),
        ({"kind": "uniform", "low": 2, "high": 2}, r"low \(2\) must be below high"),
        ({"kind": "piecewise_exponential", "breaks": [1], "rates": [1]}, "need 2 rates"),
        ({"kind": "piecewise_exponential", "breaks": [2, 1], "rates": [1] * 3}, "must increase"),
        ({"kind": "mixture", "components": [stats.expon()], "weights": [0.9]}, "add up to 1"),
        ({"kind": "life_table", "q": [0.1, 2]}, r"q\[1\] must be a probability"),
        ({"kind": "life_table", "column": "white_mal"}, "white_male"),
        ({"kind": "scipy", "distribution": "norm"}, "cannot be negative"),
        ({"kind": "scipy", "distribution": "gamma"}, "gamma takes a, not"),
        ({"kind": "scipy", "distribution": "gamma", "parameters": {"a": -1}}, "rejects"),
        ({"kind": "scipy", "distribution": "describe"}, "no distribution 'describe'"),
        (stats.gamma, "give a frozen distribution"),
    ],
)
def test_bad_parameters_are_named(config, message):
    with pytest.raises(ValueError, match=message):
        convert(Lifetime, config, "lifetime")
