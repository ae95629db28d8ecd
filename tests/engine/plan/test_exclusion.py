"""`exclude` leaves designs out, and `ratio` sizes an arm; neither changes any other data."""

import json

import numpy as np
import pytest
from running import succeeds

import simkm

LAW = {"kind": "exponential", "rate": 1}
GRID = {
    "n": [5, 10],
    "lifetime": LAW,
    "censoring": {"kind": "event_driven", "events": [7, 3]},
    "times": [0.2],
    "replicates": 20,
    "jobs": 1,
}


def held(result):
    return result["replicate_count"].notnull().values.tolist()


@pytest.mark.parametrize(
    "exclude",
    [
        [{"n": 5, "censoring_events": 7}],
        {"n": [5, 6], "censoring_events": 7.0},
        lambda n, censoring_events: censoring_events > n,
        [lambda **at: at["censoring_events"] > at["n"]],
    ],
)
def test_an_impossible_design_is_nan_and_the_others_are_as_if_run_alone(exclude):
    result = simkm.run(GRID, exclude=exclude)
    assert result["censoring_events"].values.tolist() == [7, 3]
    assert held(result) == [[False, True], [True, True]]
    assert result["mean"].sel(n=[10]).equals(simkm.run(GRID, n=10)["mean"])


def test_an_excluded_design_is_absent_from_tables_and_stays_so_when_run_again(tmp_path):
    result = simkm.run(GRID, exclude=[{"n": 5, "censoring_events": 7}], out=tmp_path)
    rows = simkm.table(tmp_path, "mean", format="csv").splitlines()[1:]
    assert [row.split(",")[:2] for row in rows] == [["5", "3"], ["10", "7"], ["10", "3"]]
    assert simkm.run(tmp_path, jobs=1)["mean"].equals(result["mean"])


def test_a_level_that_is_wholly_excluded_keeps_its_place():
    assert held(simkm.run(GRID, exclude={"n": 5})) == [[False, False], [True, True]]


def test_settings_that_cannot_even_be_built_may_be_excluded():
    law = {"kind": "uniform", "low": [3, 0], "high": [2, 4]}
    exclude = {"lifetime_low": 3, "lifetime_high": 2}
    result = simkm.run(GRID, n=10, lifetime=law, exclude=exclude)
    assert result["replicate_count"].count() == 6
    with pytest.raises(ValueError, match="lifetime"):
        simkm.Study(GRID, n=10, lifetime=law, exclude={"lifetime_low": 0})


def test_a_rule_holds_when_its_factor_is_narrowed_to_one_value():
    study = GRID | {"exclude": [{"n": 5, "censoring_events": 7}]}
    assert held(simkm.run(study, censoring={"events": 7})) == [False, True]
    assert held(simkm.run(study, n=5)) == [[False, True]]


def test_a_scenario_may_be_excluded_at_some_levels(tmp_path):
    (tmp_path / "rules.py").write_text(
        "def rule(scenario, n):\n    return (scenario, n) == ('b', 5)"
    )
    (tmp_path / "study.yaml").write_text(
        "n: [5, 10]\nlifetime: exponential\nscenarios: {a: {}, b: {censored: 0.2}}\n"
        "exclude: rules.py:rule"
    )
    result = simkm.run(tmp_path / "study.yaml", replicates=5, jobs=1, **{"lifetime.rate": 1})
    assert held(result) == [[True, True], [False, True]]


@pytest.mark.parametrize(
    ("exclude", "message"),
    [
        ({"censoring_event": 7}, "did you mean 'censoring_events'"),
        (lambda size: size > 1, "has no 'size'"),
        (lambda n: 1 / (n - 5), "ZeroDivisionError.* at n=5"),
        ({"n": [5, 10]}, "leaves no design"),
        ([{}], "takes mappings"),
        (5, "takes mappings"),
    ],
)
def test_a_faulty_rule_is_refused_with_its_cause(exclude, message):
    with pytest.raises(ValueError, match=message):
        simkm.Study(GRID, exclude=exclude)


def arms(n, /, **treated):
    return {"n": n, "lifetime": LAW, "populations": {"control": {}, "treated": treated}}


@pytest.mark.parametrize(("n", "ratio", "size"), [(100, 2, 200), (5, 0.5, 3), (50, 1.15, 58)])
def test_a_ratio_draws_the_data_of_its_size_written_out(n, ratio, size):
    ours, written = (simkm.replicate(arms(n, **x), 3) for x in ({"ratio": ratio}, {"n": size}))
    assert len(ours["time"]) == n + size
    assert np.array_equal(ours["time"], written["time"])


def test_a_ratio_may_be_a_factor():
    result = simkm.run(arms(4, ratio=[1, 2]), replicates=2, times=[1], jobs=1)
    assert result["treated_ratio"].values.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("treated", "message"), [({"ratio": 2, "n": 9}, "not both"), ({"ratio": 0.01}, "no subject")]
)
def test_a_ratio_that_gives_no_single_size_is_refused(treated, message):
    with pytest.raises(ValueError, match=message):
        simkm.Study(arms(10, **treated))


def test_a_sweep_leaves_out_a_job_that_is_wholly_excluded(tmp_path):
    study = GRID | {"exclude": [{"n": 5, "censoring_events": 7}]}
    (file := tmp_path / "grid.yaml").write_text(json.dumps(study))
    succeeds("run", "-m", f"study={file}", "n=5,10", "censoring.events=3,7", f"out={tmp_path}/out")
    counts = simkm.load(tmp_path / "out")["replicate_count"]
    assert counts.notnull().sum() == 3 and counts.sel(n=5, censoring_events=7).isnull()
