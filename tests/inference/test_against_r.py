"""Log-rank tests, Cox models and parametric models beside R's survival."""

import numpy as np
import pytest
from reference import EXPECTED, assert_agrees, cases, table
from scipy import stats

import simkm
from simkm.lifetimes import Weibull

every_cox = cases("cox", "ties", "strata")
# R has neither curves nor cox.zph for the exact likelihood.
approximate_cox = cases("cox", "ties", "strata", where=lambda case: case["ties"] != "exact")
every_aft = cases("aft", "family")


def logrank(case, **options):
    data = table(case["data"])
    group, strata = data[case["group"]], data.get(case.get("strata"))
    return simkm.logrank(data.time, data.event, group, strata, entry=data.get("entry"), **options)


def cox(case):
    data, formula = table(case["data"]), " + ".join(case["terms"])
    return simkm.cox(
        "time", "event", formula, case["ties"], case["strata"], data.get("entry"), data=data
    )


def aft(case):
    data, formula = table(case["data"]), " + ".join(case["terms"]) or None
    return simkm.aft(
        "time", "event", formula, case["family"], last_alive=data.get("last_alive"), data=data
    )


@cases("logrank", "group", "strata", "rho")
def test_logrank(case):
    rho = case["rho"]
    test = logrank(case, weights="fleming_harrington", p=rho) if rho else logrank(case)
    assert_agrees(test.statistic, case["statistic"])
    assert_agrees(test.pvalue, stats.chi2.sf(case["statistic"], len(case["observed"]) - 1))
    assert_agrees(test.excess, np.subtract(case["observed"], case["expected"]))
    assert_agrees(test.covariance, case["covariance"])
    if not rho:
        assert_agrees([test.observed, test.expected], [case["observed"], case["expected"]])


@cases("logrank", "group", "strata", where=lambda case: case["rho"] == 0)
def test_trend_from_the_sums_of_survdiff(case):
    scores = np.arange(len(case["observed"])) ** 2.0
    excess = scores @ np.subtract(case["observed"], case["expected"])
    z = excess / np.sqrt(scores @ case["covariance"] @ scores)
    test = logrank(case, scores=scores, alternative="greater")
    assert_agrees([test.z, test.pvalue, test.df], [z, stats.norm.sf(z), 1])


@cases("late_logrank")
def test_logrank_with_late_entry(case):
    assert_agrees(logrank(case).statistic, case["statistic"])


@cases("one_sample")
def test_one_sample_logrank(case):
    data, reference = table(case["data"]), Weibull(shape=case["shape"], scale=case["scale"])
    test = simkm.one_sample_logrank(data.time, data.event, reference)
    for name in ("statistic", "observed", "expected"):
        assert_agrees(getattr(test, name), case[name])


@every_cox
def test_cox_estimates_and_tests(case):
    fit = cox(case)
    for name in ("coef", "covariance", "loglik", "aic"):
        assert_agrees(getattr(fit, name), case[name])
    assert_agrees(fit.se, np.sqrt(np.diag(case["covariance"])))
    assert_agrees(fit.hazard_ratios(level=0.9), case["ratios"])
    for method, statistic in case["overall"].items():
        assert_agrees(fit.test(method=method).statistic, statistic)
    for method, statistic in case["last_term"].items():
        assert_agrees(fit.test(case["terms"][-1], method=method).statistic, statistic)


@approximate_cox
def test_cox_curves(case):
    fit, times = cox(case), case["times"]
    baseline = fit.baseline(stratum=case["stratum"], baseline=case["ties"])
    assert_agrees(baseline.cumulative_hazard(times), case["baseline"])
    for rule, theirs in case["curves"].items():
        curve = fit.curve(case["subject"], stratum=case["stratum"], baseline=rule)
        assert_agrees(curve.survival(times), theirs["survival"])
        assert_agrees(curve.standard_error(times), theirs["se"])
        assert_agrees(curve.confidence_interval(times), theirs["limits"])


@approximate_cox
def test_proportionality_is_cox_zph(case):
    fit = cox(case)
    for transform, theirs in case["zph"].items():
        test = fit.test_proportionality(transform)
        assert_agrees([each.statistic for each in (*test.terms.values(), test)], theirs)
    assert_agrees(np.quantile(test.residuals, np.linspace(0, 1, 5), 0), case["residual_quantiles"])


@cases("selection", "direction", "from_all")
def test_selection_by_aic_is_step(case):
    both_ways = "backward_stepwise" if case["from_all"] else "stepwise"
    found = simkm.select_cox(
        "time",
        "event",
        " + ".join(case["terms"]),
        direction=both_ways if case["direction"] == "both" else case["direction"],
        criterion="aic",
        penalty=case["penalty"],
        data=table(case["data"]),
    )
    ours = [("+" if s.action == "add" else "-", set(s.term.split(":"))) for s in found.steps]
    assert ours == [(step[0], set(step[2:].split(":"))) for step in case["steps"]]
    assert_agrees(found.fit.loglik, case["loglik"])


@pytest.mark.parametrize(
    ("between", "measured"), [("step", ["bili", "platelet"]), ("linear", ["bili"])]
)
def test_time_varying_rows_fit_as_tmerge_and_tt(between, measured):
    subjects, visits = table("pbc_subjects"), table("pbc_visits")[["id", "at", *measured]]
    lacking = visits.id[(visits["at"] == 0) & visits.isna().any(axis=1)]
    subjects, visits = (each[~each.id.isin(lacking)] for each in (subjects, visits))
    rows = simkm.time_varying_rows(subjects, visits.sample(frac=1, random_state=0), between=between)
    fit = simkm.cox("time", "event", ["age", *measured], entry="entry", data=rows)
    for name, theirs in EXPECTED["time_varying"][between].items():
        assert_agrees(getattr(fit, name), theirs)


@every_aft
def test_aft_is_survreg(case):
    fit = aft(case)
    for name in ("coef", "scale", "loglik", "aic"):
        assert_agrees(getattr(fit, name), case[name])
    se = np.sqrt(np.diag(case["covariance"]))
    assert_agrees(fit.summary().se, se)
    # A correlation near zero has no relative accuracy.
    assert np.abs((fit.covariance - case["covariance"]) / np.outer(se, se)).max() < 1e-7
    if case["terms"]:
        assert_agrees(fit.test().statistic, case["likelihood_ratio"])


@every_aft
def test_aft_predictions(case):
    curve, p = aft(case).curve(case["subject"]), np.array(case["p"])
    quantiles = np.exp(case["log_quantiles"])
    margin = np.exp(stats.norm.ppf(0.975) * np.array(case["log_quantile_se"]))
    assert_agrees(curve.quantile(p), quantiles)
    assert_agrees(curve.survival(quantiles), 1 - p)
    assert_agrees(curve.quantile_interval(p), [quantiles / margin, quantiles * margin])
