"""The first calls of a user's function: its randomness, its behaviour, and what it returns."""

import warnings

import numpy as np
import pytest
from running import assert_same_bits

import simkm


def normal(rng, n):
    return {"x": rng.normal(size=n)}


def run(**keys):
    return simkm.run(**{"n": 5, "generator": normal, "replicates": 12, "jobs": 1} | keys)


def seeded_globally(rng, n):
    np.random.seed(1)  # noqa: NPY002
    return {"x": np.random.normal(size=n)}  # noqa: NPY002


@pytest.mark.parametrize(
    "generator",
    [
        seeded_globally,
        lambda rng, n: normal(np.random.default_rng(1), n),
        lambda rng, n: {"time": np.random.default_rng(1).random(n), "x": rng.random(n)},
    ],
)
def test_a_generator_that_repeats_its_data_is_told_to_use_rng(generator):
    with pytest.warns(UserWarning, match="same data for different replicates.*from rng"):
        result = run(generator=generator, estimators=[lambda data: data["x"][0]])
    assert "same data" in result.attrs["notes"]


def test_fixed_covariates_and_coarse_data_are_no_fault():
    def fixed(rng, n):
        return {"dose": np.arange(n), "x": rng.integers(2, size=n)}

    with warnings.catch_warnings(action="error"):
        run(n=[1, 2], generator=fixed, estimators=[lambda data: data.rng.random()])


STREAM = np.random.default_rng(1)


@pytest.mark.parametrize(
    "function",
    [
        lambda data: STREAM.random(),
        lambda data: np.random.choice(data["x"], 50).mean(),  # noqa: NPY002
        lambda data: data.frame.sample(50, replace=True)["x"].mean(),
        lambda data: {"reject": np.random.random() < 0.01},  # noqa: NPY002
        lambda time, event, grid: STREAM.random(1),
    ],
)
def test_a_random_function_is_told_to_use_data_rng_and_is_not_refused(function, tmp_path):
    def drawn(rng, n):
        return {"x": rng.random(n), "time": rng.random(n), "event": np.ones(n)}

    design = {"n": [9, 10], "generator": drawn, "times": [1], "estimators": {"f": function}}
    for replicates in (12, 20):
        with pytest.warns(UserWarning, match="f gave different.*cannot be checked.*data.rng"):
            run(**design, replicates=replicates, out=tmp_path)


@pytest.fixture
def script(tmp_path):
    """A file that a function reads, as it might source an R script."""
    (path := tmp_path / "script").write_text("1")
    return path


def test_a_function_that_behaves_otherwise_is_never_mixed_with_its_past(script, tmp_path):
    def outside(data):
        return data["x"].mean() + float(script.read_text())

    design = {"n": [5, 6, 7, 8], "estimators": [outside]}
    run(**design, out=tmp_path / "out")
    script.write_text("1.00000000001")
    run(**design, out=tmp_path / "out", replicates=13)
    script.write_text("100")
    with pytest.raises(ValueError, match=r"estimators\.outside gives other numbers"):
        run(**design, out=tmp_path / "out")
    # The designs that the update leaves out must not bring the old answers back later.
    run(n=6, estimators=[outside], out=tmp_path / "out", update=True)
    assert_same_bits(run(**design, out=tmp_path / "out", update=True), run(**design))


def test_a_change_under_one_value_of_an_argument_is_noticed(script, tmp_path):
    def outside(data, tau):
        return float(script.read_text()) if tau == 2 else 0

    design = {"estimators": {"f": {"function": outside, "arguments": {"tau": [1, 2, 3]}}}}
    run(**design, out=tmp_path / "out")
    script.write_text("5")
    with pytest.raises(ValueError, match="gives other numbers"):
        run(**design, out=tmp_path / "out")


def test_a_law_that_reads_a_file_is_read_again_in_the_same_process(script):
    def survival(time):
        return np.exp(-float(script.read_text()) * time)

    for rate in (1, 2):
        script.write_text(str(rate))
        result = simkm.run(n=3, lifetime={"survival": survival}, times=[1], replicates=2)
        assert result["truth"].item() == pytest.approx(np.exp(-rate))


@pytest.mark.parametrize(
    "changed",
    [lambda x: {"x": x + 1}, lambda x: {"x": -x}, lambda x: {"arm": np.full(x.size, "b", object)}],
)
def test_a_generator_that_behaves_otherwise_is_never_mixed_with_its_past(changed, script, tmp_path):
    def outside(rng, n):
        data = {"x": rng.normal(size=n), "arm": np.full(n, "a", object)}
        return data if script.read_text() == "1" else data | changed(data["x"])

    design = {"generator": outside, "estimators": [lambda data: data["x"].mean()]}
    run(**design, out=tmp_path / "out")
    script.write_text("100")
    with pytest.raises(ValueError, match="generator gives other numbers"):
        run(**design, out=tmp_path / "out")
    updated = run(**design, out=tmp_path / "out", update=True)
    assert_same_bits(updated, run(**design))
    assert updated.attrs["notes"] == "none"


