"""The Cox model in closed form, beside a plain second implementation, and when it cannot fit."""

import itertools

import numpy as np
import pandas as pd
import pytest
from reference import table
from scipy import optimize, special, stats

import simkm
from simkm.core.errors import InputError

TIES = ["efron", "breslow", "exact"]
LUNG = table("lung")


def plain_loglik(beta, time, event, x, entry, ties):
    predictor, total = x @ beta, 0.0
    for t in np.unique(time[event]):
        at_risk, dying = (entry < t) & (time >= t), event & (time == t)
        d = dying.sum()
        total += predictor[dying].sum()
        if ties == "exact":
            sets = itertools.combinations(predictor[at_risk], d)
            total -= special.logsumexp([sum(chosen) for chosen in sets])
            continue
        for h in range(d):
            weight = 1 - dying * (h / d if ties == "efron" else 0)
            total -= special.logsumexp(predictor[at_risk], b=weight[at_risk])
    return total


def test_three_subjects_in_closed_form():
    # L = 1 / (r + 2) * r / (r + 1), which peaks at r = sqrt(2).
    fit, r = simkm.cox([2, 3, 1], [1, 1, 1], [1, 0, 0]), 2**0.5
    assert fit.coef[0] == pytest.approx(np.log(r), rel=1e-12)
    assert fit.loglik == pytest.approx(np.log(r / (r + 1) / (r + 2)))
    assert fit.se[0] ** -2 == pytest.approx(2 * r / (r + 2) ** 2 + r / (r + 1) ** 2)
    jumps = [0, 1 / (r + 2), 1 / (r + 1), 1]
    assert fit.baseline().cumulative_hazard([0.5, 1, 2, 3]) == pytest.approx(np.cumsum(jumps))


@pytest.mark.parametrize("ties", TIES)
def test_huge_risks_that_come_and_go_leave_no_trace(ties):
    # The last to enter have exp(45) times the risk of the first.
    rng = np.random.default_rng(5)
    entry = np.repeat([0.0, 3, 6, 9], 8)
    x = rng.normal(size=(32, 1)) + 5 * entry[:, None]
    time = entry + np.minimum(np.ceil(4 * rng.exponential(np.exp(5 * entry - x[:, 0]))) / 2, 3)
    # One subject stays throughout, so the risk set is never empty.
    given = np.append(time, 20), np.append(time < entry + 3, False), np.vstack([x, [0]])
    entry = np.append(entry, 0)
    fit = simkm.cox(*given, ties, entry=entry)
    best = optimize.minimize_scalar(lambda b: -plain_loglik([b], *given, entry, ties), (0, 1))
    assert fit.coef[0] > 0.35
    assert (fit.coef[0], fit.loglik) == pytest.approx((best.x, -best.fun), rel=1e-6)
    around = [plain_loglik([best.x + step], *given, entry, ties) for step in (-1e-3, 0, 1e-3)]
    assert fit.se[0] ** -2 == pytest.approx(-np.diff(around, 2)[0] / 1e-6, rel=1e-5)


def test_an_outlier_whose_risk_cannot_be_squared_changes_nothing_by_dying_first():
    fit = simkm.cox(LUNG.time, LUNG.event, LUNG.ecog)
    more = simkm.cox([1, *LUNG.time], [1, *LUNG.event], [1000, *LUNG.ecog])
    assert (*more.coef, *more.se) == pytest.approx((*fit.coef, *fit.se))


@pytest.mark.parametrize("model", [simkm.cox, simkm.aft])
def test_units_and_origins_change_nothing_else(model):
    x, units = LUNG[["age", "sex"]].to_numpy(), np.array([1e-9, 1e9])
    fit, other = (
        model(LUNG.time, LUNG.event, x),
        model(LUNG.time * 1e-20, LUNG.event, (x + 1e6) * units),
    )
    np.testing.assert_allclose(other.coef[-2:] * units, fit.coef[-2:], rtol=1e-8)
    np.testing.assert_allclose(other.se[-2:] * units, fit.se[-2:], rtol=1e-8)
    assert other.test().statistic == pytest.approx(fit.test().statistic)


def test_contrasts_are_coefficients_of_a_recoded_model():
    fit = simkm.cox("time", "event", "age + sex + ecog", data=LUNG)
    recoded = simkm.cox("time", "event", "age + sex + I(sex + ecog)", data=LUNG)
    contrast = {"sex": 1, "ecog": -1}
    for method in ("likelihood_ratio", "wald", "score"):
        expected = pytest.approx(recoded.test("sex", value=-0.5, method=method).statistic)
        assert fit.test(contrast, value=-0.5, method=method).statistic == expected
        assert fit.test([0, 2, -2], value=-1, method=method).statistic == expected
    np.testing.assert_allclose(fit.hazard_ratios(contrast), recoded.hazard_ratios("sex"))


