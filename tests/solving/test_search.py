"""The search alone, on points that come from known curves at no cost."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from simkm.solving.axis import Axis
from simkm.solving.evidence import Evidence
from simkm.solving.search import standing_of


def rate(curve):
    def draw(rng, x, count):
        share = rng.binomial(count, curve(x)) / count
        return share, np.sqrt(share * (1 - share) / (count - 1)), 0

    return draw


def mean(curve, spread):
    def draw(rng, x, count):
        values = curve(x) + spread * (rng.exponential(size=count) - 1)
        return values.mean(), values.std(ddof=1) / np.sqrt(count), 0

    return draw


def search(draw, axis, target, precision, seed=0):
    """The last standing, and the points as rows of value, replicates, mean, MCSE and left out."""
    rng = np.random.default_rng(seed)
    rows = [(x, 200, *draw(rng, x, 200)) for x in axis.survey()]
    for _ in range(200):
        standing = standing_of(Evidence(*np.array(rows, float).T), axis, target)
        if standing.request is None or standing.precision <= precision:
            return standing, np.array(rows, float)
        rows.append((*standing.request, *draw(rng, *standing.request)))
    raise AssertionError("the search does not end")


def power(n):
    """Of a one-sided z test at 0.025, which has 80% at n = 610."""
    return ndtr((stats.norm.isf(0.025) + stats.norm.ppf(0.8)) * np.sqrt(n / 610) - 1.959964)


SIZES = Axis(50, 5000, True)
# Draws, axis, target, precision and true root. The last bends sharply, between survey points.
KNOWN = {
    "sample size": (rate(power), SIZES, 0.8, 0.04, 610),
    "bent": (mean(lambda x: np.tanh(3 * x - 9), 2), Axis(0, 10, False), 0.7, 0.03, 3.2891),
}


# The mean of 60 scores has an error of 0.13, and the sharp bend adds a bias of a third.
@pytest.mark.parametrize(("case", "most_bias"), [*zip(KNOWN, (0.4, 0.75), strict=True)])
def test_the_mcse_is_the_spread_of_the_solutions_around_the_truth(case, most_bias):
    *arguments, truth = KNOWN[case]
    found = [search(*arguments, seed)[0] for seed in range(60)]
    scores = [(x.solution - truth) / x.mcse for x in found]
    assert abs(np.mean(scores)) < most_bias
    assert 0.8 < np.std(scores) < 1.25


@pytest.mark.parametrize("axis", [SIZES, Axis(2, 10**6, True), Axis(50, 630, True)])
def test_a_sample_size_to_one_percent_takes_under_25000_replicates_within_the_bounds(axis):
    standing, rows = search(rate(power), axis, 0.8, 0.01)
    assert abs(standing.solution - 610) < 3 * standing.mcse <= 0.03 * standing.solution
    assert rows[:, 1].sum() <= 25_000
    assert np.all((rows[:, 0] >= axis.low) & (rows[:, 0] <= axis.high) & (rows[:, 0] % 1 == 0))


def test_a_rare_rate_is_found_though_the_survey_sees_only_zeros():
    standing, _ = search(rate(lambda x: np.exp(-x / 2)), Axis(1, 60, False), 1e-3, 0.03)
    assert abs(standing.solution - stats.chi2.isf(1e-3, 2)) < 3 * standing.mcse


@pytest.mark.parametrize(
    ("curve", "axis", "target", "root"),
    [
        (lambda x: x * x, Axis(0, 10, False), 2, 2**0.5),
        (lambda n: 41 / n, Axis(1, 999, True), 2, 20.5),
    ],
)
def test_a_variable_without_noise_is_solved_closely(curve, axis, target, root):
    standing, _ = search(lambda _, x, count: (curve(x), 0, 0), axis, target, 0.01)
    assert (standing.status, standing.solution) == ("solved", pytest.approx(root, rel=1e-3))


@pytest.mark.parametrize(("whole", "place"), [(False, np.pi), (True, 3.5)])
def test_a_jump_over_the_target_is_located_and_called_one(whole, place):
    standing, _ = search(rate(lambda x: 0.1 if x < np.pi else 0.9), Axis(0, 9, whole), 0.5, 0.01)
    assert (standing.status, standing.solution) == ("jump", pytest.approx(place, abs=1e-4))


@pytest.mark.parametrize(
    ("curve", "axis", "target", "status"),
    [
        (power, Axis(50, 300, True), 0.8, "not reached"),
        (power, Axis(50, 585, True), 0.8, "not reached"),
        (power, Axis(9000, 20_000, True), 0.8, "not reached"),
        (lambda n: 0.05, SIZES, 0.8, "flat"),
        (lambda n: 0.05, SIZES, 0.05, "flat"),
        (lambda n: 0.95 - 0.6 / n, Axis(5, 5000, True), 0.95, "flat"),
        (lambda x: ndtr(abs(5 * x) - 1.96), Axis(-1, 1, False), 0.8, "not monotone"),
        (lambda x: 0.6 - x * x / 2, Axis(-1, 1, False), 0.8, "not monotone"),
    ],
)
def test_there_is_no_solution_without_one_crossing(curve, axis, target, status):
    standing, _ = search(rate(curve), axis, target, 0.01)
    assert standing.status == status
    assert np.isnan(standing.solution)


@pytest.mark.parametrize(("least", "status"), [(520, "solved"), (900, "failed fits")])
def test_fits_that_fail_in_small_samples_hide_only_a_root_among_them(least, status):
    def draw(rng, n, count):
        return rate(power)(rng, n, count) if n >= least else (np.nan, np.nan, 1)

    assert search(draw, SIZES, 0.8, 0.03)[0].status == status
