"""A study's variables against single fits to the same replicates, summed up plainly."""

import numpy as np
import pytest
from scipy import stats

import simkm

WEIBULL = {"kind": "weibull", "shape": 1.5, "scale": 1}
LAW, TIMES, COUNT = stats.weibull_min(1.5), np.array([0.3, 1.0, 2.0]), 300


@pytest.fixture(scope="module")
def study():
    return simkm.Study(
        n=40,
        replicates=COUNT,
        populations={"own": {"lifetime": WEIBULL}, "other": {"lifetime": stats.expon(), "n": 60}},
        censored=0.3,
        times=TIMES,
        estimators={
            "km": "kaplan_meier",
            "sakm": "adaptive_tail",
            "smoothed": "smoothed_km",
            "weighted": {"kind": "weighted_km", "upper": 1.2},
            "rmst": {"kind": "restricted_mean", "tau": 1},
            "logrank": "logrank",
        },
        measures={
            "area": {"horizons": [0.5, 1]},
            "quantiles": {"p": [0.3]},
            "intervals": {"methods": ["linear"], "level": 0.9},
            "pitman": True,
            "keep": True,
        },
    )


@pytest.fixture(scope="module")
def result(study):
    return simkm.run(study).squeeze("n")


@pytest.fixture(scope="module")
def samples(study):
    return [simkm.replicate(study, i) for i in range(COUNT)]


@pytest.fixture(scope="module")
def fits(samples):
    return {
        "km": [simkm.kaplan_meier(s.time, s.event) for s in samples],
        "sakm": [simkm.adaptive_tail(s.time, s.event) for s in samples],
        "smoothed": [simkm.smoothed_km(s.time, s.event) for s in samples],
        "weighted": [simkm.weighted_km(s.populations.values(), 1.2) for s in samples],
    }


def curves(fits, times=TIMES):
    return np.array([fit.survival(times) for fit in fits])


def assert_mean(result, name, values):
    np.testing.assert_allclose(result[name], np.nanmean(values, axis=0), atol=1e-14)
    sem = stats.sem(np.asarray(values, float), axis=0, nan_policy="omit")
    np.testing.assert_allclose(result[f"{name}_mcse"], sem, atol=1e-14)


@pytest.mark.parametrize("label", ["km", "sakm", "smoothed", "weighted"])
def test_errors_of_curves(result, fits, label):
    own, values = result.sel(estimator=label), curves(fits[label])
    error, km_error = values - LAW.sf(TIMES), curves(fits["km"]) - LAW.sf(TIMES)
    km_error[np.isnan(error)] = np.nan
    np.testing.assert_allclose(own["truth"], LAW.sf(TIMES))
    np.testing.assert_allclose(own["survival"], values, atol=1e-14)
    for name, x in {"mean": values, "bias": error, "mse": error**2, "mae": abs(error)}.items():
        assert_mean(own, name, x)
    np.testing.assert_allclose(own["variance"], np.nanvar(values, axis=0, ddof=1))
    np.testing.assert_allclose(own["rmse"] ** 2, own["mse"])
    for name, power in (("mse_ratio", 2), ("mae_ratio", 1)):
        ratio = np.nansum(abs(error) ** power, axis=0) / np.nansum(abs(km_error) ** power, axis=0)
        np.testing.assert_allclose(own[name], ratio)
    bands = np.nanquantile(values, [0.05, 0.95], axis=0)
    np.testing.assert_allclose([own["band_lower"], own["band_upper"]], bands, atol=1e-12)
    np.testing.assert_array_equal(own["undefined"], np.isnan(values).sum(axis=0))


def test_pitman_closeness_where_both_are_defined(result, fits):
    own, km = (abs(curves(fits[label]) - LAW.sf(TIMES)) for label in ("smoothed", "km"))
    assert np.isnan(own).any()
    assert_mean(
        result.sel(estimator="smoothed"),
        "pitman",
        np.where(np.isnan(own), np.nan, np.where(abs(own - km) < 1e-13, 0.5, own < km)),
    )
    assert_mean(result.sel(estimator="smoothed"), "both_defined", ~np.isnan(own))


def test_pitman_counts_errors_that_differ_only_by_rounding_as_ties():
    def share_alive(time, event, grid):
        return (time[:, None] > grid).mean(axis=0)

    def mirrored(time, event, grid):
        return 1 - share_alive(time, event, grid)

    def a_little_closer(time, event, grid):
        return 0.5 + (share_alive(time, event, grid) - 0.5) * (1 - 1e-8)

    # Without censoring KM is the share alive, and at the median its mirror image is as far off.
    estimators = ["kaplan_meier", share_alive, mirrored, a_little_closer]
    design = {"n": 31, "lifetime": WEIBULL, "times": {"quantiles": [0.5]}, "replicates": 200}
    result = simkm.run(**design, estimators=estimators, measures=["pitman"], backend="threads")
    assert result["pitman"].squeeze().values[1:].tolist() == [0.5, 0.5, 1]
    assert not result["pitman_mcse"].squeeze().values[1:].any()


@pytest.mark.parametrize("label", ["km", "weighted"])
def test_the_area_is_the_integral(result, fits, label):
    fine = (np.arange(4000) + 0.5) / 4000
    errors = abs(curves(fits[label], fine) - LAW.sf(fine))
    exact = [errors[:, :2000].mean() / 2, errors.mean()]
    own = result.sel(estimator=label)
    assert (abs(own["area"] - exact) < own["area_mcse"] / 10).all()


