"""Parametric models beside a plain likelihood that is built on SciPy's distributions."""

import numpy as np
import pytest
from reference import table
from scipy import integrate, optimize, stats

import simkm
from simkm.core.errors import InputError
from simkm.estimators import Curve
from simkm.inference.fitting.model_samples import Extras, ModelSamples
from simkm.inference.parametric.error_laws import LogGamma
from simkm.inference.parametric.full_likelihood import FullLikelihood

FAMILIES = ["exponential", "weibull", "log_logistic", "log_normal", "generalized_gamma"]
LUNG = table("lung")


def plain_law(family, location, log_scale=0.0, q=1.0):
    power, scale = np.exp(-log_scale), np.exp(location)
    if family == "generalized_gamma":
        return stats.gengamma, (q**-2, q * power, 0, scale * (q**2) ** (1 / (q * power)))
    if family == "log_normal":
        return stats.lognorm, (1 / power, 0, scale)
    return stats.fisk if family == "log_logistic" else stats.weibull_min, (power, 0, scale)


def plain_loglik(theta, family, time, event, x, entry=0.0, last_alive=None, cutoff=np.inf):
    if x is not None:
        theta = theta[0] + theta[1] * x, *theta[2:]
    law, parameters = plain_law(family, *theta)
    last_alive = time if last_alive is None else np.maximum(last_alive, entry)

    def between(lower, upper):
        return law.cdf(upper, *parameters) - law.cdf(lower, *parameters)

    died = np.where(last_alive == time, law.pdf(time, *parameters), between(last_alive, time))
    return np.log(np.where(event, died, between(time, cutoff)) / between(entry, cutoff)).sum()


def gradient(function, at, axes):
    """Derivatives along the rows of `axes`, by central differences."""
    return np.array([(function(at + 1e-3 * a) - function(at - 1e-3 * a)) / 2e-3 for a in axes])


def assert_is_the_peak(fit, **sample):
    """In standard errors from the estimate, the plain log-likelihood is -z'z / 2."""
    theta, axes = fit.summary().estimate.to_numpy(), np.linalg.cholesky(fit.covariance).T

    def loglik(at):
        return plain_loglik(at, fit.family, **sample)

    assert fit.loglik == pytest.approx(loglik(theta), rel=1e-10)
    np.testing.assert_allclose(gradient(loglik, theta, axes), 0, atol=1e-5)
    bend = gradient(lambda at: gradient(loglik, at, axes), theta, axes)
    np.testing.assert_allclose(bend, -np.eye(len(theta)), atol=2e-4)


def every_kind_of_subject(q, n=600):
    rng = np.random.default_rng(8)
    x = rng.normal(size=n)
    law, parameters = plain_law("generalized_gamma", 1 + 0.4 * x, -0.3, q)
    death = law.rvs(*parameters, random_state=rng)
    entry = rng.choice([0, 0.5, 1], n)
    cutoff, limit = rng.choice([9, np.inf], n), rng.choice([2, 5, 50], n)
    event, time = death <= limit, np.minimum(death, limit)
    visited = event & (rng.random(n) < 0.5)
    sample = {"event": event, "x": x, "entry": entry, "cutoff": cutoff}
    sample["time"] = np.where(visited, np.ceil(time), time)
    sample["last_alive"] = np.where(visited, np.floor(time), time)
    return {name: values[(death > entry) & (death <= cutoff)] for name, values in sample.items()}


@pytest.mark.parametrize(
    ("family", "q"),
    [*((family, 0.5) for family in FAMILIES), (FAMILIES[4], -0.8), (FAMILIES[4], 1.6)],
)
def test_all_censoring_and_truncation_at_once(family, q):
    sample = every_kind_of_subject(q)
    further = {name: sample[name] for name in ("entry", "last_alive", "cutoff")}
    fit = simkm.aft(sample["time"], sample["event"], sample["x"], family, **further)
    assert_is_the_peak(fit, **sample)


@pytest.mark.parametrize(
    ("name", "covariate", "family"),
    [
        ("aids", None, "weibull"),
        ("channing", "gender", "weibull"),
        ("channing", "gender", "log_normal"),
        ("lung", "age", "generalized_gamma"),
        ("veteran", "karno", "generalized_gamma"),
        ("bcdeter", "treat", "generalized_gamma"),
    ],
)
def test_public_data_that_survreg_cannot_fit(name, covariate, family):
    data = table(name).query("adult == 0") if name == "aids" else table(name)
    further = [key for key in ("entry", "last_alive", "cutoff") if key in data]
    fit = simkm.aft("time", "event", covariate, family, data=data, **{k: k for k in further})
    sample = {key: data[key].to_numpy() for key in ("time", "event", *further)}
    assert_is_the_peak(fit, x=data.get(covariate), **sample)


