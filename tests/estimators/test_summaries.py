"""Restricted means and quantiles as the subjects of a study."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import simkm
from simkm.estimators import Quantile, RestrictedMean, SmoothedKM
from simkm.lifetimes import Exponential, Uniform
from simkm.lifetimes.designs.scenario import Scenario
from simkm.parts.source import DataShape
from simkm.samples.block import Block, generator
from simkm.samples.columns import Columns

SCENARIO = Scenario(n=300, lifetime=Exponential(rate=1), censoring=Uniform(high=5))


@pytest.mark.parametrize(
    ("estimator", "truth"),
    [
        (RestrictedMean(tau=2), {"restricted_mean": 1 - math.exp(-2)}),
        (RestrictedMean(tau=2, after=0.5), {"mean_residual_life": 1 - math.exp(-1.5)}),
        (Quantile(p=0.5), {"quantile_0.5": math.log(2)}),
    ],
    ids=repr,
)
def test_intervals_cover_the_truth(estimator, truth):
    assert estimator._truth(SCENARIO) == pytest.approx(truth)
    lower, upper = estimator._fit(Block(SCENARIO.draw(generator(1), 3000))).limits(0.9)
    (value,) = truth.values()
    assert np.mean((lower <= value) & (value <= upper)) == pytest.approx(0.9, abs=4 * 0.0055)


def test_rows_equal_single_fits():
    (samples,) = SCENARIO.draw(generator(2), 3)
    fits = list(map(simkm.kaplan_meier, samples.time, samples.event))
    means = RestrictedMean(tau=2, after=1)._fit(Block([samples]))
    expected = [fit.mean_residual_life(1, 2) for fit in fits]
    assert_allclose(np.hstack([means.estimate, means.se]), [(x.estimate, x.se) for x in expected])
    quantiles = Quantile(p=[0.2, 0.7])._fit(Block([samples]))
    assert_allclose(quantiles.estimate, [fit.quantile([0.2, 0.7]) for fit in fits])


def test_there_is_no_residual_life_when_nobody_is_left():
    block = Block([Columns([1, 2], [1, 0]).samples])
    assert np.isnan(RestrictedMean(tau=5, after=2)._fit(block).estimate).all()


def test_late_entry_is_refused_by_estimators_that_would_ignore_it():
    with pytest.raises(ValueError, match="smoothed_km cannot handle late entry"):
        SmoothedKM()._for_data(DataShape.of(SCENARIO._replace(entry=Uniform(high=1))))


def test_the_median_of_an_even_sample_by_each_rule():
    block = Block([Columns([1, 2, 4, 8], [1, 1, 1, 1]).samples])
    medians = [Quantile(rule=rule)._fit(block).estimate.item() for rule in ("first", "midpoint")]
    assert medians == [2, 3]
