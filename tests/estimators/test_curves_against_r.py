"""Kaplan-Meier, Nelson-Aalen and Fleming-Harrington beside R's survfit."""

import numpy as np
import pytest
from reference import assert_agrees, cases, table

import simkm

every_curve = cases("curves")
every_method = pytest.mark.parametrize(
    ("ours", "theirs"), [("log-log", "log-log"), ("log", "log"), ("linear", "plain")]
)


def fitted(estimator, case, **options):
    data = table(case["data"])
    return estimator(data.time, data.event, entry=data.get("entry"), **options)


def reached(quantiles):
    """R has NA for a level that is never reached, where we have infinity."""
    return np.nan_to_num(np.array(quantiles, float), nan=np.inf)


@every_curve
def test_kaplan_meier_with_greenwood(case):
    km = fitted(simkm.kaplan_meier, case)
    assert_agrees(km.survival(case["times"]), case["survival"])
    assert_agrees(km.standard_error(case["times"]), case["se"])
    assert km.at_risk(case["times"]).tolist() == case["at_risk"]
    assert_agrees(km.confidence_interval(case["times"], 0.9), case["limits_90"])


@every_curve
def test_conditional_survival(case):
    km, times = fitted(simkm.kaplan_meier, case, given=case["given"]), case["times"][2:]
    assert_agrees([km.survival(times), km.standard_error(times)], case["conditional"])


@every_curve
def test_nelson_aalen_and_fleming_harrington(case):
    hazard, curve = fitted(simkm.nelson_aalen, case), fitted(simkm.fleming_harrington, case)
    assert_agrees(hazard.cumulative_hazard(case["times"]), case["hazard"])
    assert_agrees(np.sqrt(hazard.variance(case["times"])), case["hazard_se"])
    assert_agrees(curve.survival(case["times"]), case["fh_survival"])
    assert_agrees(curve.standard_error(case["times"]), case["fh_se"])


@every_curve
@every_method
def test_pointwise_limits(case, ours, theirs):
    for estimator, key in ((simkm.kaplan_meier, "limits"), (simkm.fleming_harrington, "fh_limits")):
        limits = fitted(estimator, case).confidence_interval(case["times"], method=ours)
        assert_agrees(limits, case[key][theirs])


@every_curve
@every_method
def test_quantiles_with_limits(case, ours, theirs):
    km = fitted(simkm.kaplan_meier, case)
    # Where the curve stays at exactly 1 - p, R takes the middle of that plateau.
    start, end = km.quantile(case["p"]), km.quantile(np.add(case["p"], 1e-7))
    assert_agrees((start + end) / 2, reached(case["quantiles"]))
    limits = km.quantile_interval(case["p"], method=ours)
    assert_agrees(limits, reached(case["quantile_limits"][theirs]))


@every_curve
def test_restricted_mean(case):
    km = fitted(simkm.kaplan_meier, case)
    for tau, *theirs in case["means"]:
        mean = km.restricted_mean(tau)
        assert_agrees([mean.estimate, mean.se], theirs)


def test_median_on_a_plateau_is_its_start():
    assert simkm.kaplan_meier([1, 2, 4, 8], [1, 1, 1, 1]).median == 2
