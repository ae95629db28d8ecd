"""Offsets, outliers and near-collinear columns cost the models no digits and cause no refusals."""

import numpy as np
import pytest
from reference import table

import simkm
from simkm.core.errors import InputError
from simkm.inference.cox import partial_likelihood

TIES = ["efron", "breslow", "exact"]
FAMILIES = ["exponential", "weibull", "log_logistic", "log_normal", "generalized_gamma"]
LUNG = table("lung")
YEAR = 1978.0 + LUNG.age % 16


def numbers(fit):
    return [*fit.coef, *fit.se, fit.loglik]


@pytest.mark.parametrize("offset", [0, 9e7, 1e14])
def test_the_interval_of_a_median_far_from_the_origin(offset):
    data = table("aft_offset")
    curve = simkm.aft(data.time, data.event, data.x + offset).curve([data.x[0] + offset])
    # R's survreg, with x centred.
    assert curve.quantile_interval(0.5) == pytest.approx((1.79513, 7.96293), abs=5e-6)


def test_proportionality_where_x_and_its_drift_are_nearly_collinear():
    fit = simkm.cox(
        "time", "event", ["x1"], "breslow", entry="entry", data=table("proportionality")
    )
    # R's cox.zph, with x1 centred and scaled.
    assert fit.test_proportionality("identity").statistic == pytest.approx(0.2425071874, rel=1e-8)


@pytest.mark.parametrize("outlier", [9999, -1e140])
def test_a_subject_who_is_never_at_risk_changes_nothing(outlier):
    data = table("outlier_never_at_risk").replace({"x": {9999: outlier}})
    fit = simkm.cox("time", "event", ["x"], data=data)
    # R's coxph.
    assert (*fit.coef, *fit.se) == pytest.approx((0.16161986, 0.0497401), rel=1e-6)


def test_nor_does_one_between_two_deaths_or_in_a_stratum_without_any():
    fit, n = simkm.cox(LUNG.time, LUNG.event, LUNG.age), len(LUNG)
    more = simkm.cox(
        [*LUNG.time, 100.2, 500],
        [*LUNG.event, 0, 0],
        [*LUNG.age, 1e30, -1e30],
        entry=[0] * n + [100.1, 0],
        strata=[0] * n + [0, 1],
    )
    assert numbers(more) == pytest.approx(numbers(fit), rel=1e-9)


@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize(("time", "event", "ecog"), [(1, 1, 2e3), (1, 1, 1e6), (2000, 0, -1e6)])
def test_a_linear_predictor_whose_exponential_is_out_of_range(ties, time, event, ecog):
    """To die first at an enormous risk, or to survive at none, is certain and so says nothing."""
    x = LUNG[["ecog", "sex"]].to_numpy()
    fit = simkm.cox(LUNG.time, LUNG.event, x, ties)
    more = simkm.cox([time, *LUNG.time], [event, *LUNG.event], np.vstack([[ecog, 1], x]), ties)
    assert numbers(more) == pytest.approx(numbers(fit), rel=1e-6)
    ours, theirs = (each.curve([1, 2]).confidence_interval(300) for each in (more, fit))
    assert ours == pytest.approx(theirs, rel=1e-6)


@pytest.mark.parametrize("ties", TIES)
def test_a_shift_that_all_at_risk_share_changes_nothing(ties):
    """Follow-up is cut at day 300, and after it everyone's x is 10,000 higher."""
    late = LUNG[LUNG.time > 300]
    fit = simkm.cox(LUNG.time, LUNG.event, LUNG.ecog, ties)
    cut = simkm.cox(
        [*LUNG.time.clip(upper=300), *late.time],
        [*(LUNG.event * (LUNG.time <= 300)), *late.event],
        [*LUNG.ecog, *(late.ecog + 1e4)],
        ties,
        entry=[0] * len(LUNG) + [300] * len(late),
    )
    assert numbers(cut) == pytest.approx(numbers(fit), rel=1e-8)


@pytest.mark.parametrize("ties", TIES)
def test_sums_in_logarithms_equal_the_plain_ones(ties, monkeypatch):
    def answers():
        fit = simkm.cox(
            "time", "event", ["age", "transplant"], ties, "surgery", "entry", data=table("heart")
        )
        curve, check = fit.curve([1, 1], stratum=0, baseline="efron"), fit.test_proportionality()
        return [*numbers(fit), curve.variance(100), check.statistic, *check.residuals.ravel()]

    plain = answers()
    monkeypatch.setattr(partial_likelihood, "_WIDEST_WITH_ENTRY", -1.0)
    assert answers() == pytest.approx(plain, rel=1e-9)