def test_quantiles_intervals_and_diagnostics(result, fits, samples):
    km = result.sel(estimator="km", p=0.3, interval="linear")
    assert_mean(km, "quantile_mse", [(fit.quantile(0.3) - LAW.ppf(0.3)) ** 2 for fit in fits["km"]])
    limits = np.array([fit.confidence_interval(TIMES, 0.9, "linear") for fit in fits["km"]])
    assert_mean(km, "coverage", (limits[:, 0] <= LAW.sf(TIMES)) & (LAW.sf(TIMES) <= limits[:, 1]))
    assert_mean(km, "interval_length", limits[:, 1] - limits[:, 0])
    assert result["coverage"].sel(estimator="sakm").isnull().all()
    sakm = result.sel(estimator="sakm")
    assert_mean(sakm, "rejection_rate", [fit.rejected for fit in fits["sakm"]])
    assert_mean(sakm, "threshold", [fit.threshold or np.nan for fit in fits["sakm"]])
    assert_mean(result.sel(estimator="weighted"), "weight", [f.weights for f in fits["weighted"]])
    censored = [[1 - event.mean() for _, event in s.populations.values()] for s in samples]
    assert_mean(result, "censored_fraction", censored)


def test_scalar_estimates_and_tests(result, fits, samples):
    own = result.sel(estimator="rmst", parameter="restricted_mean")
    truth, means = LAW.expect(lambda x: min(x, 1)), [km.restricted_mean(1) for km in fits["km"]]
    estimates, se = np.array([(mean.estimate, mean.se) for mean in means]).T
    np.testing.assert_allclose(own["estimate_bias"], estimates.mean() - truth, atol=1e-7)
    np.testing.assert_allclose(own["empirical_se"], estimates.std(ddof=1))
    np.testing.assert_allclose(own["model_se"], np.sqrt(np.mean(se**2)))
    assert_mean(own, "estimate_coverage", abs(estimates - truth) <= stats.norm.ppf(0.975) * se)
    pooled = (map(np.concatenate, zip(*s.populations.values(), strict=True)) for s in samples)
    tests = [simkm.logrank(*sample, np.repeat([0, 1], [40, 60])) for sample in pooled]
    assert_mean(
        result.sel(estimator="logrank"), "rejection_rate", [t.pvalue <= 0.05 for t in tests]
    )


def test_every_simulated_variable_has_an_error(result):
    names = {str(name) for name in result.data_vars}
    alone = {
        x for x in names if f"{x}_mcse" not in names and not x.endswith(("_mcse", "undefined"))
    }
    exact = {"truth", "quantile_truth", "estimate_truth", "survival", "estimate"}
    exact |= {"estimate_se", "estimate_lower", "estimate_upper", "pvalue", "error_code"}
    exact |= {name for name in names if name.endswith(("_nominal", "_code"))}
    assert alone == exact | {"failures", "first_failure", "replicate_count"} | {
        "warnings",
        "first_warning",
        "truth_from",
    }


def test_monte_carlo_errors_match_the_spread_over_seeds():
    study = simkm.Study("gamma_tail", n=50, replicates=1000, times=[9, 12], jobs=1)
    study = simkm.Study(study, measures={"area": {"horizons": [15]}, "pitman": True})
    runs = [simkm.run(study, seed=seed).sel(estimator="sakm") for seed in range(120)]
    names = "bias variance mse rmse mae mse_ratio band_upper area_ratio pitman threshold"
    for name in names.split():
        spread = np.std([run[name] for run in runs], axis=0, ddof=1)
        claimed = np.mean([run[f"{name}_mcse"] for run in runs], axis=0)
        # A spread over 120 seeds is itself uncertain by 6.5%.
        np.testing.assert_allclose(claimed, spread, rtol=0.26, err_msg=name)


def test_uncensored_km_has_the_binomial_variance():
    result = simkm.run(n=25, lifetime="exponential", times=[0.5, 2], replicates=20_000)
    survival = np.exp(-result["time"])
    assert (abs(result["mse"] - survival * (1 - survival) / 25) < 4 * result["mse_mcse"]).all()


def test_nested_bootstrap_of_uncensored_km_is_binomial():
    intervals = {"methods": ["bootstrap"], "level": 0.9, "resamples": 2000}
    design = {"n": 30, "lifetime": "exponential", "times": [0.7], "replicates": 200}
    result = simkm.run(**design, measures={"intervals": intervals, "keep": True})
    alive = np.random.default_rng(0).binomial(30, result["survival"].values.ravel(), (2000, 200))
    limits = np.quantile(alive / 30, [0.05, 0.95], axis=0)
    assert result["interval_length"].item() == pytest.approx(
        np.diff(limits, axis=0).mean(), rel=0.02
    )


def test_a_conditional_curve_has_a_conditional_truth():
    given = {"kind": "kaplan_meier", "given": 1}
    result = simkm.run(
        n=200, lifetime=WEIBULL, times=[1.5], estimators={"km": "kaplan_meier", "g": given}
    )
    np.testing.assert_allclose(result["truth"].values.ravel(), LAW.sf(1.5) / [1, LAW.sf(1)])
    assert (abs(result["bias"]) < 4 * result["bias_mcse"]).all()