def test_a_null_value_other_than_zero():
    fit, value = simkm.cox("time", "event", ["age", "sex"], data=LUNG), np.array([0.01, -0.2])
    given = LUNG.time.to_numpy(), LUNG.event.to_numpy() == 1, LUNG[["age", "sex"]].to_numpy()
    ratio = 2 * (fit.loglik - plain_loglik(value, *given, 0, "efron"))
    test = fit.test(value=value)
    assert (test.statistic, test.df, test.pvalue) == pytest.approx((ratio, 2, np.exp(-ratio / 2)))
    wald = (fit.coef - value) @ np.linalg.solve(fit.covariance, fit.coef - value)
    assert fit.test(["age", "sex"], value=value, method="wald").statistic == pytest.approx(wald)


@pytest.mark.parametrize("ties", TIES)
def test_proportionality_is_the_score_test_of_x_times_t(ties):
    subjects = table("gehan").reset_index(names="id")
    visits = pd.concat(subjects.assign(at=t, drift=subjects.control * t) for t in (0, 100))
    rows = simkm.time_varying_rows(subjects, visits[["id", "at", "drift"]], between="linear")
    larger = simkm.cox("time", "event", "control + drift", ties, entry="entry", data=rows)
    test = simkm.cox("time", "event", "control", ties, data=subjects).test_proportionality(
        "identity"
    )
    assert test.statistic == pytest.approx(larger.test("drift", method="score").statistic)


def test_without_covariates_the_baseline_is_nelson_aalen():
    curve, times = simkm.cox(LUNG.time, LUNG.event, None).baseline(), [5, 100, 883]
    plain = simkm.nelson_aalen(LUNG.time, LUNG.event)
    assert curve.cumulative_hazard(times) == pytest.approx(plain.cumulative_hazard(times))
    assert curve.variance(times) == pytest.approx(plain.variance(times))


@pytest.mark.parametrize("model", [simkm.cox, simkm.aft])
def test_bootstrap_limits_are_near_those_of_the_delta_method(model):
    curve = model("time", "event", "age + sex", data=LUNG).curve({"age": 70, "sex": 2})
    limits = curve.confidence_interval(300, method="bootstrap", resamples=400)
    assert limits == pytest.approx(curve.confidence_interval(300), abs=0.025)


@pytest.mark.parametrize("criterion", ["likelihood_ratio", "wald", "score"])
@pytest.mark.parametrize("direction", ["forward", "backward"])
def test_selection_follows_the_pvalues_of_single_fits(direction, criterion):
    data, terms = table("veteran"), ["trt", "celltype", "karno", "age"]
    adding, steps = direction == "forward", []
    kept = [] if adding else terms.copy()

    def pvalue(term):
        fit = simkm.cox("time", "event", " + ".join({*kept, term}), data=data)
        return fit.test(term, method=criterion).pvalue

    while True:
        candidates = {term: pvalue(term) for term in terms if (term in kept) != adding}
        term = (min if adding else max)(candidates, key=candidates.get)
        if (candidates[term] < 0.05) != adding:
            break
        steps.append((term, pytest.approx(candidates[term])))
        kept.append(term) if adding else kept.remove(term)
    found = simkm.select_cox(
        "time", "event", " + ".join(terms), direction=direction, criterion=criterion, data=data
    )
    assert [(step.term, step.pvalue) for step in found.steps] == steps
    assert found.terms == ("celltype", "karno")
    subject, direct = (
        {"celltype": "large", "karno": 50},
        simkm.cox("time", "event", "celltype + karno", data=data),
    )
    assert found.fit.curve(subject).survival(90) == pytest.approx(
        direct.curve(subject).survival(90)
    )


def test_stepwise_drops_a_proxy_once_its_parts_are_in():
    rng = np.random.default_rng(0)
    a, b, noise = rng.normal(size=(3, 400))
    given = (
        rng.exponential(np.exp(-a - b)),
        np.ones(400),
        {"a": a, "b": b, "proxy": a + b + noise / 2},
    )
    found = simkm.select_cox(*given)
    assert [found.steps[i][:2] for i in (0, -1)] == [("add", "proxy"), ("drop", "proxy")]
    assert found.terms == ("a", "b")
    assert simkm.select_cox(*given, direction="forward").terms == ("a", "b", "proxy")


@pytest.mark.parametrize(
    "fit",
    [
        *(lambda *given, ties=ties: simkm.cox(*given, ties) for ties in TIES),
        *(
            lambda *given, family=family: simkm.aft(*given, family)
            for family in (
                "exponential",
                "weibull",
                "log_logistic",
                "log_normal",
                "generalized_gamma",
            )
        ),
    ],
)
@pytest.mark.parametrize(
    ("column", "message"),
    [
        ((LUNG.event == 0) & (LUNG.index % 2 == 0), r"for 'bad': .*\(separation\)"),
        (2 * LUNG.age + 1, "'age' and 'bad' are collinear"),
        (0 * LUNG.age + 0.1, "'bad' does not vary"),
    ],
    ids=["separation", "collinear", "constant"],
)
def test_a_covariate_that_cannot_be_estimated_is_named(fit, column, message):
    with pytest.raises(InputError, match=message):
        fit(LUNG.time, LUNG.event, {"age": LUNG.age, "bad": column, "sex": LUNG.sex})


