"""The weighted Kaplan-Meier estimator and its MAMSE weights."""

import numpy as np
import pytest
from estimators import plain
from estimators.plain import EVENT, TIME
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize, nnls

import simkm
from simkm.estimators import WeightedKM
from simkm.kernels.numerics.simplex import minimise_on_simplex
from simkm.samples.block import Block, Samples
from simkm.samples.columns import Columns


def kidney(*groups):
    rows = dict(list(simkm.datasets.load("kidney_transplant").groupby("group")))
    return [(rows[group].days, rows[group].died) for group in groups]


def test_printed_kidney_weights():
    males = kidney("black_male", "white_male", "white_female", "black_female")
    females = kidney("black_female", "white_male", "white_female", "black_male")
    for weights, printed in (
        (simkm.weighted_km(males, 2000).weights, [0.151, 0.375, 0.440, 0.034]),
        (simkm.weighted_km(females, 2000).weights, [0.476, 0.524, 0, 0]),
        (simkm.weighted_km(females, 3000).weights[1], 0.275),
    ):
        assert_allclose(weights, printed, rtol=0, atol=5e-4)


def general_minimum(objective, allowed):
    start = allowed / allowed.sum()
    size = objective(start) or 1
    return minimize(
        lambda w: objective(w) / size,
        start,
        method="SLSQP",
        bounds=[(0, float(free)) for free in allowed],
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        options={"ftol": 1e-14, "maxiter": 500},
    ).x


@pytest.mark.parametrize("unit", [None, 0.125])
@pytest.mark.parametrize("populations", [2, 4, 8])
def test_weights_solve_the_quadratic_programme(populations, unit):
    rng, borrowed = np.random.default_rng(populations), 0
    for _ in range(25):
        sizes, upper = rng.integers(4, 40, populations), rng.choice([0.25, 0.5, 1, 1.5])
        samples = [plain.sample(rng, n, rng.uniform(0.6, 2), 0.3, unit) for n in sizes]
        fit = simkm.weighted_km(samples, upper)
        objective, allowed = plain.mamse_problem(samples, upper)
        assert list(fit.screened) == np.flatnonzero(~allowed).tolist()
        assert_allclose(fit.weights, general_minimum(objective, allowed), atol=1e-5)
        curves = [plain.km(*sample, 0.75)[0] for sample in samples]
        assert fit.survival(0.75) == pytest.approx(fit.weights @ curves)
        borrowed += fit.weights[0] < 0.99
    assert borrowed > 5


def test_the_minimiser_readmits_what_dropping_negative_weights_would_lose():
    rng = np.random.default_rng(1)
    roots = rng.normal(size=(500, 9, 8)) + 2 * rng.normal(size=(500, 9, 1))
    found = minimise_on_simplex(roots.transpose(0, 2, 1) @ roots, np.ones((500, 8), bool))
    for root, weights in zip(roots, found, strict=True):
        # The least |R w|^2 + (sum(w) - 1)^2 over w >= 0 lies on the ray through the solution.
        ray = nnls(np.vstack([root, np.ones(8)]), np.eye(10)[-1])[0]
        assert_allclose(weights, ray / ray.sum(), atol=1e-9)


def test_a_singular_form_is_flagged():
    assert np.isnan(minimise_on_simplex(np.ones((1, 2, 2)), np.ones((1, 2), bool))).all()


def test_copies_of_the_target_are_weighted_by_their_size():
    fit = simkm.weighted_km([(TIME, EVENT), (TIME, EVENT), (TIME * 2, EVENT * 2)], upper=6)
    assert_allclose(fit.weights, [0.25, 0.25, 0.5])
    assert_allclose(fit.survival([2, 5]), [5 / 8, 5 / 12])


def test_one_population_is_km():
    fit = simkm.weighted_km([(TIME, EVENT)], upper=6)
    assert (fit.weights.tolist(), fit.screened, fit.quantile(0.5)) == ([1], {}, 5)
    assert_array_equal(fit.survival(TIME), simkm.kaplan_meier(TIME, EVENT).survival(TIME))


@pytest.mark.parametrize(
    ("other", "upper", "reason"),
    [
        (([0.5, 9], [1, 1]), 1.5, "the target has fewer than two deaths"),
        (([1, 9], [0, 0]), 6, "it has no deaths"),
        (([20, 30], [1, 1]), 6, "no death up to the upper limit"),
        (([0.1, 0.2], [1, 1]), 6, "no death at or after the upper limit"),
        (([5.5, 9], [1, 1]), 6, "no death of the target"),
    ],
)
def test_screening_says_why(other, upper, reason):
    fit = simkm.weighted_km([(TIME, EVENT), other], upper)
    assert fit.weights.tolist() == [1, 0]
    assert reason in fit.screened[1]


def test_upper_limits_fitted_together_equal_those_fitted_apart():
    rng = np.random.default_rng(2)
    populations = [Samples(*plain.sample(rng, (40, n))) for n in (30, 20, 50)]
    estimators = [WeightedKM(upper=upper) for upper in (0.5, 1.5, 0.2)]
    together = WeightedKM._fit_together(estimators, Block(populations))
    for estimator, fit in zip(estimators, together, strict=True):
        assert_array_equal(fit.weights, estimator._fit(Block(populations)).weights)


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("unit", [None, 0.25])
def test_a_quantile_is_the_first_time_at_which_the_curve_has_fallen(unit, strict):
    rng, p = np.random.default_rng(3), np.array([0, 0.1, 0.25, 0.5, 0.9, 1])
    populations = [Samples(*plain.sample(rng, (60, n), 1, 0.5, unit)) for n in (20, 3, 40)]
    populations[2].time[::2, 0] = 0
    curves = WeightedKM(upper=1)._fit(Block(populations))
    times = np.unique(np.r_[0, *(samples.time.ravel() for samples in populations)])
    fallen = 1 - curves.survival(times)[:, None]
    reached = fallen > p[:, None] + 1e-9 if strict else fallen >= p[:, None] - 1e-9
    expected = np.where(reached.any(axis=2), times[reached.argmax(axis=2)], np.inf)
    assert_array_equal(curves.quantile(p, strict), expected)


def test_strict_quantiles_pass_a_step_that_lies_on_the_level():
    block = Block([Columns(range(1, 11), [1] * 10).samples] * 3)
    curves, p = WeightedKM(upper=8)._fit(block), np.array([0.1, 0.3, 1])
    assert curves.quantile(p).tolist() == [[1, 3, 10]]
    assert curves.quantile(p, strict=True).tolist() == [[2, 4, np.inf]]


@pytest.mark.parametrize(
    ("samples", "upper", "message"),
    [
        ([], 1, "samples is empty"),
        ((TIME, EVENT), 1, r"samples\[0\] must be a \(time, event\) pair"),
        ([(TIME, EVENT), ([1, -1], [1, 1])], 1, r"samples\[1\]: time must not be negative"),
        ([(TIME, EVENT)], 0, "upper must be a positive"),
    ],
)
def test_bad_input_is_named(samples, upper, message):
    with pytest.raises(ValueError, match=message):
        simkm.weighted_km(samples, upper)