@pytest.mark.parametrize("q", [-3, -0.2, -0.0101, -0.0099, -1e-7, 0, 1e-4, 0.0099, 0.0101, 0.26, 8])
def test_the_log_gamma_tails_are_integrals_of_its_density(q):
    law = LogGamma.of(np.array([q], float))

    def mass(*span):
        with np.errstate(all="ignore"):
            density = lambda w: np.exp(law.log_density(np.array([w]))[0][0])  # noqa: E731
            return integrate.quad(density, *span, epsabs=0, epsrel=1e-12, limit=200)[0]

    hazard = np.array([1e-9, 0.1, 2, 20])
    with np.errstate(all="ignore"):
        w = law.at_hazard(hazard)
    # One tail is long, and the other ends abruptly.
    left, right = (40 * max(abs(q), 1) if side * q < 1 else 10 / abs(q) for side in (-1, 1))
    assert [mass(min(each, 0) - left, each) for each in w[:2]] == pytest.approx(
        -np.expm1(-hazard[:2]), rel=1e-9, abs=0
    )
    assert [mass(each, max(each, 0) + right) for each in w[2:]] == pytest.approx(
        np.exp(-hazard[2:]), rel=1e-9, abs=0
    )


def test_a_sample_that_is_symmetric_in_log_time_has_the_log_normal_shape():
    time = np.exp(stats.norm.ppf((np.arange(100) + 0.5) / 100))
    fit = simkm.aft(time, np.ones(100), family="generalized_gamma")
    assert (fit.coef[0], fit.scale, fit.shape) == pytest.approx(
        (0, np.log(time).std(), 0), abs=1e-8
    )
    # At q = 0, log f has the derivatives -w^3 / 6 and -w^4 / 12 - 1 / 6 in q.
    kurtosis = stats.kurtosis(np.log(time), fisher=False)
    assert fit.covariance[2, 2] == pytest.approx(1 / (100 * (kurtosis / 12 + 1 / 6 - 1 / 4)))


def test_exponential_with_late_entry_in_closed_form():
    fit = simkm.aft([4, 6, 9, 0.5], [1, 0, 1, 1], family="exponential", entry=[1, 2, 0, 0])
    assert (fit.coef[0], fit.se[0], fit.scale) == pytest.approx((np.log(16.5 / 3), 3**-0.5, 1))
    assert fit.loglik == pytest.approx(3 * np.log(3 / 16.5) - 3)
    assert fit.hazard([1, 1e12]) == pytest.approx([3 / 16.5] * 2)


def test_current_status_in_closed_form():
    # Three of ten are dead at the one inspection, so S(2) is 0.7.
    fit = simkm.aft([2] * 10, [1] * 3 + [0] * 7, family="exponential", last_alive=[0] * 10)
    assert (fit.survival(2), fit.standard_error(2)) == pytest.approx((0.7, 0.021**0.5))


@pytest.mark.parametrize("family", FAMILIES)
def test_without_covariates_the_fit_is_a_curve(family):
    fit, times = simkm.aft(LUNG.time, LUNG.event, None, family), np.array([10, 300, 1500.0])
    theta, axes = fit.summary().estimate.to_numpy(), np.linalg.cholesky(fit.covariance).T

    def plain(method, values, at=theta):
        law, parameters = plain_law(family, *at)
        return getattr(law, method)(values, *parameters)

    def error(function):
        return np.linalg.norm(gradient(function, theta, axes), axis=0)

    assert isinstance(fit, Curve)
    assert fit.survival(times) == pytest.approx(plain("sf", times))
    assert fit.cumulative_hazard(times) == pytest.approx(-plain("logsf", times))
    assert fit.hazard(times) == pytest.approx(plain("pdf", times) / plain("sf", times))
    se = fit.to_xarray(times).standard_error.values
    assert se == pytest.approx(error(lambda at: plain("sf", times, at)), rel=1e-5)
    lower, upper = fit.confidence_interval(300, 0.9, "linear")
    assert upper - lower == pytest.approx(2 * stats.norm.ppf(0.95) * se[1])

    p = np.array([1e-6, 0.5, 0.99])
    margin = np.exp(stats.norm.ppf(0.975) * error(lambda at: np.log(plain("ppf", p, at))))
    assert fit.quantile(p) == pytest.approx(plain("ppf", p))
    np.testing.assert_allclose(
        fit.quantile_interval(p), plain("ppf", p) * [1 / margin, margin], 1e-5
    )

    ends = [-1, 0, np.inf]
    np.testing.assert_array_equal(
        [fit.survival(ends), *fit.confidence_interval(ends)], [[1, 1, 0]] * 3
    )
    np.testing.assert_array_equal(
        [fit.quantile([0, 1]), *fit.quantile_interval([0, 1])], [[0, np.inf]] * 3
    )


