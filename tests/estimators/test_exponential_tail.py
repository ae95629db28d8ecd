"""SFKM and SAKM: the paper's PBC case, small cases, and the calibration of the scan."""

import math
from importlib.resources import files

import numpy as np
import pandas
import pytest
from estimators import plain
from estimators.plain import EVENT, TIME
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import simkm
from simkm.estimators import AdaptiveTail, FixedTail, TailTest
from simkm.lifetimes import Exponential
from simkm.lifetimes.designs.scenario import Scenario
from simkm.parts.source import DataShape
from simkm.samples.block import Block, Samples

TABLE_2 = pandas.read_csv(files("simkm") / "papers/printed/grama_table2.csv")


def pbc(arm):
    rows = simkm.datasets.load("pbc").query(f"arm == '{arm}'")
    return rows.days.to_numpy(float), rows.died.to_numpy(bool)


@pytest.mark.parametrize("arm", ["dpca", "placebo"])
def test_printed_pbc_curves(arm):
    time, event = pbc(arm)
    sakm = simkm.adaptive_tail(time, event, critical_value=5.8)
    assert_allclose(sakm.survival(TABLE_2.days), TABLE_2[f"{arm}_sakm"], rtol=0, atol=5e-5)
    # The paper's KM lets the censoring at day 3445 precede the death that it ties with.
    km = simkm.kaplan_meier(time - 0.5 * ((time == 3445) & ~event), event)
    assert_allclose(km.survival(TABLE_2.days), TABLE_2[f"{arm}_km"], rtol=0, atol=5e-5)


def test_pbc_thresholds():
    placebo, dpca = (simkm.adaptive_tail(*pbc(arm), 5.8) for arm in ("placebo", "dpca"))
    assert (placebo.break_index, placebo.break_time, placebo.rejected) == (90, 1542, True)
    assert (placebo.threshold_index, placebo.threshold) == (30, 3149)
    assert (dpca.threshold_index, dpca.threshold, dpca.rejected) == (73, 2033, False)
    assert_allclose([placebo.tail_mean, dpca.tail_mean], [2096.22, 3457.85], rtol=0, atol=0.005)
    assert placebo.verdict.startswith("An exponential tail from 1542 is rejected at D = 5.8")
    assert dpca.verdict.startswith("Nothing is rejected")


def test_trajectories_and_their_plot():
    fit, scan = simkm.adaptive_tail(*pbc("placebo"), 5.8), plain.Scan(*pbc("placebo"))
    path = fit.trajectories()
    assert_array_equal(path.k, range(15, 155, 5))
    assert_allclose(path.lr_max, [scan.ratios(k)[1].max() for k in path.k])
    changes, _, lr_pen = scan.ratios(90)
    assert_allclose(
        [path.change_index, path.change_time, path.lr_pen], [changes, scan.time[changes], lr_pen]
    )
    left, right = fit.plot_scan(Figure().subplots(1, 2))
    assert_allclose(left.lines[0].get_data(), [scan.time[path.k], path.lr_max])
    assert_allclose(right.lines[0].get_ydata(), lr_pen)


def test_a_death_at_the_threshold_belongs_to_the_body():
    fit = simkm.fixed_tail(TIME, EVENT, threshold=2)
    assert fit.tail_mean == (2 + 3 + 5 + 5) / 2
    assert_allclose(fit.survival([1, 2, 9.5]), [7 / 8, 5 / 8, 5 / 8 / math.e])
    assert_allclose(fit.quantile([0.2, 11 / 16, 1]), [2, 2 + 7.5 * math.log(2), np.inf])
    other = simkm.fixed_tail(TIME, EVENT, threshold=2, body="nelson_aalen")
    assert other.survival(9.5) == pytest.approx(math.exp(-1 / 8 - 2 / 7 - 1))


def test_a_tail_without_deaths_is_flat():
    fit = simkm.fixed_tail([1, 2, 3, 4], [1, 1, 0, 0], threshold=2.5)
    assert (fit.tail_mean, fit.survival(np.inf), fit.quantile(0.6)) == (np.inf, 0.5, np.inf)