def test_each_stratum_may_have_its_own_offset():
    def answers(offset):
        fit = simkm.cox(LUNG.time, LUNG.event, LUNG.age + offset * LUNG.sex, strata=LUNG.sex)
        return [*numbers(fit), *fit.curve([60 + 2 * offset], stratum=2).confidence_interval(300)]

    assert answers(1e12) == pytest.approx(answers(0), rel=1e-10)


@pytest.mark.parametrize("model", [simkm.cox, simkm.aft])
def test_a_raw_cubic_in_calendar_years_is_the_centred_one(model):
    def answers(origin):
        fit = model(LUNG.time, LUNG.event, {f"y{k}": (YEAR - origin) ** k for k in (1, 2, 3)})
        curve = fit.curve([(1990.0 - origin) ** k for k in (1, 2, 3)])
        tests = [fit.test(of, method=m) for of in (None, "y3") for m in ("wald", "score")]
        tests += [fit.test(["y2", "y3"])]
        if model is simkm.cox:
            check = fit.test_proportionality()
            tests += [check, check.terms["y1"]]
        last = fit.coef[-1], fit.se[-1], fit.loglik
        return [*last, *curve.confidence_interval(300), *(test.statistic for test in tests)]

    assert answers(0) == pytest.approx(answers(1985), rel=1e-7)


def test_selection_among_raw_powers():
    powers = {f"y{k}": YEAR**k for k in (1, 2, 3)}
    found = simkm.select_cox(LUNG.time, LUNG.event, powers, direction="backward", alpha=1e-9)
    first, fit = found.steps[0], simkm.cox(LUNG.time, LUNG.event, powers)
    assert first.statistic == pytest.approx(fit.test(first.term).statistic, rel=1e-6)


@pytest.mark.parametrize("model", [simkm.cox, simkm.aft])
@pytest.mark.parametrize("offset", [0, 1e3, 1e8])
def test_columns_that_are_collinear_but_for_rounding_are_still_refused(model, offset):
    a, b = LUNG.age / 7 + offset, LUNG.sex / 3
    with pytest.raises(InputError, match="'a', 'b' and 'c' are collinear"):
        model(LUNG.time, LUNG.event, {"a": a, "b": b, "ecog": LUNG.ecog, "c": 0.1 * a - b})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", [None, *FAMILIES])
def test_order_offsets_units_and_counts_change_nothing(family, seed):
    rng = np.random.default_rng(seed)
    x, counts = rng.integers(4, size=(150, 2)), rng.integers(3, size=150)
    time, event = np.ceil(20 * rng.gamma(2, np.exp(0.2 * x[:, 0]))), rng.random(150) < 0.8
    entry = np.floor(time * rng.choice([0, 0.2], 150))

    def answers(rows, unit=1.0, offset=0.0, size=1.0, **more):
        given = time[rows] * unit, event[rows], (x[rows] + offset) * size
        more["entry"] = entry[rows] * unit
        fit = simkm.aft(*given, family, **more) if family else simkm.cox(*given, **more)
        limits = fit.curve((np.ones(2) + offset) * size).confidence_interval(30 * unit)
        return [*fit.coef[-2:] * size, *fit.se[-2:] * size, *limits, fit.test().statistic]

    order = rng.permutation(150)
    offset, size = np.round(10 ** rng.uniform(3, 12, 2)), 2.0 ** rng.integers(-60, 60, 2)
    moved = answers(order, 10 ** rng.uniform(-20, 20), offset, size, counts=counts[order])
    assert moved == pytest.approx(answers(np.repeat(np.arange(150), counts)), rel=1e-7)


def test_the_spellings_of_r():
    for theirs, ours in (("loglogistic", "log_logistic"), ("lognormal", "log_normal")):
        assert simkm.aft(LUNG.time, LUNG.event, family=theirs).family == ours
        assert simkm.inference.Parametric(family=theirs) == simkm.inference.Parametric(family=ours)
    assert simkm.inference.Aft(family="gengamma", nested="lognormal").nested == "log_normal"
