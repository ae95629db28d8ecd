"""Percentile intervals from Efron's bootstrap for censored data."""

from collections import Counter

import numpy as np
import pytest
from estimators import plain
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import simkm
from simkm.estimators import AdaptiveTail, KaplanMeier, SmoothedKM, WeightedKM, bootstrap
from simkm.estimators.bootstrap import bootstrap_limits
from simkm.samples.block import Block, Samples
from simkm.samples.columns import Columns

TIMES = np.array([0.3, 0.8, 1.2])


@pytest.mark.parametrize("last_is_death", [False, True])
def test_resampled_subjects_follow_efrons_two_laws(last_is_death):
    time, event = np.array([*plain.TIME, 9.0]), np.array([*plain.EVENT, last_is_death], bool)
    deaths, limits = (list(zip(*law, strict=True)) for law in plain.efron_laws(time, event))
    chances = Counter()
    for death, p in deaths:
        for limit, q in limits:
            chances[min(death, limit), death <= limit] += p * q
    drawn = Columns(time, event).samples.resample(0, 5000, np.random.default_rng(1))
    seen = Counter(zip(drawn.time.flat, drawn.event.flat, strict=True))
    expected = [45_000 * chances[pair] for pair in seen]
    assert stats.chisquare(list(seen.values()), expected).pvalue > 1e-4


@pytest.mark.parametrize(
    "estimator", [KaplanMeier(), AdaptiveTail(), WeightedKM(upper=1.25)], ids=repr
)
def test_limits_are_the_percentiles_of_efrons_scheme(estimator):
    rng, count = np.random.default_rng(2), 20_000
    samples = [plain.sample(rng, n, unit=1 / 16) for n in (40, 25, 60)]
    block = Block([Columns(*sample).samples for sample in samples])
    limits = bootstrap_limits([estimator], block, 0, TIMES, 0.9, count)[:, 0]
    drawn = Block([Samples(*plain.efron_resamples(*sample, rng, count)) for sample in samples])
    curves = estimator._fit(drawn).survival(TIMES)
    margin = 4 * np.sqrt(2 * 0.05 * 0.95 / count)
    for limit, p in zip(limits, (0.05, 0.95), strict=True):
        assert np.all(np.mean(curves < limit - 1e-12, axis=0) < p + margin)
        assert np.all(np.mean(curves <= limit + 1e-12, axis=0) > p - margin)


def test_limits_leave_out_the_resamples_that_have_no_curve():
    block, times = Block([Columns([1, 2, 3, 4, 5], [1, 0, 1, 0, 0]).samples]), np.array([2, 4.5])
    drawn, curves = block.target.resample(0, 200, block.rng(0, "bootstrap 0")), []
    for time, event in zip(drawn.time, drawn.event, strict=True):
        if event.any() and time.max() > time[event].min():
            curves.append(simkm.smoothed_km(time, event).survival(times))
    assert len(curves) < 200 and np.isnan(curves).any()
    limits = bootstrap_limits([SmoothedKM()], block, 0, times, 0.8, 200)
    assert_allclose(limits[:, 0], np.nanquantile(curves, [0.1, 0.9], axis=0))


def test_without_censoring_the_limits_are_binomial():
    km = simkm.kaplan_meier(range(1, 21), [1] * 20)
    limits = km.confidence_interval(8, 0.8, "bootstrap", resamples=20_000)
    assert_allclose(limits, stats.binom.ppf([0.1, 0.9], 20, 0.6) / 20)


def test_limits_depend_on_neither_other_estimators_nor_chunks(monkeypatch):
    rng = np.random.default_rng(3)
    block = Block([Samples(*plain.sample(rng, (3, n))) for n in (30, 45)], seed=(5, 1))
    both = [WeightedKM(upper=1), KaplanMeier()]
    expected = bootstrap_limits(both, block, 2, TIMES, 0.9, 101)
    monkeypatch.setattr(bootstrap, "_CHUNK_SUBJECTS", 500)
    for i, estimator in enumerate(both):
        assert_array_equal(
            bootstrap_limits([estimator], block, 2, TIMES, 0.9, 101)[:, 0], expected[:, i]
        )


def test_the_seed_decides_the_limits():
    fit = simkm.adaptive_tail(*plain.sample(np.random.default_rng(4), 50), "auto")
    first, again, other = (fit.confidence_interval(1.5, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("sizes", [(3, 4, 2), (8, 6, 12), (40, 25, 60)])
@pytest.mark.parametrize("unit", [None, 1 / 4])
@pytest.mark.parametrize("reach", [1.25, 99])
def test_short_cuts_give_the_curves_of_each_resample_fitted_in_full(sizes, unit, reach):
    rng, times = np.random.default_rng(5), np.minimum(np.arange(0, 4, 0.25), reach)
    estimators = [KaplanMeier(), KaplanMeier(tail="zero"), KaplanMeier(given=0.25)]
    estimators += [WeightedKM(upper=upper) for upper in (0.01, 0.5, 1.25, reach)]
    for censoring in (1e-9, 0.5, 3) * 3:
        samples = [Columns(*plain.sample(rng, n, 1, censoring, unit)).samples for n in sizes]
        drawn = [sample.resample(0, 50, rng, reach) for sample in samples]
        in_full = Block([Samples(resamples.time, resamples.event) for resamples in drawn])
        for estimator in estimators:
            found = estimator._resampled_survival(Block(drawn), times)
            assert_allclose(found, estimator._fit(in_full).survival(times).T, rtol=1e-13)


def test_limits_at_a_time_do_not_depend_on_how_far_the_other_times_reach():
    rng = np.random.default_rng(6)
    block = Block([Columns(*plain.sample(rng, n)).samples for n in (40, 60)])
    estimators = [KaplanMeier(), WeightedKM(upper=1.0)]
    alone, among = (
        bootstrap_limits(estimators, block, 0, np.array(times), 0.9, 200)
        for times in ([0.3], [0.3, 99.0])
    )
    assert_array_equal(alone[..., 0], among[..., 0])
