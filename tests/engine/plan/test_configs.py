"""Writing a study: in YAML, on the command line and in Python."""

from pathlib import Path

import numpy as np
import pytest
from running import assert_same_bits, mistake, succeeds
from scipy import stats

import simkm
from simkm.engine.config.files import names_in
from simkm.engine.running.workers import given_cpus
from simkm.estimators import AdaptiveTail, KaplanMeier
from simkm.lifetimes import Uniform, Weibull

YAML = """
n: [20, 30]
replicates: 1e2  # déjà vu
lifetime: {kind: weibull, shape: 2, scale: 3}
censoring: {kind: uniform, high: "${lifetime.scale}"}
times: {stop: 2, points: 3}
estimators:
  km: kaplan_meier
  sakm: {kind: adaptive_tail, critical_value: 5}
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def from_objects():
    return simkm.run(
        n=np.array([20, 30]),
        replicates=100,
        lifetime=Weibull(shape=2, scale=3),
        censoring=Uniform(high=3),
        times=np.arange(3),
        estimators={"km": KaplanMeier(), "sakm": AdaptiveTail(critical_value=5)},
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_yaml_equals_objects(from_objects, encoding):
    Path("mine.yaml").write_text(YAML, encoding, newline="\r\n")
    assert_same_bits(simkm.run("mine.yaml"), from_objects)


@pytest.mark.parametrize(
    ("place", "words"),
    [
        ("mine.yaml", ["study=mine"]),
        ("a b/mine.yml", ["study=a b/mine.yml"]),
        ("conf/study/mine.yaml", ["--config-dir", "conf", "study=mine"]),
        ("conf/mine.yaml", ["--config-dir", "conf", "--config-name", "mine"]),
    ],
)
def test_the_command_finds_a_users_file(from_objects, place, words):
    Path(place).parent.mkdir(parents=True, exist_ok=True)
    Path(place).write_text(YAML, "utf-8")
    succeeds("run", *words)
    assert_same_bits(simkm.load("results/runs/mine"), from_objects)


def test_hydras_defaults_and_a_users_group_options():
    for group in ("study", "lifetime"):
        Path("conf", group).mkdir(parents=True)
    Path("conf/study/mine.yaml").write_text("defaults: [gamma_tail, _self_]\nn: 25")
    Path("conf/lifetime/short.yaml").write_text("{kind: uniform, high: 9}")
    succeeds("run", "-cd", "conf", "study=mine", "lifetime=short", "lifetime.low=1", "out=o")
    assert_same_bits(
        simkm.load("o"), simkm.run("gamma_tail", n=25, lifetime=Uniform(low=1, high=9))
    )


def test_what_people_type():
    words = "+n=[20, 30] replicates=1e2 censored=1/3 lifetime=[weibull,gamma] estimator=smoothed"
    succeeds("run", "gamma_tail", *words.split(), "~estimators.sakm", "times=[1]", "out=o")
    result = simkm.load("o")
    assert result["estimator"].values.tolist() == ["km", "smoothed"]
    assert result["lifetime"].values.tolist() == [
        "weibull(shape=1.5, scale=1)",
        "gamma(shape=2, rate=1)",
    ]
    assert (abs(result["censored_fraction"] - 1 / 3) < 4 * result["censored_fraction_mcse"]).all()


def test_the_default_folder_is_named_by_the_design_alone():
    succeeds("run", "study=gamma_tail", "seed=2", "n=20", "replicates=10", "jobs=1")
    succeeds("run", "study=gamma_tail", "n=20", "replicates=20", "seed=2", "backend=threads")
    assert [x.name for x in Path("results/runs").iterdir()] == ["gamma_tail,n=20,seed=2"]


def test_hydra_shows_the_config_and_runs_nothing():
    assert "shape: 8.5" in succeeds("run", "study=gamma_tail", "--cfg", "job").out
    assert not list(Path().iterdir())


def test_an_override_reaches_into_scenarios():
    result = simkm.run("cauchy_tail", lifetime=stats.expon(scale=9), times=[9], replicates=2)
    np.testing.assert_allclose(result["truth"], np.exp(-1))
    assert simkm.run("cauchy_tail", scenario="case_2", replicates=2).sizes["scenario"] == 1


def test_estimators_share_a_dimension_only_for_the_same_values():
    def dimensions(second):
        other = {"kind": "adaptive_tail", "critical_value": second, "whole_sample": True}
        study = simkm.Study("gamma_tail", n=20, replicates=2, critical_value=[4, 6])
        return set(simkm.run(study, estimators={"other": other}).dims) - {"n", "estimator", "time"}

    assert dimensions([4, 6]) == {"critical_value"}
    assert dimensions([5, 7]) == {"sakm_critical_value", "other_critical_value"}


@pytest.mark.parametrize("name", names_in("study"))
def test_every_packaged_study_runs(name):
    result = simkm.run(
        name, n=150 if name == "simnph_delayed" else 30, replicates=3, seed=1, jobs=1
    )
    assert (result["replicate_count"] == 3).all()
    assert result[["mean"] if "mean" in result else ["rejection_rate"]].to_array().notnull().any()


@pytest.mark.parametrize("group", ["lifetime", "censoring", "estimator"])
def test_every_group_option_makes_a_study(group):
    for name in names_in(group):
        changes = {"estimators": [name]} if group == "estimator" else {group: name}
        assert simkm.run("gamma_tail", n=20, replicates=3, **changes)["mean"].notnull().any()


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("n=0", "n must be a whole number, 1 or more, not 0"),
        ("n=2.5", "n must be a whole number"),
        ("n=[]", "n must list at least one value"),
        ("n=[20,20]", "each value once"),
        ("n=50,200", 'write "n=[50,200]" for one study with all of them, or -m n=50,200'),
        ("n=[50", "cannot read n=[50"),
        ("n=", "expected key=value"),
        ("n=1e12", "needs about 100,000.0 GB of memory"),
        ("replicats=5", "unknown key replicats; did you mean 'replicates'?"),
        ("replicates=-1", "replicates must be"),
        ("seed=1.5", "seed must be"),
        ("jobs=0", "jobs must be"),
        ("backend=mpi", "unknown kind 'mpi'"),
        ("lifetime.rate=-1", "lifetime.rate must be a positive, finite number, not -1"),
        ("lifetime.shap=2", "unknown key lifetime.shap; did you mean 'shape'?"),
        ("lifetime=weibul", "did you mean 'weibull'?"),
        ("lifetime=null", "lifetime is required"),
        ("censored=1", "censored must be"),
        ("estimator=sakmm", "did you mean 'sakm'?"),
        ("estimators.sakm.start=9999", "estimators.sakm: start (9999) must not exceed"),
        ("reference=nobody", "reference 'nobody' is no estimator's label"),
        ("measures=[aera]", "did you mean 'area'?"),
        ("times.step=1e-9", "times has 2.5e+10 points"),
        ("times=[-1]", "times.at[0] must be"),
        ("scenario=a", "no scenario 'a'"),
        ("part=1", "give part and parts together"),
        ("study=gama_tail", "did you mean 'gamma_tail'?"),
        ("study=absent.yaml", "no study file absent.yaml"),
        ("hydra/launcher=nothing", "Could not find 'hydra/launcher/nothing'"),
        ("description=${absent}", "absent"),
        ("--frobnicate", "unrecognized arguments"),
    ],
)
def test_a_mistake_gets_one_line_before_any_work(word, message):
    assert message in mistake("run", "study=gamma_tail", word)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n: [1", "cannot read bad.yaml"),
        ("n: 1\nn: 2", "duplicate key"),
        ("a:\xa01\nn: 2", "no-break spaces"),
        ("- 1", "must hold a mapping"),
        ("", "must hold a mapping"),
        ("extends: bad.yaml", "extends itself"),
        ("lifetime: gamma", "n is required"),
        ("{n: 9, scenarios: {a: {lifetime: gamma, seed: 1}}}", "seed belongs to the whole study"),
        (
            "{n: 9, scenarios: {a: {lifetime: {kind: gamma}}}}",
            "scenario a: lifetime.shape is required",
        ),
    ],
)
def test_a_bad_file_gets_one_line(text, message):
    Path("bad.yaml").write_text(text, "utf-8")
    assert message in mistake("run", "bad.yaml")


def test_a_legacy_code_page_is_not_guessed():
    Path("old.yaml").write_text(YAML, "cp1252")
    assert "save it as UTF-8" in mistake("run", "old.yaml")


def test_a_scenario_stands_at_its_own_value_and_yields_to_overrides():
    scenarios = {"usual": {}, "own": {"censored": 0.9, "critical_value": 3, "lifetime.shape": 3}}
    study = simkm.Study("gamma_tail", n=20, replicates=5, censored=[0.2, 0.6], scenarios=scenarios)
    result = simkm.run(study, critical_value=12, lifetime={"shape": 1}).sel(scenario="own")
    assert result["replicate_count"].dropna("censored")["censored"].values.tolist() == [0.9]
    assert result["critical_value_used"].max() == 12
    assert result["truth"].sel(time=1).max() == pytest.approx(np.exp(-1))


def test_dotted_keys_change_what_a_list_chose():
    words = (
        "estimators=[sakm] estimators.sakm.critical_value=3 measures=[pitman] measures.bands=false"
    )
    succeeds(
        "run", "gamma_tail", *words.split(), "lifetime=[weibull,gamma]", "lifetime.shape=1", "out=o"
    )
    result = simkm.load("o")
    assert (result["critical_value_used"] == 3).all()
    np.testing.assert_allclose(result["truth"].sel(time=1), np.exp(-1))


def test_a_scipy_law_is_stored_by_name():
    design = {"n": 10, "lifetime": stats.lognorm(0.8), "replicates": 5}
    stored, direct = simkm.replicate(simkm.run(design), 3), simkm.replicate(design, 3)
    np.testing.assert_array_equal(stored.time, direct.time)


def test_kept_estimates_count_toward_memory():
    with pytest.raises(ValueError, match=r"needs about .* GB of memory"):
        simkm.run("gamma_tail", replicates=1e11, measures=["keep"])


def test_workers_default_to_the_jobs_cpus(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert given_cpus() == 1
