"""Which subjects and columns a study's models fit, and the true values that they are held to."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import simkm
from simkm import lifetimes
from simkm.core.errors import InputError
from simkm.core.settings import convert
from simkm.inference import Aft, Cox, CoxSelection, Proportionality
from simkm.inference.fitting.truth import log_ratio
from simkm.lifetimes import BinaryCovariate, Exponential, NormalCovariate, Population, Weibull
from simkm.lifetimes.designs.scenario import Scenario
from simkm.parts.source import CovariateShape, DataShape
from simkm.samples.block import Block, generator

COVARIATES = {
    "age": NormalCovariate(coefficient=0.5),
    "sex": BinaryCovariate(coefficient=-1),
    "noise": NormalCovariate(),
}
ARMS = {
    "control": Population(),
    "low": Population(lifetime=Weibull(shape=2, scale=4), n=30),
    "high": Population(lifetime=Weibull(shape=2, scale=6)),
}
TRIAL = Scenario(
    n=40,
    lifetime=Weibull(shape=2, scale=3),
    censoring=Exponential(rate=0.1),
    entry=Exponential(rate=3),
    populations=ARMS,
    covariates=COVARIATES,
)
HAZARDS = "proportional_hazards"
NAN = math.nan


def columns_of(block, row):
    """One replicate of the trial as a table."""
    parts = block.populations
    table = {key: np.hstack([getattr(x, key)[row] for x in parts]) for key in ("time", "event")}
    table["entry"] = np.hstack([part.entry[row] for part in parts])
    table |= zip(COVARIATES, np.vstack([part.covariates[row] for part in parts]).T, strict=True)
    arm = np.repeat(list(ARMS), [part.n for part in parts])
    return table | {name: arm == name for name in ARMS}


@pytest.mark.parametrize("form", [None, "accelerated_time", HAZARDS])
def test_each_model_of_a_block_fits_its_own_columns(form):
    block = Block(TRIAL.draw(generator(1), 3))
    for settings, names, everyone in [
        ({}, ["age", "sex", "noise"], False),
        ({"covariates": ["noise", "age"]}, ["low", "high", "noise", "age"], True),
        ({"covariates": []}, ["low", "high"], True),
        ({"covariates": ["sex"], "populations": "pool"}, ["sex"], True),
        ({"covariates": ["sex"], "populations": "target"}, ["sex"], False),
    ]:
        subject = Aft(form=form, **settings) if form else Cox(**settings)
        subject = pickle.loads(pickle.dumps(subject._for_data(DataShape.of(TRIAL))))
        found, table = subject._fit(block), columns_of(block, 2)
        table = {key: values[everyone | table["control"]] for key, values in table.items()}
        model, options = (simkm.aft, {"form": form}) if form else (simkm.cox, {})
        fit = model("time", "event", names, entry="entry", data=table, **options)
        summary = fit.summary()
        assert list(subject._truth(TRIAL)) == list(summary.index)
        np.testing.assert_allclose(
            [*found.estimate[2], *found.se[2], found.pvalue[2]],
            [*summary.estimate, *summary.se, fit.test().pvalue],
            rtol=1e-7,
        )


def test_the_relatives_of_cox_take_the_same_columns():
    block = Block(TRIAL.draw(generator(2), 1))
    table = columns_of(block, 0)
    fit = simkm.cox("time", "event", ["low", "high", "sex"], entry="entry", data=table)
    check = Proportionality(covariates=["sex"], covariate="high")._for_data(DataShape.of(TRIAL))
    assert check._fit(block).pvalue[0] == pytest.approx(
        fit.test_proportionality().terms["high"].pvalue
    )
    rule = CoxSelection(covariates=["noise", "sex"], populations="compare", alpha=0.01)
    selected = rule._for_data(DataShape.of(TRIAL))._fit(block).diagnostics()["selected"]
    assert fit.test("sex").pvalue < 0.01
    assert selected.tolist() == [[0, 1, 0]]


LOW, HIGH = math.log(4 / 3), math.log(2)


@pytest.mark.parametrize(
    ("subject", "changes", "truth"),
    [
        (Cox(covariates=["sex"]), {}, {"low": -2 * LOW, "high": -2 * HIGH, "sex": -1}),
        (Cox(), {"covariates": {}}, {"low": -2 * LOW, "high": -2 * HIGH}),
        (Cox(), {"effect": "accelerated_time"}, {"age": -1, "sex": 2, "noise": 0}),
        (Aft(), {"covariates": {}}, {"Intercept": math.log(3), "log_scale": -math.log(2)}),
        (
            Aft(covariates=["sex", "age"]),
            {},
            {"Intercept": math.log(3), "low": LOW, "high": HIGH, "sex": 0.5, "age": -0.25}
            | {"log_scale": -math.log(2)},
        ),
        (
            Aft(form=HAZARDS),
            {"covariates": {}},
            {"Intercept": -math.log(9), "low": -2 * LOW, "high": -2 * HIGH}
            | {"log_power": math.log(2)},
        ),
        # A wrong family, or a missing covariate, leaves the effects and takes the baseline.
        (
            Aft(family="exponential", form=HAZARDS),
            {},
            {"Intercept": NAN, "age": 0.5, "sex": -1, "noise": 0},
        ),
        (
            Aft(covariates=["sex"], form=HAZARDS),
            {"populations": {}},
            {"Intercept": NAN, "sex": -1, "log_power": NAN},
        ),
        (
            Aft(family="log_logistic", form="proportional_odds"),
            {"lifetime": lifetimes.LogLogistic(shape=3, scale=2), "effect": "accelerated_time"},
            {"Intercept": -math.log(8), "age": -1.5, "sex": 3, "noise": 0}
            | {"log_power": math.log(3)},
        ),
        # The hazards are proportional at x = 0, but not once covariates have stretched time.
        (
            Cox(covariates=[]),
            {"effect": "accelerated_time"}
            | {
                "populations": {
                    name: Population(lifetime=lifetimes.Gompertz(rate=rate, growth=1))
                    for name, rate in (("a", 0.1), ("b", 0.2), ("c", 0.1))
                }
            },
            {"b": NAN, "c": 0},
        ),
        (
            Cox(covariates=["sex"]),
            {"lifetime": Exponential(rate=1)},
            {"low": NAN, "high": NAN, "sex": -1},
        ),
    ],
)
def test_true_values(subject, changes, truth):
    scenario = TRIAL._replace(**changes)
    assert subject._for_data(DataShape.of(scenario))._truth(scenario) == pytest.approx(
        truth, nan_ok=True
    )


def pieces(breaks, *rates):
    return {"kind": "piecewise_exponential", "breaks": breaks, "rates": rates}


def cure(fraction, rate):
    return {"kind": "cure", "fraction": fraction, "lifetime": Exponential(rate=rate)}


@pytest.mark.parametrize(
    ("law", "reference", "hazards", "times"),
    [
        (Exponential(rate=3e9), Exponential(rate=1e9), 3, 1 / 3),
        (Exponential(rate=1e-3), Exponential(rate=1), 1e-3, 1e3),
        (stats.weibull_min(3, scale=2), Weibull(shape=3, scale=1), 1 / 8, 2),
        (Weibull(shape=1.0001, scale=1), Exponential(rate=1), NAN, NAN),
        (pieces([1], 0, 2), pieces([1], 0, 1), 2, NAN),
        (pieces([1], 0.7, 0), pieces([1], 1, 0), 0.7, NAN),
        (pieces([4], 0.5, 0.5), Exponential(rate=1), 0.5, 2),
        (pieces([1e-3], 1, 0.7), Exponential(rate=1), NAN, NAN),
        (pieces([15], 1, 0.7), Exponential(rate=1), NAN, NAN),
        (pieces([1, 1.0001], 1, 2, 1), Exponential(rate=1), NAN, NAN),
        (lifetimes.Pareto(shape=1, scale=2), lifetimes.Pareto(shape=4, scale=2), 1 / 4, NAN),
        (lifetimes.Uniform(high=2), lifetimes.Uniform(high=1), NAN, 2),
        (lifetimes.Uniform(high=2), lifetimes.Uniform(high=2), 1, 1),
        (lifetimes.Gamma(shape=3, rate=1), lifetimes.Gamma(shape=3, rate=2), NAN, 2),
        (cure(0.3, 1), cure(0.3, 2), NAN, 2),
        (cure(0.3, 1), cure(0.4, 1), NAN, NAN),
    ],
)
def test_only_a_constant_ratio_is_a_true_value(law, reference, hazards, times):
    laws = [convert(lifetimes.Lifetime, each, "lifetime") for each in (law, reference)]
    found = [log_ratio(*laws, form) for form in (HAZARDS, "accelerated_time")]
    assert found == pytest.approx(np.log([hazards, times]), nan_ok=True)


def test_a_generators_columns_must_be_named():
    shape = DataShape({"a": 9}, {"x": CovariateShape(None)}, has_entry=False)
    with pytest.raises(InputError, match="must name the columns"):
        Cox()._for_data(shape)
    grouped = DataShape({"a": 9, "b": 9}, shape.covariates, has_entry=False)
    assert Cox()._for_data(grouped)._parameters() == ("b",)
    named = Aft(covariates=["x"])._for_data(grouped)._parameters()
    assert named == ("Intercept", "b", "x", "log_scale")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Cox(covariates=["agee"]), "did you mean 'age'"),
        (lambda: Cox(covariates=["age", "age"]), "'age' twice"),
        (lambda: Cox(covariates=[], populations="pool"), "at least one"),
        (lambda: Aft(family="log_normal", form=HAZARDS), "log_normal has no proportional hazards"),
        (lambda: Proportionality(covariates=["age"], covariate="sex"), "no covariate is named"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()._for_data(DataShape.of(TRIAL))


def two_arms(rng, n):
    arm = rng.integers(2, size=n)
    return {"time": rng.exponential(1 + arm), "event": np.ones(n), "arm": arm, "group": arm}


def test_a_generators_groups_give_the_fit_of_a_column_that_repeats_them():
    estimators = {"groups": Cox(), "column": Cox(covariates=["arm"])}
    result = simkm.run(n=40, generator=two_arms, estimators=estimators, replicates=8, jobs=1)
    means = result["estimate_mean"].squeeze().to_pandas()
    assert means.loc["groups", "1"] == pytest.approx(means.loc["column", "arm"])
    assert means.count().sum() == 2