def test_a_threshold_from_the_law_of_the_observed_times():
    scenario = Scenario(n=10, lifetime=Exponential(rate=1), censoring=Exponential(rate=3))
    settled = FixedTail(observed_quantile=0.5)._for_data(DataShape.of(scenario))
    assert settled.threshold == pytest.approx(math.log(2) / 4)


def test_when_every_start_is_rejected_the_fit_is_km():
    time, event = pbc("dpca")
    fit = simkm.adaptive_tail(time, event, critical_value=0, start=30)
    assert (fit.threshold, fit.tail_mean, fit.break_time, fit.rejected) == (None, None, None, True)
    assert fit.verdict.startswith("Every start is rejected")
    assert_array_equal(fit.survival(time + 99), simkm.kaplan_meier(time, event).survival(time + 99))
    assert_array_equal(fit.trajectories().k, [30, 45, 67, 100, 150])
    assert fit.plot_scan(Figure().subplots(1, 2))[1].texts[0].get_text().startswith("No expon")


def test_two_times_are_too_few_to_test():
    fit = simkm.adaptive_tail([1, 2], [1, 0], "auto")
    assert (fit.threshold, fit.rejected, fit.goodness_of_fit().pvalue) == (None, False, 1)
    assert fit.verdict.startswith("Too few times")


def test_the_whole_sample_is_used_only_when_nothing_is_rejected():
    time, event = pbc("dpca")
    fit = simkm.adaptive_tail(time, event, whole_sample=True)
    assert fit.survival(1000) == pytest.approx(math.exp(-1000 * event.sum() / time.sum()))
    assert simkm.adaptive_tail(*pbc("placebo"), 5.8, whole_sample=True).threshold == 3149


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"critical_value": -1}, "critical_value must be a number of 0 or more or 'auto', not -1"),
        ({"start": 2}, "start must be a whole number, 3 or more"),
        ({"start": 9}, r"start \(9\) must not exceed the sample size \(8\)"),
        ({"step": 0}, "step must be"),
        ({"delta1": 0.5}, "delta1 must be"),
        ({"restart_factor": 1}, "restart_factor must be"),
        ({"body": "cox"}, "'kaplan_meier' or 'nelson_aalen'"),
        ({"level": 0.01, "null_samples": 50}, "needs more null_samples"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        simkm.adaptive_tail(TIME, EVENT, **settings)


def null_block(censoring, rows=2000):
    time, event = plain.sample(np.random.default_rng(4), (rows, 50), censoring=censoring)
    return Block([Samples(time, event)], seed=(7,))


@pytest.mark.parametrize("censoring", [0.01, 0.5, 2])
def test_a_calibrated_critical_value_holds_its_level(censoring):
    estimator = AdaptiveTail(critical_value="auto", level=0.1, null_samples=39)
    rejected = estimator._fit(null_block(censoring)).selection.rejected
    assert stats.binomtest(int(rejected.sum()), rejected.size, 0.1).pvalue > 1e-4


def test_pvalues_are_uniform_under_an_exponential_law():
    pvalues = TailTest(null_samples=9)._fit(null_block(0.5)).pvalue
    assert stats.chisquare(np.bincount(np.rint(pvalues * 10).astype(int))[1:]).pvalue > 1e-4


def test_the_calibrated_value_is_the_quantile_under_the_true_censoring():
    rng = np.random.default_rng(5)
    null = Samples(*plain.sample(rng, (20_000, 200)))
    fit = simkm.adaptive_tail(*plain.sample(rng, 200), "auto", null_samples=19_999)
    statistics = TailTest()._fit(Block([null])).estimate
    assert np.mean(statistics > fit.critical_value) == pytest.approx(0.05, abs=0.009)


def test_the_calibrated_scan_rejects_exactly_when_the_pvalue_is_small():
    rng, verdicts = np.random.default_rng(6), []
    for seed in range(40):
        sample = plain.sample(rng, 80, shape=1.4)
        fit = simkm.adaptive_tail(*sample, "auto", null_samples=99, seed=seed)
        test = fit.goodness_of_fit(null_samples=99, seed=seed)
        assert test.statistic == pytest.approx(plain.Scan(*sample).statistic())
        assert fit.rejected == (test.pvalue <= 0.05)
        verdicts.append(fit.rejected)
    assert 0 < sum(verdicts) < 40
