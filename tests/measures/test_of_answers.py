"""Measures that are functions of a design's answers: a user's own, and the packaged ones."""

import re
from pathlib import Path

import numpy as np
import pytest
from running import assert_same_bits, succeeds
from scipy import stats

import simkm

pytestmark = pytest.mark.filterwarnings("ignore:.*left out")

FURTHER = ["relative_bias", "median_bias", "relative_precision", "relative_se_error"]
FURTHER += ["bias_eliminated_coverage", "truth_below", "truth_above", "rejection_difference"]
DIFFERENCE = "restricted_mean_difference"


def normal(rng, n):
    return {"x": rng.normal(0.5, 1, n)}


def mean_of(data, first):
    x = data["x"][:first]
    mean, se = x.mean(), x.std(ddof=1) / np.sqrt(x.size)
    if first < 10 and x[0] > 2:
        raise ValueError("an outlier")
    return {"estimate": mean, "se": se, "pvalue": np.exp(-abs(mean / se) * 1.5)}


def trimmed_bias(answers):
    return stats.trim_mean(answers.estimate - answers.truth, 0.1)


def either_look(answers):
    return np.mean((answers["early"].pvalue < 0.01) | (answers["all"].pvalue < 0.04))


STUDY = {
    "n": 10,
    "generator": normal,
    "truth": {"mu": 0.5},
    "estimators": {
        "all": {"function": mean_of, "arguments": {"first": 10}},
        "early": {"function": mean_of, "arguments": {"first": 6}},
    },
    "replicates": 120,
    "jobs": 1,
}


@pytest.fixture(scope="module")
def result():
    return simkm.run(STUDY, measures=["keep", *FURTHER, trimmed_bias, either_look]).squeeze()


def test_each_measure_is_its_formula_on_the_replicates_that_have_what_it_reads(result):
    early, reference = result.sel(estimator="early"), result.sel(estimator="all")
    kept = early["estimate"].notnull().values
    x, se, lower, upper = (
        early[f"estimate{k}"].values[kept] for k in ("", "_se", "_lower", "_upper")
    )
    p, other, other_p = (
        early["pvalue"].values[kept],
        *(reference[name].values[kept] for name in ("estimate", "pvalue")),
    )
    count, ratio = x.size, other.var() / x.var()
    model, differences = np.sqrt(np.mean(se**2)), (p <= 0.05).astype(float) - (other_p <= 0.05)
    covers = np.mean((lower <= x.mean()) & (x.mean() <= upper))
    of_model = np.var(se**2, ddof=1) / (4 * count * model**4) + 1 / (2 * (count - 1))
    expected = {
        "relative_bias": x.mean() / 0.5 - 1,
        "relative_bias_mcse": stats.sem(x) / 0.5,
        "median_bias": np.median(x) - 0.5,
        "relative_precision": ratio - 1,
        "relative_precision_mcse": 2
        * ratio
        * np.sqrt((1 - np.corrcoef(x, other)[0, 1] ** 2) / (count - 1)),
        "relative_se_error": model / x.std(ddof=1) - 1,
        "relative_se_error_mcse": model / x.std(ddof=1) * np.sqrt(of_model),
        "bias_eliminated_coverage": covers,
        "bias_eliminated_coverage_mcse": np.sqrt(covers * (1 - covers) / count),
        "truth_below": np.mean(lower > 0.5),
        "truth_above": np.mean(upper < 0.5),
        "rejection_difference": differences.mean(),
        "rejection_difference_mcse": stats.sem(differences),
        "trimmed_bias": stats.trim_mean(x, 0.1) - 0.5,
        "trimmed_bias_undefined": 120 - count,
        "either_look": np.mean((p < 0.01) | (other_p < 0.04)),
    }
    assert count < 120
    assert {name: early[name].item() for name in expected} == pytest.approx(expected)
    assert reference["either_look_undefined"] == 120 - count
    assert reference["trimmed_bias_undefined"] == reference["relative_precision_mcse"] == 0


@pytest.mark.filterwarnings("ignore:.*assumes normal")
def test_every_mcse_matches_the_spread_over_independent_runs():
    """Each design has a stream of its own, and so is a run of its own."""

    def mean_error(answers):
        return np.abs(answers.estimate - answers.reference.estimate).mean()

    estimators = {
        tau: {"kind": "restricted_mean_difference", "tau": tau, "truth": {DIFFERENCE: 0.1}}
        for tau in ("0.5", "1.5")
    }
    populations = {"a": {}, "b": {"lifetime": {"kind": "exponential", "rate": 0.7}}}
    measures = {"estimates": {"level": 0.7}, "mine": mean_error} | dict.fromkeys(FURTHER, True)
    result = simkm.run(
        n=40,
        lifetime={"kind": "exponential", "rate": 1 + np.arange(50) * 1e-9},
        populations=populations,
        estimators=estimators,
        measures=measures,
        replicates=200,
    ).sel(estimator="1.5")
    for name in [*FURTHER, "mine"]:
        ratio = np.sqrt((result[f"{name}_mcse"] ** 2).mean()) / result[name].std(ddof=1)
        # Fifty runs give the spread to 10%.
        assert 0.7 < ratio < 1.4, name


def test_a_closed_form_that_needs_normal_estimates_is_checked_by_resampling():
    estimators = {"x": lambda data: data["x"][0], "cube": lambda data: data["x"][1] ** 3}
    with pytest.warns(UserWarning, match="relative_precision of cube assumes normal estimates"):
        simkm.run(STUDY | {"estimators": estimators}, measures=["relative_precision"])


