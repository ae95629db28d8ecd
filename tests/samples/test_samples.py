"""Ordering, counting, looking up and resampling blocks of samples."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from simkm.samples.block import Block, Samples, generator


def block_of(rows, n, decimals, deaths=0.6):
    rng = np.random.default_rng(n)
    return Samples(rng.exponential(size=(rows, n)).round(decimals), rng.random((rows, n)) < deaths)


@pytest.mark.parametrize("decimals", [0, 15])
@pytest.mark.parametrize("n", [1, 2, 255, 256, 257, 512, 513, 1000, 1025, 70_001])
def test_rows_are_ordered_by_time_with_deaths_first(n, decimals):
    samples = block_of(3, n, decimals)
    samples.time[1], samples.time[2] = np.sort(samples.time[1]), np.sort(samples.time[2])[::-1]
    order = np.lexsort((~samples.event, samples.time))
    for ordered, values in zip(samples.ordered, (samples.time, samples.event), strict=True):
        assert_array_equal(ordered, np.take_along_axis(values, order, axis=1))


def test_ordering_keeps_every_bit():
    times = [0.0, 5e-324, 1.0, np.nextafter(1, 2), np.finfo(float).max]
    samples = Samples(np.array([[*times[::-1], -0.0]]), np.array([[1, 1, 0, 1, 0, 1]], bool))
    assert samples.ordered[0].tolist() == [[0.0, *times]]
    assert samples.ordered[1].tolist() == [[1, 0, 1, 0, 1, 1]]


def assert_counts_by_definition(samples):
    counts, times = samples.counts, np.array([3, -1, 0, 0.5, 0.55, np.inf, -np.inf])
    for row, (time, event) in enumerate(zip(samples.time, samples.event, strict=True)):
        own, deaths = slice(counts.start[row] + 1, counts.start[row + 1]), np.unique(time[event])
        entered = True if samples.entry is None else samples.entry[row] < deaths[:, None]
        assert_array_equal(counts.time[own], deaths)
        assert_array_equal(counts.deaths[own], ((time == deaths[:, None]) & event).sum(axis=1))
        assert_array_equal(counts.at_risk[own], ((time >= deaths[:, None]) & entered).sum(axis=1))
        passed = deaths.searchsorted(times, side="right")
        assert_array_equal(counts.locate(times)[row], counts.start[row] + passed)


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("deaths", [0, 0.1, 0.6, 1])
@pytest.mark.parametrize(("n", "decimals"), [(1, 1), (7, 0), (40, 1), (40, 15)])
def test_counts_of_samples_and_of_resamples(n, decimals, deaths, late):
    samples = block_of(12, n, decimals, deaths)
    if late:
        samples.entry = np.floor(samples.time * generator(1).random((12, n)) * 10) / 10
        samples.time += 0.1
    assert_counts_by_definition(samples)
    assert_counts_by_definition(samples.resample(5, 12, generator(2)))


def test_a_resample_keeps_each_subjects_columns_together():
    time = np.arange(1.0, 21).reshape(2, 10)
    drawn = Samples(time, time % 2 == 0, time - 0.5).resample(1, 50, generator(3))
    assert set(drawn.time.flat) == set(time[1])
    assert_array_equal([drawn.event, drawn.entry], [drawn.time % 2 == 0, drawn.time - 0.5])


def picks(n, count):
    subjects = Samples(np.arange(float(n))[None], np.ones((1, n), bool))
    return subjects.resample(0, count, generator(n)).time.astype(int)


@pytest.mark.parametrize("n", [2, 3, 4, 5])
def test_every_resample_of_a_small_sample_is_as_likely(n):
    outcomes = picks(n, 100_000) @ n ** np.arange(n)
    assert stats.chisquare(np.bincount(outcomes, minlength=n**n)).pvalue > 1e-4


@pytest.mark.parametrize("n", [64, 100, 1000, 200_000])
def test_picks_are_uniform_and_independent(n):
    drawn = picks(n, 2_000_000 // n)
    assert stats.chisquare(np.bincount(drawn.ravel(), minlength=n)).pvalue > 1e-4
    correlations = np.corrcoef(drawn[:, :100].T)[np.triu_indices(min(n, 100), 1)]
    assert np.abs(correlations).max() < 5.5 / np.sqrt(len(drawn))


def test_nested_streams_differ_by_seed_row_and_purpose():
    def first(seed, row, purpose):
        return Block([block_of(2, 3, 1)], seed).rng(row, purpose).random()

    keys = [
        ((1, 0), 0, "a"),
        ((1, 1), 0, "a"),
        ((2, 0), 0, "a"),
        ((1, 0), 1, "a"),
        ((1, 0), 0, "b"),
    ]
    assert len({first(*key) for key in keys * 2}) == len(keys)