@pytest.mark.parametrize(
    ("family", "form", "link", "ratios"),
    [
        ("exponential", "proportional_hazards", lambda s: -np.log(s), "hazard_ratios"),
        ("weibull", "proportional_hazards", lambda s: -np.log(s), "hazard_ratios"),
        ("log_logistic", "proportional_odds", lambda s: (1 - s) / s, "odds_ratios"),
    ],
)
def test_proportional_forms(family, form, link, ratios):
    fit = simkm.aft("time", "event", "sex", family, data=LUNG)
    theta, axes = fit.summary().estimate.to_numpy(), np.linalg.cholesky(fit.covariance).T

    def read_off_the_curves(at):
        def log_link(t, sex):
            law, parameters = plain_law(family, at[0] + at[1] * sex, *at[2:])
            return np.log(link(law.sf(t, *parameters)))

        base = log_link(1, 0)
        return np.array([base, log_link(1, 1) - base, np.log(log_link(np.e, 0) - base)])[: len(at)]

    summary = fit.summary(form=form)
    se = np.linalg.norm(gradient(read_off_the_curves, theta, axes), axis=0)
    np.testing.assert_allclose(
        [summary.estimate, summary.se], [read_off_the_curves(theta), se], 1e-6
    )
    for method, source in ((ratios, summary), ("time_ratios", fit.summary())):
        limits = np.exp(source.loc["sex", ["estimate", "lower", "upper"]])
        np.testing.assert_allclose(np.ravel(getattr(fit, method)()), limits)


@pytest.mark.parametrize(
    ("larger", "smaller", "df"),
    [
        ("weibull", "exponential", 1),
        ("generalized_gamma", "exponential", 2),
        ("generalized_gamma", "weibull", 1),
        ("generalized_gamma", "log_normal", 1),
    ],
)
def test_nested_families(larger, smaller, df):
    full, part = (simkm.aft("time", "event", "age + sex", f, data=LUNG) for f in (larger, smaller))
    ratio, test = 2 * (full.loglik - part.loglik), full.test_family(smaller)
    assert (test.statistic, test.df, test.pvalue) == pytest.approx(
        (ratio, df, stats.chi2.sf(ratio, df))
    )
    assert part.aic - full.aic == pytest.approx(ratio - 2 * df)


def test_wald_and_score_tests_of_the_exponential_family():
    fit = simkm.aft(LUNG.time, LUNG.event)
    wald = fit.summary().z["log_scale"] ** 2
    assert fit.test_family("exponential", method="wald").statistic == pytest.approx(wald)

    def loglik(at):
        return plain_loglik(at, "weibull", LUNG.time, LUNG.event, None)

    null, axes = np.array([np.log(LUNG.time.sum() / LUNG.event.sum()), 0]), np.eye(2) / 5
    score = gradient(loglik, null, axes)
    information = -gradient(lambda at: gradient(loglik, at, axes), null, axes)
    expected = score @ np.linalg.solve(information, score)
    assert fit.test_family("exponential", method="score").statistic == pytest.approx(expected, 1e-5)


def test_right_truncation_can_hide_how_long_lifetimes_are():
    with pytest.raises(InputError, match="no finite estimate for 'adult'"):
        simkm.aft("time", "event", "adult", cutoff="cutoff", data=table("aids"))


