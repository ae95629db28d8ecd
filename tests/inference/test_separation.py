"""Where an estimate is infinite, a study still counts the tests that are defined."""

import numpy as np
import pytest
from scipy import stats

import simkm
from simkm.inference import Aft, Cox, CoxSelection
from simkm.lifetimes import BinaryCovariate, Weibull
from simkm.lifetimes.designs.scenario import Scenario
from simkm.parts.source import DataShape
from simkm.samples.block import Block, Samples, generator

SCENARIO = Scenario(
    n=20,
    lifetime=Weibull(shape=1.5, scale=1),
    censored=0.6,
    covariates={"x": BinaryCovariate(coefficient=-2.5)},
)
# Nobody with x = 1 dies. In the second row x is constant, and in the third nobody dies at all.
EVENT, X = np.array([1, 0, 1, 1, 0, 1, 0, 1, 0, 0]), np.array([0, 1, 0, 0, 1, 0, 0, 0, 1, 1.0])
ROWS = Samples(
    np.tile(np.arange(1.0, 11), (3, 1)),
    np.array([EVENT, EVENT, 0 * EVENT], bool),
    covariates=np.array([X, 0 * X, X])[:, :, None],
)


@pytest.mark.parametrize(
    ("subject", "statistic"),
    [
        # R's coxph and survreg, left to iterate towards infinity.
        (Cox(), 6.299765901),
        (Cox(test="score"), 4.362253093),
        (Cox(test="wald"), np.nan),
        (Aft(family="exponential"), 6.400373545),
        (Aft(), 7.289871591),
        (Aft(form="proportional_hazards"), 7.289871591),
        (Aft(family="log_normal"), 6.55847357),
        (Aft(family="log_logistic"), 6.506974185),
        (Aft(test="wald"), np.nan),
    ],
)
def test_a_separated_sample_has_a_test_and_no_estimate(subject, statistic):
    found = subject._for_data(DataShape.of(SCENARIO))._fit(Block([ROWS]))
    expected = [stats.chi2.sf(statistic, 1), np.nan, np.nan]
    assert found.pvalue == pytest.approx(expected, rel=1e-6, nan_ok=True)
    assert np.isnan(found.estimate).all()
    assert "separation" in found.failures()[0]


def test_a_covariate_that_orders_all_deaths_has_the_likelihood_one():
    x = np.sort(np.random.default_rng(1).normal(size=8))[None, :, None]
    rows = Samples(np.arange(1.0, 9)[None], np.ones((1, 8), bool), covariates=x)
    pvalue = Cox()._for_data(DataShape.of(SCENARIO))._fit(Block([rows])).pvalue
    assert pvalue == pytest.approx([stats.chi2.sf(2 * np.log(40320), 1)], rel=1e-5)


def test_the_score_test_is_the_log_rank_test_separated_or_not():
    block = Block(SCENARIO.draw(generator(1), 40))
    found, rows = Cox(test="score")._for_data(DataShape.of(SCENARIO))._fit(block), block.target
    assert len(found.failures()) > 10
    plain = [
        simkm.logrank(*x).pvalue
        for x in zip(rows.time, rows.event, rows.covariates[..., 0], strict=True)
    ]
    assert found.pvalue == pytest.approx(plain)


def test_selection_takes_a_covariate_that_separates():
    block = Block(SCENARIO.draw(generator(1), 40))
    found = CoxSelection()._for_data(DataShape.of(SCENARIO))._fit(block)
    significant = Cox()._for_data(DataShape.of(SCENARIO))._fit(block).pvalue < 0.05
    assert not found.failures()
    np.testing.assert_array_equal(found.diagnostics()["selected"][:, 0], significant)
