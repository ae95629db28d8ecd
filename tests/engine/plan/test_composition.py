"""One set of rules for overrides, whether they come from a shell, from Python or from YAML."""

import json
from datetime import date
from pathlib import Path

import pytest
import yaml
from running import mistake, succeeds

import simkm

SMALL = ["n=10", "replicates=2", "times=[1]", "jobs=1"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("overrides", "key", "expected"),
    [
        ({"estimator": "smoothed"}, "estimators", ["km", "sakm", "smoothed"]),
        ({"estimator": "smoothed", "estimators": ["km"]}, "estimators", ["km", "smoothed"]),
        ({"lifetime.shape": 3, "lifetime": "weibull"}, "lifetime", {"shape": 3, "scale": 1}),
        ({"lifetime": "weibull", "lifetime.shape": 3, "lifetime.mean": 2}, "lifetime", {"mean": 2}),
        ({"lifetime.high": 2, "lifetime.kind": "uniform"}, "lifetime", {"high": 2}),
        ({"critical_value": 4, "estimators.sakm.critical_value": 9}, "estimators", ["km", "sakm"]),
    ],
)
def test_the_three_routes_agree(overrides, key, expected):
    words = [f"{k}={json.dumps(x).replace(chr(34), '')}" for k, x in overrides.items()]
    shell = yaml.safe_load(succeeds("run", "gamma_tail", *words, "--cfg", "job").out)
    Path("s.yaml").write_text(json.dumps({"extends": "gamma_tail", **overrides}))
    python = simkm.Study("gamma_tail", **overrides).config
    assert shell[key] == python[key] == simkm.Study("s.yaml").config[key]
    if key == "estimators":
        assert list(python[key]) == expected
        assert python[key].get("sakm", {}).get("critical_value") != 9
    else:
        assert python[key].items() >= expected.items()


def test_labels_stay_as_typed():
    scenarios = "scenarios: {no: {censored: 0.1}, 010: {censored: 0.2}, 1.50: {censored: 0.3}}"
    Path("s.yaml").write_text(
        f"name:\nlifetime: gamma\n{scenarios}\nestimators: {{on: kaplan_meier}}"
    )
    succeeds("run", "s.yaml", *SMALL, "out=all")
    result = simkm.load("all")
    assert result["scenario"].values.tolist() == ["no", "010", "1.50"]
    assert (result["estimator"].item(), result.attrs["study"]) == ("on", "s")
    succeeds("run", "s.yaml", *SMALL, "scenario=1.50", "out=one")
    assert simkm.load("one")["scenario"].item() == "1.50"


def test_nested_aliases_are_bounded_and_ordinary_ones_work():
    levels = [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]" for i in range(1, 9)]
    Path("s.yaml").write_text("\n".join(["a0: &a0 [1, 2]", *levels]))
    assert "its aliases repeat more than" in mistake("run", "s.yaml")
    Path("s.yaml").write_text("a: &a [*a]")
    assert "within itself" in mistake("run", "s.yaml")
    Path("s.yaml").write_text(
        "n: 5\nlifetime: &a {kind: uniform, high: 2}\ncensoring: {<<: *a, low: 1}"
    )
    assert simkm.Study("s.yaml").config["censoring"] == {"kind": "uniform", "high": 2, "low": 1}


def test_a_glob_picks_options_of_a_group_in_a_folder_with_an_apostrophe():
    Path("Ann's conf/lifetime").mkdir(parents=True)
    Path("Ann's conf/lifetime/log_mine.yaml").write_text("defaults: [log_normal, _self_]\nsigma: 2")
    words = ["-cd", "Ann's conf", "gamma_tail", *SMALL, "estimators=[km]"]
    succeeds("run", "-m", *words, "lifetime=glob(log*,exclude=log_l*)", "out=Ann's sweep")
    assert simkm.load("Ann's sweep")["lifetime"].values.tolist() == ["log_mine", "log_normal"]
    config = json.loads(simkm.load("Ann's sweep/lifetime=log_mine").attrs["config"])
    assert config["lifetime"] == {"kind": "log_normal", "median": 1, "sigma": 2}
    assert "gives no value" in mistake("run", "-m", *words, "lifetime=glob(z*)")


@pytest.mark.parametrize("sweep", [[], ["-m", "seed=1,2"]])
def test_a_folders_name_is_interpolated_or_refused(sweep):
    words = ["run", "gamma_tail", *SMALL, "estimators=[km]", *sweep]
    years = {date.today().year}
    succeeds(*words, "out=runs/${now:%Y}_${n}")
    assert next(Path("runs").iterdir()).name in {f"{x}_10" for x in {*years, date.today().year}}
    assert "names each job's folder itself" in mistake(*words, "out=${hydra:job.num}")
    assert "has no effect" in mistake(*words, "hydra.sweep.subdir=${hydra:job.num}")


def test_hydra_shows_its_own_config_and_information():
    assert "launcher:" in succeeds("run", "gamma_tail", "--cfg", "hydra").out
    assert "--info takes one of" in mistake("run", "gamma_tail", "--info", "nonsense")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"estimators.sakn": None}, "estimators.sakn=null removes nothing; did you mean 'sakm'"),
        ({"scenarios": {"a": {"estimators.sakn": None}}}, "removes nothing"),
        ({"measures": ["distribution"]}, "measures.distribution applies to no estimator"),
        ({"measures": {"tests": {"alpha": 0.1}}}, "measures.tests applies to no estimator"),
    ],
)
def test_what_does_nothing_is_mentioned(change, message):
    with pytest.warns(UserWarning, match=message):
        simkm.run("gamma_tail", n=10, replicates=2, **change)


def test_a_presets_name_may_stand_under_any_label():
    study = simkm.Study(n=5, lifetime="exponential", estimators={"KM": "km"})
    assert study.config["estimators"] == {"KM": {"kind": "kaplan_meier"}}
