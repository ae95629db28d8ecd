"""A user's functions and fitted curves as lifetimes, and what tells two laws apart."""

import json
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import simkm
from simkm.core.settings import convert, fingerprint, to_config
from simkm.lifetimes import FromHazard, FromSurvival, LifeTable, Lifetime, Scipy, SurvivalCurve
from simkm.lifetimes.designs.scenario import Scenario
from simkm.samples.block import generator


def law_of(value):
    return convert(Lifetime, value, "lifetime")


@pytest.mark.parametrize("scale", [1e-9, 1e9])
@pytest.mark.parametrize("shape", [0.2, 1, 50])
def test_each_form_gives_the_same_law(shape, scale):
    forms = {
        "hazard": lambda t: shape / scale * (t / scale) ** (shape - 1),
        "cumulative_hazard": lambda t: (t / scale) ** shape,
        "survival": lambda t: math.exp(-((t / scale) ** shape)),
    }
    expected = scale * generator(1).standard_exponential(2000) ** (1 / shape)
    for form, function in forms.items():
        assert_allclose(law_of({form: function}).draw(generator(1), 2000), expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("given", "survival"),
    [
        ({"hazard": lambda t: 0.1}, lambda t: np.exp(-0.1 * t)),
        (
            {"hazard": lambda t: 2 if t < 0.2 else 0.4},
            lambda t: np.exp(-0.4 * t - 1.6 * np.minimum(t, 0.2)),
        ),
        (
            {"hazard": lambda t: np.where((t > 365) & (t < 366), 1, 0.001)},
            lambda t: np.exp(-0.001 * t - 0.999 * np.clip(t - 365, 0, 1)),
        ),
        ({"hazard": lambda t: 1 / (10 - t)}, stats.uniform(0, 10).sf),
        ({"hazard": lambda t: 0.7 / (0.3 * math.exp(t) + 0.7)}, lambda t: 0.3 + 0.7 * np.exp(-t)),
        ({"hazard": lambda t: stats.chi2.pdf(t, 6) / stats.chi2.sf(t, 6)}, stats.chi2(6).sf),
        ({"survival": lambda t: 0.3 + 0.7 * np.exp(-t)}, lambda t: 0.3 + 0.7 * np.exp(-t)),
        ({"survival": lambda t: max(0, 1 - t / 10)}, stats.uniform(0, 10).sf),
        ({"survival": lambda t: 1 - stats.gamma.cdf(t, 3)}, stats.gamma(3).sf),
        ({"survival": lambda t: 0.5 ** np.floor(t)}, stats.geom(0.5).sf),
        ({"survival": lambda t: (1 - np.exp(-t)) / t}, lambda t: -np.expm1(-t) / t),
    ],
)
def test_awkward_functions(given, survival):
    law, times = law_of(given), np.array([0.001, 0.2, 1, 2.5, 9.99, 365.5, 1e3, 1e9])
    assert_allclose(law.survival(times), survival(times), atol=1e-8)
    draws = law.draw(generator(2), 20_000)
    assert_allclose((draws[:, None] > times).mean(axis=0), survival(times), atol=4 * 0.0036)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"hazard": np.sin}, "no hazard function: it is negative or no number near time 3.142"),
        ({"hazard": lambda t: 1 / t}, "integral from time 0 is infinite"),
        ({"hazard": lambda t: 0}, "nobody ever dies"),
        ({"hazard": lambda t: np.nan if 1 < t < 1.1 else 1}, "no number near time 1"),
        ({"hazard": lambda t: t.missing}, "AttributeError"),
        ({"hazard": lambda t, slope: t}, "missing a required argument: 'slope'"),
        ({"survival": stats.expon.cdf}, "must start at 1"),
        ({"survival": lambda t: 1 - t}, "it is negative"),
        ({"survival": lambda t: np.cos(t) ** 2}, "the survival probability rises"),
        ({"cumulative_hazard": lambda t: t + np.sin(9 * t) / 5}, "rises near time 0.2"),
        ({"hazard": np.exp, "survival": np.exp}, "by one function"),
        (np.exp, "only with its meaning"),
        ({"kind": "curve", "times": [1, 2], "levels": [0.5, 0.6]}, "rises at time 2"),
        ({"kind": "curve", "times": [1, 2], "levels": [0.5]}, "one level"),
    ],
)
def test_what_is_no_law_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        law_of(given)