def test_a_censoring_at_time_zero_adds_nothing():
    fit, more = simkm.aft([1, 2, 4], [1, 1, 0]), simkm.aft([0, 1, 2, 4], [0, 1, 1, 0])
    assert (more.loglik, more.scale) == pytest.approx((fit.loglik, fit.scale))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"event": [0, 0, 0, 0]}, "no events"),
        ({"time": [0, 0, 0, 0], "event": [0, 0, 0, 0]}, "no events"),
        ({"time": [0, 2, 3, 4]}, "death at time 0"),
        ({"time": [2, 2, 2, 2]}, "for 'log_scale'"),
        ({"event": [0, 0, 0, 1]}, "for 'log_scale'"),
        ({"family": "generalized_gamma"}, "'shape'"),
        ({"last_alive": [0, 0, 0, 0], "event": [1, 1, 1, 1]}, "no finite estimate|no convergence"),
        ({"family": "gamma"}, "family must be"),
        ({"X": {"log_scale": [0, 1, 1, 0]}}, "rename that covariate"),
        ({"last_alive": [0, 3, 0, 0]}, r"last_alive\[1\] is 3"),
        ({"cutoff": [1, 2, 3, 4]}, r"cutoff\[2\] is 3"),
        ({"cutoff": [9, np.nan, 9, 9]}, r"cutoff\[1\] is NaN"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        simkm.aft(**{"time": [1, 2, 3, 4], "event": [1, 1, 0, 1]} | changes)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.hazard_ratios(), "log_normal has no proportional hazards"),
        (lambda fit: fit.summary(form="proportional_odds"), "no proportional odds"),
        (lambda fit: fit.test_family("weibull"), "compare them by AIC"),
        (lambda fit: fit.test(), "no covariates"),
    ],
)
def test_questions_that_a_fit_refuses(ask, message):
    with pytest.raises(InputError, match=message):
        ask(simkm.aft(LUNG.time, LUNG.event, family="log_normal"))


@pytest.mark.parametrize(
    ("family", "shapes"),
    [*((family, [0]) for family in FAMILIES[:4]), (FAMILIES[4], [-9, -1, 0, 0.004, 0.3, 2, 45])],
)
def test_the_kernels_for_right_censoring_equal_the_likelihood_of_intervals(family, shapes):
    rng = np.random.default_rng(3)
    time = np.exp(rng.normal(size=(1, 60))) * (np.arange(60) > 0)
    event, x = (rng.random((1, 60)) < 0.5) & (time > 0), rng.normal(size=(1, 60, 1))
    given = time, event, time * rng.choice([0, 1e-9, 0.5], 60), x
    endless = ModelSamples(*given)
    endless.extras = Extras(cutoff=np.full(time.shape, np.inf))
    fast, plain = (FullLikelihood(s, ["x"], family) for s in (ModelSamples(*given), endless))
    for q in shapes:
        # The scale keeps the law's abrupt end beyond the data.
        values = np.array([0.2, 0.3, np.log(max(abs(q), 1) * (4 if q < 0 else 0.7)), q])
        values = values[: len(fast.names)]

        def answer(likelihood, values=values):
            back = np.linalg.inv(likelihood.transform[0])
            point = likelihood.at((back @ values)[None], np.arange(1))
            return point.loglik[0], point.score[0] @ back, back.T @ point.information[0] @ back

        for ours, theirs, rtol in zip(
            answer(fast), answer(plain), (1e-11, 1e-7, 1e-6), strict=True
        ):
            np.testing.assert_allclose(ours, theirs, rtol, equal_nan=False)


@pytest.mark.parametrize("family", FAMILIES[:2])
def test_a_fit_in_the_form_of_proportional_hazards(family):
    plain = simkm.aft("time", "event", "sex", family, data=LUNG)
    fit = simkm.aft("time", "event", "sex", family, data=LUNG, form="proportional_hazards")
    assert fit.coef == pytest.approx(-plain.coef / plain.scale)
    assert fit.summary().equals(plain.summary(form="proportional_hazards"))
    assert fit.summary(form="accelerated_time").equals(plain.summary())
    assert fit.curve([1]).survival(200) == plain.curve([1]).survival(200)
    assert fit.test().statistic == pytest.approx(plain.test().statistic)

    def loglik(at):
        theta = np.append(-at[:2] * np.exp(-at[2:].sum()), -at[2:])
        return plain_loglik(theta, family, LUNG.time, LUNG.event, LUNG.sex)

    # That the log hazard ratio is -0.2, which is no linear hypothesis on log time.
    free = np.delete(fit.summary().estimate.to_numpy(), 1)
    best = optimize.minimize(
        lambda at: -loglik(np.insert(at, 1, -0.2)), free, method="Nelder-Mead", tol=1e-8
    )
    assert fit.test(value=-0.2).statistic == pytest.approx(2 * (fit.loglik + best.fun), rel=1e-6)
    null, axes = np.insert(best.x, 1, -0.2), np.linalg.cholesky(fit.covariance).T
    score = gradient(loglik, null, axes)
    information = -gradient(lambda at: gradient(loglik, at, axes), null, axes)
    expected = score @ np.linalg.solve(information, score)
    assert fit.test(value=-0.2, method="score").statistic == pytest.approx(expected, rel=1e-4)