@pytest.mark.parametrize("n", [6, 300])
def test_a_covariate_that_orders_the_deaths_has_no_estimate(n):
    time = np.arange(1.0, n + 1)
    with pytest.raises(InputError, match=r"for 'rank': .*\(separation\)"):
        simkm.cox(time, np.ones(n), {"rank": -time})


def test_separation_by_a_sum_names_both_covariates():
    spared = (LUNG.event == 0) & (LUNG.index % 2 == 0)
    with pytest.raises(InputError, match="for 'a' and 'b':"):
        simkm.cox(LUNG.time, LUNG.event, {"a": LUNG.sex + spared, "age": LUNG.age, "b": -LUNG.sex})


def test_a_large_but_finite_estimate_is_no_separation():
    # Only the first pair is in the wrong order.
    time, x = np.arange(1.0, 21), -np.array([1.0, 0, *range(2, 20)])[:, None]
    given = time, np.ones(20, bool), x
    best = optimize.minimize_scalar(lambda b: -plain_loglik([b], *given, 0, "efron"), (0, 1))
    assert simkm.cox(*given).coef[0] == pytest.approx(best.x)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"event": 0 * LUNG.event}, "no events"),
        ({"X": "sex", "strata": "sex"}, "'sex' does not vary among those at risk"),
        ({"X": ["agee"]}, "did you mean 'age'"),
        ({"X": "agee"}, "cannot apply the formula"),
        ({"X": "time ~ age"}, "only the right side"),
        ({"X": "age - 1"}, "keep its intercept"),
        ({"X": "np.log(ecog)"}, "must be finite"),
        ({"X": LUNG.age.where(LUNG.index != 3)}, r"age\[3\] is NaN"),
        ({"X": LUNG.sex.map({1: "m", 2: "f"})}, "sex is categorical"),
        ({"X": np.ones((3, 227))}, "must have 227 rows"),
        ({"X": 3}, "must have 227 rows"),
        ({"X": ["age", "age"]}, "two covariates are named 'age'"),
        ({"data": None}, "data= must give the table"),
        ({"ties": "discrete"}, "ties must be"),
        ({"entry": "time"}, "must come before its time"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        simkm.cox(**{"time": "time", "event": "event", "X": "age", "data": LUNG} | changes)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.test("karn"), "did you mean 'karno'"),
        (lambda fit: fit.test(["karno", "karno"]), "follows from the others"),
        (lambda fit: fit.test([1, 0]), "one weight for each"),
        (lambda fit: fit.test("celltype", value=[1, 2]), "one number or 3"),
        (lambda fit: fit.curve({"karno": 1, "celltype": "large"}), "no stratum is None"),
        (lambda fit: fit.curve({"karno": 1, "celltype": "huge"}, stratum=1), "cannot apply"),
        (lambda fit: fit.curve([1], stratum=1), "one value for each"),
        (lambda fit: fit.curve([-1e6, 0, 0, 0], stratum=1), "overflows"),
        (lambda fit: fit.test_proportionality().plot(), "name a coefficient"),
    ],
)
def test_questions_that_a_fit_refuses(ask, message):
    fit = simkm.cox("time", "event", "karno + celltype", strata="trt", data=table("veteran"))
    with pytest.raises(InputError, match=message):
        ask(fit)


def test_summary_and_repr():
    fit = simkm.cox("time", "event", "control", data=table("gehan"))
    b, se, z = fit.coef[0], fit.se[0], stats.norm.ppf(0.95)
    row = [b, se, b - z * se, b + z * se, b / se, 2 * stats.norm.sf(b / se)]
    assert fit.summary(0.9).loc["control"].tolist() == pytest.approx(row)
    assert repr(fit).splitlines()[-1].split()[:3] == ["control", "1.572", "0.4124"]


def test_a_polars_frame_with_counts_and_crossed_strata_is_its_repeated_rows():
    polars = pytest.importorskip("polars")
    data = LUNG.assign(count=np.arange(len(LUNG)) % 3, old=LUNG.age > 60)
    given = {"data": polars.DataFrame(data.to_dict("list")), "counts": "count"}
    rows = data.loc[data.index.repeat(data["count"])]
    fit = simkm.cox("time", "event", ["ecog"], strata=["sex", "old"], **given)
    plain = simkm.cox(rows.time, rows.event, rows.ecog, strata=2 * rows.sex + rows.old)
    assert fit.curve([1], stratum=(2, True)).confidence_interval(200) == pytest.approx(
        plain.curve([1], stratum=5).confidence_interval(200)
    )
    for model in (simkm.aft, lambda *x, **more: simkm.select_cox(*x, **more).fit):
        found, expected = (
            model("time", "event", "age + ecog", **x) for x in (given, {"data": rows})
        )
        assert found.coef == pytest.approx(expected.coef)