def test_a_law_keeps_the_variables_that_it_was_made_with():
    def survival(t):
        return np.exp(-rate * t)

    rate = 1
    first = FromSurvival(function=survival)
    rate = 2
    assert_allclose(
        [first.survival(1), FromSurvival(function=survival).survival(1)], np.exp([-1, -2])
    )


def test_a_stream_follows_the_law_and_the_work_follows_the_code():
    plain, rewritten = FromHazard(function=lambda t: 2 * t), FromHazard(function=lambda t: t + t)
    late = FromHazard(function=lambda t: 2 * t + (t > 4))
    assert plain._identity() == rewritten._identity() == late._identity()
    assert plain._content() != late._content()


def test_scipy_laws_that_differ_only_in_the_far_tail_are_different_work():
    first, second, same = (
        Scipy(distribution=stats.rv_histogram(([999, 1], [0, 1, end]), density=False))
        for end in (2, 3, 2)
    )
    assert fingerprint(first._identity()) == fingerprint(second._identity())
    first.draw(generator(1), 3)
    assert same._content() == first._content() != second._content()


def test_a_life_table_says_so_when_its_numbers_are_not_those_of_its_column():
    with pytest.warns(UserWarning, match="q is used, and differs from the column 'white_female'"):
        LifeTable(column="white_male")._replace(column="white_female")


def test_a_study_file_names_its_function_and_varies_its_arguments(tmp_path):
    (tmp_path / "laws.py").write_text("def linear(t, slope):\n    return slope * t\n")
    (tmp_path / "study.yaml").write_text(
        "n: 20\nreplicates: 400\ntimes: [1]\n"
        "lifetime: {hazard: 'laws.py:linear', arguments: {slope: [1, 2]}}\n"
    )
    result = simkm.run(tmp_path / "study.yaml")
    assert_allclose(result["truth"].squeeze(), np.exp([-0.5, -1]), rtol=1e-9)
    assert (abs(result["bias"]) < 4 * result["bias_mcse"]).all()


DEATHS, ENDS = 7 * generator(3).weibull(1.5, 200), generator(4).uniform(0, 12, 200)
TIME, EVENT = np.minimum(DEATHS, ENDS).round(1) + 0.1, DEATHS <= ENDS


@pytest.mark.parametrize(
    ("fit", "kind", "tolerance"),
    [
        (simkm.kaplan_meier, "curve", 1e-14),
        (lambda t, e: simkm.kaplan_meier(t, e, tail="zero"), "curve", 1e-14),
        (simkm.adaptive_tail, "curve", 1e-12),
        (lambda t, e: simkm.fixed_tail(t, e, 3.33), "curve", 1e-12),
        (lambda t, e: simkm.smoothed_km(t, e, extrapolate=True), "curve", 1e-6),
        (simkm.aft, "weibull", 1e-8),
        (lambda t, e: simkm.aft(t, e, family="exponential"), "exponential", 1e-8),
        (lambda t, e: simkm.aft(t, e, family="log_normal"), "log_normal", 1e-8),
        (lambda t, e: simkm.aft(t, e, family="log_logistic"), "log_logistic", 1e-8),
        (lambda t, e: simkm.aft(t, e, family="generalized_gamma"), "generalized_gamma", 1e-8),
    ],
)
def test_a_fitted_curve_becomes_plain_numbers(fit, kind, tolerance):
    curve = fit(TIME, EVENT)
    law = law_of(json.loads(json.dumps(to_config(law_of(curve)))))
    times = np.concatenate([TIME, np.nextafter(TIME, 0), np.linspace(0, 60, 500)])
    assert law.kind == kind
    assert_allclose(law.survival(times), curve.survival(times), rtol=0, atol=tolerance)


def test_drawing_from_two_kaplan_meier_curves_is_efrons_bootstrap():
    time, event = np.array([1.0, 2, 3, 4, 5]), np.array([1, 0, 1, 1, 0], bool)
    curves = {
        "lifetime": simkm.kaplan_meier(time, event),
        "censoring": simkm.kaplan_meier(time, ~event),
    }
    (samples,) = Scenario(n=100, **curves).draw(generator(5), 100)
    values, counts = np.unique(samples.time, return_counts=True)
    assert_array_equal(values, time)
    assert stats.chisquare(counts).pvalue > 1e-4
    assert_array_equal(samples.event, event[samples.time.astype(int) - 1])


def test_a_curve_that_leaves_survivors_needs_censoring():
    with pytest.raises(ValueError, match='falls to 0 with tail="zero"'):
        Scenario(n=5, lifetime=SurvivalCurve(times=[1], levels=[0.5])).draw(generator(1), 1)