def test_parts_that_met_different_behaviour_are_not_joined(script, tmp_path):
    design = {"estimators": [lambda data: float(script.read_text())], "out": tmp_path / "out"}
    run(**design, parts=2, part=0)
    script.write_text("2")
    run(**design, parts=2, part=1)
    with pytest.raises(ValueError, match="lacks part=0"):
        simkm.collect(tmp_path / "out")
    run(**design, parts=2, part=0, update=True)
    assert simkm.collect(tmp_path / "out")["estimate_mean"] == 2


@pytest.mark.filterwarnings("ignore:.*failed on every")
def test_failures_of_a_function_that_never_answered_are_tried_again(script, tmp_path):
    def repaired(data):
        return 1 / (float(script.read_text()) - 1)

    assert run(estimators=[repaired], out=tmp_path / "out")["failures"] == 12
    script.write_text("2")
    assert run(estimators=[repaired], out=tmp_path / "out")["failures"] == 0


@pytest.mark.parametrize(
    "error", [ImportError("libR.so: cannot open"), OSError("cannot load library 'libR.so'")]
)
def test_a_library_that_does_not_load_is_no_failure_of_the_function(error):
    def importing(data):
        raise error

    with pytest.raises(RuntimeError, match=r"machine let your function down.*libR"):
        run(estimators=[importing])


def test_a_version_stands_in_for_the_code_but_not_for_the_behaviour(tmp_path):
    def study(body, version):
        exec(f"def f(data): return {body}", names := {})
        return {"estimators": {"f": {"function": names["f"], "version": version}}, "out": tmp_path}

    run(**study("data['x'][0]", 1))
    run(**study("data['x'][0] + 0", 1), replicates=20)
    with pytest.raises(ValueError, match="gives other numbers"):
        run(**study("data['x'][1]", 1))
    with pytest.raises(ValueError, match="version is 1 there and 2 here"):
        run(**study("data['x'][0]", 2))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda data: {"pvalue": abs(data["x"][0]) > 1.96}, 'decision: return it as {"reject"'),
        (lambda data: {"pvalue": {"a": True}}, "reject"),
        (lambda data: {"reject": 0.3}, "True or False"),
        (lambda data: {"estimate": {"a": 1}, "lower": 1.6, "upper": {"a": 1}}, "must not exceed"),
    ],
)
def test_an_answer_that_would_mislead_is_refused(function, message):
    with pytest.raises(ValueError, match=message):
        run(estimators=[function])


def test_a_generator_with_its_arguments_exchanged_is_told_so():
    with pytest.raises(ValueError, match=r"it takes \(n, rng\), so exchange"):
        run(generator=lambda n, rng: {}, estimators=[lambda data: 1])


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize("form", [lambda x: x, lambda x: {"survival": [x]}])
def test_a_masked_value_is_a_failure(form):
    def masked(data):
        return form(np.ma.masked if data["x"][0] < 0 else 0.5)

    result = run(estimators=[masked], times=[1])
    negative = sum(simkm.replicate(result, i)["x"][0] < 0 for i in range(12))
    assert result["failures"] == negative > 0


def test_own_limits_have_a_nominal_level_only_if_they_follow_the_studys():
    estimators = {
        "fixed": lambda data: {"lower": -1.96, "upper": 1.96},
        "follows": lambda data: {"lower": 0, "upper": data.level},
        "wald": lambda data: {"estimate": 0, "se": 1},
    }
    result = run(estimators=estimators, truth={"a": 0}, measures={"estimates": {"level": 0.9}})
    np.testing.assert_array_equal(result["estimate_coverage_nominal"].squeeze(), [np.nan, 0.9, 0.9])
    assert result["estimate_interval_length"].sel(estimator="follows") == 0.9
    assert simkm.replicate(result, 0).level == 0.9


@pytest.mark.parametrize("as_number", [int, float])
def test_p_values_that_are_only_0_and_1_are_told_of_reject(as_number):
    with pytest.warns(UserWarning, match='mine gives only 0 and 1 as p-values.*"reject"'):
        run(estimators={"mine": lambda data: {"pvalue": as_number(data["x"][0] > 0)}})


@pytest.mark.parametrize("pvalue", [lambda x: 0.0, lambda x: np.clip(x, 0, 1)])
def test_p_values_that_are_often_0_or_1_are_no_fault(pvalue):
    with warnings.catch_warnings(action="error"):
        run(estimators=[lambda data: {"pvalue": pvalue(data["x"][0])}])


def test_a_generators_masked_values_are_missing_and_not_what_lies_under_the_mask():
    def masked(rng, n):
        return {"time": np.ma.masked_array(rng.random(n), np.arange(n) == 1), "event": np.ones(n)}

    with pytest.raises(ValueError, match=r"generator, on replicate 0.*time"):
        run(generator=masked, times=[1])


def test_a_generators_parameter_can_be_set_though_no_arguments_list_it():
    def shifted(rng, n, mu=0, effect=0):
        return {"x": mu + effect + 1e-9 * rng.random(n)}

    study = simkm.Study(n=2, generator=shifted, estimators=[lambda data: data["x"][0]], jobs=1)
    result = simkm.run(study, mu=[1, 2], effect=10, replicates=4)
    np.testing.assert_allclose(result["estimate_mean"].values.ravel(), [11, 12])
