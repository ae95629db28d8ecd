"""What a table says of its numbers holds after any selection or join, and in older results."""

import json

import numpy as np
import pytest
import xarray as xr

from simkm import performance_table, table

CURVES = {"n": 20, "lifetime": "gamma", "times": [9], "replicates": 5}


def notes(result, variable):
    return table(result, variable).split("\n\n")[-1]


def as_released(result):
    """Without all that format 2 lacked."""
    later = [x for x in result if x.endswith(("_code", "_nominal", "_from")) or "_empirical" in x]
    attrs = {key: value for key, value in result.attrs.items() if key != "texts"}
    return result.drop_vars(later).drop_attrs().assign_attrs(attrs)


@pytest.fixture(scope="module")
def sided(run):
    one_sided = {"estimators": {"test": {"alternative": "less"}}}
    one_sided["measures"] = {"tests": {"alpha": 0.025}}
    estimators = {"test": {"kind": "one_sample_logrank"}}
    return run(CURVES, estimators=estimators, scenarios={"two": {}, "one": one_sided})


@pytest.fixture(scope="module")
def curves(run):
    """Without censoring, `twin` has a ratio of exactly 1 though it is not the reference."""
    estimators = {"twin": {"kind": "kaplan_meier", "tail": "zero"}, "base": "kaplan_meier"}
    return run(CURVES, estimators=estimators | {"model": "exponential_model"}, reference="base")


def test_each_scenario_keeps_its_level_and_sides(sided):
    both = notes(sided, "rejection_rate")
    assert "5% for two; 2.5% for one" in both and "one-sided (less) for one" in both
    for name, level, sides in (("one", "2.5%", "one-sided (less)"), ("two", "5%", "two-sided")):
        alone = sided.sel(scenario=name, n=20, estimator="test", drop=True)
        assert f"level is {level}. The test is {sides}." in notes(alone, "rejection_rate")


def test_the_reference_is_named_though_it_is_not_selected(curves):
    others = curves.sel(estimator=["twin", "model"])
    assert others["mse_ratio"].sel(estimator="twin") == 1
    assert "The reference is base." in notes(others, "mse_ratio")


def test_joined_results_keep_their_own_references(curves, run):
    other = run(CURVES, n=30, estimators={"km": "kaplan_meier", "fit": "exponential_model"})
    joined = xr.concat([curves, other], "n", join="outer")
    assert "The reference is base for base, model and twin; km for fit and km." in notes(
        joined.sortby("estimator"), "mse_ratio"
    )
    assert "twin; km for fit and km." in notes(
        xr.concat([curves, other.assign_coords(n=[20])], "run", join="outer"), "mse_ratio"
    )
    with pytest.raises(ValueError, match="n has the label 20 twice"):
        table(xr.concat([curves, curves], "n"))


def test_an_older_result_says_only_what_its_config_settles(sided, curves):
    old = as_released(sided)
    assert "level is 2.5%. The test is one-sided" in notes(
        old.sel(scenario="one"), "rejection_rate"
    )
    assert "%" not in notes(old.sel(scenario="one", drop=True), "rejection_rate")
    old = as_released(curves)
    assert table(old) == table(curves)
    assert "twin" not in notes(old.sel(estimator=["twin", "model"]), "mse_ratio")
    assert "reference" not in notes(xr.concat([old, old], "run"), "mse_ratio")


def test_a_functions_own_limits_claim_no_level(run):
    def limits(data):
        return {"estimate": 9.0, "lower": data.time.min(), "upper": data.time.max()}

    def wald(data):
        return {"estimate": data.time.mean(), "se": 1.0}

    measures = {"estimates": {"level": 0.9}}
    result = run(CURVES, estimators=[limits, wald], truth={"mean": 9}, measures=measures)
    said = notes(result, "estimate_coverage")
    assert "The nominal level is 90% for wald. No nominal level is known for limits." in said


def test_a_scale_belongs_to_a_parameter(trial):
    said = notes(trial.sel(estimator="aft"), "estimate_bias")
    assert "Scale: log time ratio for treated." in said
    scales = performance_table(trial.sel(estimator="aft")).groupby("parameter")["scale"].count()
    assert scales.to_dict() == {"Intercept": 0, "log_scale": 0, "treated": 4}


def test_the_exact_rule_for_ties_estimates_no_hazard_ratio(run):
    result = run("cox_ties", n=20, round_to=0.5, censored=0, replicates=2)
    assert "for efron and breslow; log odds ratio of the discrete" in notes(result, "estimate_bias")


def test_a_missing_truth_is_named_with_its_remedy(run):
    result = run(CURVES, estimators={"last": lambda data: data.time.max()})
    assert "No true value is known, and so no bias" in table(result)
    with pytest.raises(ValueError, match=r"no true value is known.*key truth"):
        table(result, "estimate_bias")
    with pytest.raises(ValueError, match="has 'estimate_bias' for the estimates"):
        table(result, "bias")


def test_every_variable_is_a_number_and_a_code_can_be_read(curves):
    assert np.nanmax(abs(curves - curves).to_dataarray()) == 0
    code = curves["reference_code"].sel(estimator="model").item()
    assert json.loads(curves.attrs["texts"])[f"{code:.0f}"] == "base"


@pytest.mark.parametrize("along", ["estimator", "run"])
def test_other_curves_are_not_called_survival_after_a_join(curves, run, along):
    hazard = {"H": lambda data: {"curve": data.grid / data.time.mean()}}
    other = run(CURVES, estimators=hazard, truth={"curve": lambda time: time})
    joined = xr.concat([curves, other], along, data_vars="all", join="outer")
    assert "survival" in table(curves, "bias") and "survival" not in table(joined, "bias")