def test_each_setting_of_an_own_measure_has_its_own_value(result):
    def quantile(answers, p):
        return np.quantile(answers.estimate, p)

    measures = {"q": {"function": quantile, "arguments": {"p": [0.1, 0.9]}}}
    found = simkm.run(STUDY, measures=measures)["q"].sel(estimator="all").values.ravel()
    assert found == pytest.approx(np.quantile(result["estimate"].sel(estimator="all"), [0.1, 0.9]))


def test_the_mcse_is_the_same_after_any_split(result, tmp_path):
    for part in range(3):
        simkm.run(STUDY, measures=[trimmed_bias], parts=3, part=part, out=tmp_path)
    joined = simkm.collect(tmp_path).squeeze()
    assert joined["trimmed_bias_mcse"].equals(result["trimmed_bias_mcse"])


def test_an_own_measure_appears_in_tables_plots_and_the_report(result, tmp_path):
    assert "trimmed_bias" in simkm.performance_table(result).to_string()
    assert "trimmed_bias" in simkm.table(result) and "either_look" in simkm.table(result)
    simkm.plot(result, "trimmed_bias")
    simkm.report(result, tmp_path / "report.html")
    assert "trimmed_bias" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_for_curves_it_is_called_at_each_time_and_an_undefined_measure_gets_a_note():
    design = {"n": 9, "lifetime": {"kind": "uniform", "high": 2}, "times": [1, 3], "replicates": 30}
    with pytest.warns(UserWarning, match="relative_bias of km is undefined where the truth is 0"):
        result = simkm.run(design, measures=["keep", "relative_bias", trimmed_bias]).squeeze()
    expected = stats.trim_mean(result["survival"].values, 0.1) - [0.5, 0]
    np.testing.assert_allclose(result["survival_trimmed_bias"], expected)
    assert result["survival_relative_bias"].isnull().values.tolist() == [False, True]


@pytest.mark.parametrize("has_out", [True, False])
def test_an_exception_names_the_measure_and_the_design_and_loses_no_answer(has_out, tmp_path):
    calls = []

    def counted(data):
        calls.append(1)
        return data["x"][0]

    study = STUDY | {"estimators": {"all": counted, "early": None}}
    with pytest.raises(ValueError, match=r"measures\.mine, at n=10: it raised ZeroDiv") as raised:
        simkm.run(study, measures={"mine": lambda x: 1 / 0}, out=tmp_path if has_out else None)
    out = tmp_path if has_out else re.search(r"out=(.*)", str(raised.value))[1]
    calls.clear()
    mended = simkm.run(study, measures={"mine": trimmed_bias}, out=out)
    assert len(calls) == 3
    assert_same_bits(mended, simkm.run(study, measures={"mine": trimmed_bias}))


@pytest.mark.parametrize(
    ("measures", "message"),
    [
        ([lambda answers: 1], "give each measure a name"),
        ({"mine": lambda: 1}, "must take the answers"),
        ({"mine": lambda answers: answers.estimate}, "one number, not 120 numbers"),
        ({"mine": lambda answers: answers["erly"].se}, "did you mean 'early'"),
        ({"model_se": trimmed_bias}, "uses the name model_se"),
        ({"keep": trimmed_bias}, "simkm's own"),
    ],
)
def test_a_measure_that_cannot_work_is_refused(measures, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        simkm.run(STUDY, measures=measures, out=tmp_path)


def test_too_much_resampling_is_refused_before_the_run():
    design = {"n": list(range(2, 22)), "lifetime": "weibull", "replicates": 10**6}
    with pytest.raises(ValueError, match=r"limit is 1e\+11: use fewer replicates"):
        simkm.run(design, measures=[trimmed_bias], times={"stop": 1, "points": 40})


def test_a_measure_from_a_file_can_be_the_target(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("def middle(answers):\n    return answers.estimate.mean()\n")
    keys = "n: 9, lifetime: exponential, times: [0.7], measures: ['mine.py:middle'], jobs: 1"
    target = "replicates: 1024, target_mcse: 0.004, target_variable: survival_middle"
    (tmp_path / "s.yaml").write_text(f"{{{keys}, {target}}}")
    monkeypatch.chdir(Path(tmp_path).parent)
    succeeds("run", tmp_path / "s.yaml", f"out={tmp_path / 'out'}")
    result = simkm.load(tmp_path / "out")
    # The standard deviation is 1/6, so that takes about 1,736 replicates.
    assert result["replicate_count"] == 2048 and result["survival_middle_mcse"] < 0.004


@pytest.mark.parametrize("label", ["estimate", "test"])
def test_a_label_whose_count_would_replace_another_is_refused(label):
    with pytest.raises(ValueError, match=f"uses the name {label}_undefined"):
        simkm.run(STUDY, measures={label: trimmed_bias})


def test_a_measures_label_heads_its_column_as_typed():
    result = simkm.run(STUDY, measures={"pH_bias": trimmed_bias}, replicates=10)
    assert "pH_bias" in simkm.table(result, "pH_bias").splitlines()[0]


def test_a_plain_test_is_compared_with_a_reference_that_tests_by_parameter():
    tests = {"each": lambda data: {"pvalue": {"mu": 0.5}}, "whole": lambda data: {"pvalue": 0.01}}
    study = STUDY | {"estimators": tests, "reference": "each", "replicates": 10}
    result = simkm.run(study, measures=["rejection_difference"])
    assert result["rejection_difference"].values.ravel().tolist() == [0, 1]
