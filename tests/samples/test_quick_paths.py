"""Each short cut of a single fit gives what the plain code gives."""

import numpy as np
import pytest

import simkm
from simkm.core.errors import InputError
from simkm.inference.cox.partial_likelihood import PartialLikelihood
from simkm.inference.fitting.newton import maximise, search_in_step
from simkm.inference.parametric.full_likelihood import FullLikelihood
from simkm.kernels.numerics.linear import diagonalise
from simkm.samples.block import Samples
from simkm.samples.columns import Columns
from simkm.samples.labels import as_labels
from simkm.samples.near_ties import Clock


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except InputError as error:
        return str(error)


def test_arrays_are_read_as_lists_are():
    def read(time, event):
        samples = Columns(time, event).samples
        return samples.time, samples.event, *samples.ordered

    rng, refused = np.random.default_rng(1), 0
    odd_times = [0.3, 0.1 + 0.2, 0.3 * (1 - 2e-12), 0.0, -0.0, -1.0, np.nan, np.inf, 1e308]
    for _ in range(300):
        time, event = rng.exponential(size=9).round(1), rng.integers(2, size=9).astype(float)
        time[:2] = rng.choice(odd_times, 2, p=[0.2, 0.2, 0.2, 0.1, 0.1, 0.05, 0.05, 0.05, 0.05])
        event[3] = rng.choice([0, 1, 2, 0.5, np.nan], p=[0.44, 0.44, 0.04, 0.04, 0.04])
        plain = outcome(read, time.tolist(), event.tolist())
        np.testing.assert_equal(outcome(read, time, event), plain)
        refused += isinstance(plain, str)
    assert 50 < refused < 250


def test_a_fit_keeps_its_own_copy_of_the_arrays():
    time, event = np.array([1.0, 2.0, 3.0, 4.0]), np.ones(4, bool)
    curve = simkm.kaplan_meier(time, event)
    time[:], event[:] = 9.0, False
    assert (curve.survival(2), curve.events, curve.last_time) == (0.5, 4, 4.0)


@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_times_that_pass_the_screen_needed_no_tying(precision):
    typed = np.array([0.0, 1e-42, 0.3, 0.7, 2.5, 1e6 + 0.1])
    observed = typed.astype(precision).astype(np.float64)
    clock = Clock(Samples(observed[None], np.ones((1, typed.size), bool)))
    nearby = np.outer(observed, 1 + np.array([0, 1e-16, 1e-13, -1e-13, 1e-9, -1e-9, 1e-3]))
    for t in [*typed, *nearby.ravel(), *np.nextafter(observed, -1), -1.0, np.inf]:
        assert clock.read(t) == clock.tie_queries(np.array([t]))
    assert "must be a number" in outcome(clock.read, np.nan)


@pytest.mark.parametrize(
    "labels", [[0, 1], [7, -2], [True, False], ["b", "a"], [0.5, np.nan], [3], [2, 0, 1]]
)
def test_two_arms_in_an_array_are_coded_as_in_a_list(labels):
    rng = np.random.default_rng(2)
    for size in (1, 2, 3, 12) * 5:
        values = rng.choice(labels, size)
        plain = outcome(as_labels, values.tolist(), "group", size)
        np.testing.assert_equal(outcome(as_labels, values, "group", size), plain)


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("model", ["efron", "breslow", "exponential", "weibull", "log_normal"])
def test_a_search_within_one_kernel_takes_the_general_searchs_steps(model, late):
    rng, shape = np.random.default_rng(3), (200, 12)
    x = np.dstack([rng.integers(2, size=shape), rng.standard_cauchy(shape)])
    time = np.ceil(10 * rng.exponential(size=shape) * np.exp(x[..., 0])) / 10
    samples = Samples(
        time, rng.random(shape) < 0.6, time * rng.random(shape) ** 4 if late else None, x
    )
    kind = PartialLikelihood if model in ("efron", "breslow") else FullLikelihood
    likelihood, rows = kind(samples, ["a", "b"], model), np.arange(shape[0])
    first, last, outcome = search_in_step(likelihood, likelihood.start.copy(), rows, None)
    found = maximise(likelihood)
    # Samples this small end in every way.
    assert 20 < found.converged.sum() < 200
    np.testing.assert_equal((found.first, found.last, found.outcome), (first, last, outcome))


@pytest.mark.parametrize("size", [1, 2, 7])
def test_jacobis_rotations_give_numpys_eigenvalues(size):
    half = np.random.default_rng(size).normal(size=(size, size))
    matrix, values, axes = half + half.T, np.empty_like(half), np.empty_like(half)
    diagonalise(matrix, values, axes)
    np.testing.assert_allclose(np.sort(np.diag(values)), np.linalg.eigvalsh(matrix), atol=1e-13)
    np.testing.assert_allclose(axes.T @ values @ axes, matrix, atol=1e-13)


def test_remembered_settings_are_still_told_apart_by_their_type():
    time, event = [1, 2, 3], [1, 1, 1]
    assert simkm.kaplan_meier(time, event, given=1).survival(2) == 0.5
    with pytest.raises(InputError, match="given must be"):
        simkm.kaplan_meier(time, event, given=True)
