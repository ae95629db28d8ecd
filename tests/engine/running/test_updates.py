"""A study that changes computes only what is new, and gives what a fresh run would."""

import errno
import os
import random
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from running import assert_same_bits, mistake, succeeds

import simkm
from simkm.core.user_code import loading
from simkm.engine.running.answering import Answering
from simkm.engine.storage import folder

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CALLS = Counter()
# A probe calls a new function this often on its first design, and checks an old one less often.
PROBING = 5
R = 20


def generate(rng, n, theta):
    CALLS["generate"] += 1
    arm = np.arange(n) % 2
    death, end = rng.exponential(np.exp(-theta * arm)), rng.uniform(0, 3, n)
    return {"time": np.minimum(death, end), "event": death <= end, "arm": arm}


def edited(rng, n, theta):
    """It draws other data only where there is an effect."""
    data = generate(rng, n, theta)
    return data | {"time": 2 * data["time"]} if theta else data


def rates(data, shift=0):
    CALLS["rates"] += 1
    deaths, exposure = (np.bincount(data["arm"], x) for x in (data.event, data.time))
    if deaths.min() < 3:
        raise ValueError("too few deaths")
    estimate, se = np.diff(np.log(deaths / exposure))[0] + shift, np.sqrt((1 / deaths).sum())
    return {"estimate": estimate, "se": se, "pvalue": np.exp(-abs(estimate / se))}


def means(data):
    CALLS["means"] += 1
    first, second = (data.time[data["arm"] == arm].mean() for arm in (0, 1))
    margin = data.level * data.rng.random()
    return {"estimate": {"arm": first - second}, "lower": -margin, "upper": margin}


def crude(data):
    CALLS["crude"] += 1
    return {"survival": np.exp(-data.grid * data.event.sum() / data.time.sum())}


def spread(answers):
    return np.ptp(answers.estimate)


COX = {"kind": "cox", "covariates": ["arm"]}
MONDAY = {
    "n": [12],
    "generator": {"function": generate, "arguments": {"theta": [0, -0.5]}},
    "truth": lambda theta: {"arm": theta},
    "estimators": {"cox": COX, "rates": rates},
    "times": [0.5],
    "replicates": R,
    "jobs": 1,
}


def counted_run(study, **more):
    CALLS.clear()
    return simkm.run(study, **more), Counter(CALLS)


def assert_equals_a_fresh_run(result, study):
    result, fresh = result.copy(), simkm.run(study)
    result.attrs = {name: x for name, x in result.attrs.items() if name != "updated"}
    assert_same_bits(result, fresh)
    assert result.attrs == fresh.attrs


@pytest.fixture(scope="module")
def monday(tmp_path_factory):
    simkm.run(MONDAY, out=(out := tmp_path_factory.mktemp("monday")))
    return out


@pytest.fixture
def week(monday, tmp_path):
    return shutil.copytree(monday, tmp_path / "week")


@pytest.mark.parametrize(
    ("change", "fitted"),
    [
        ({"estimators": {"cox": COX, "rates": rates, "means": means}}, {"means": 2}),
        ({"estimators": {"rates": {"function": rates, "arguments": {"shift": 1}}}}, {"rates": 2}),
        ({"n": [12, 14]}, {"rates": 2}),
        ({"seed": 1}, {"rates": 2}),
        ({"estimators": {"mine": rates, "cox": COX}, "reference": "cox"}, {}),
        ({"truth": {"effect": 1}}, {}),
        ({"measures": {"estimates": {"level": 0.9}, "tests": {"alpha": [0.1, 0.2]}}}, {}),
        ({"measures": ["keep", "median_bias", spread]}, {}),
        ({"times": [0.1, 1]}, {}),
        ({"generator": MONDAY["generator"] | {"function": edited}}, {"rates": 1}),
    ],
)
def test_an_update_fits_only_what_is_new(week, change, fitted):
    """`fitted` are the designs on which each function must run."""
    result, calls = counted_run(MONDAY | change, out=week, update=True)
    for name in ("rates", "means"):
        assert 0 <= calls[name] - R * fitted.get(name, 0) <= PROBING + 2, name
    if not fitted:
        assert calls["generate"] < R
    assert_equals_a_fresh_run(result, MONDAY | change)


def test_the_earlier_result_stays_and_a_dropped_estimator_comes_back(week, monday):
    simkm.run(MONDAY | {"estimators": {"cox": COX}}, out=week, update=True)
    assert simkm.load(week / "result-1.nc").identical(simkm.load(monday))
    back, calls = counted_run(MONDAY | {"truth": {"arm": 1}}, out=week, update=True)
    assert calls["rates"] <= PROBING
    first, second = back.attrs["updated"].splitlines()
    assert first == "estimators.rates is dropped (the earlier result is result-1.nc)"
    assert "estimators.rates is new" in second and "result-2.nc" in second


def test_a_changed_study_is_refused_with_what_an_update_would_take(week):
    before = {path: path.read_bytes() for path in week.rglob("*.n*")}
    with pytest.raises(ValueError) as refused:
        simkm.run(MONDAY, estimators={"means": means}, n=[12, 14], out=week)
    told = str(refused.value)
    assert "n is [12] there and [12, 14] here; estimators.means is new" in told
    assert "keep the answers of cox (40 replicates), rates (40 replicates)" in told
    assert "compute cox (40 replicates), rates (40 replicates), means (80 replicates), in" in told
    assert {path: path.read_bytes() for path in week.rglob("*.n*")} == before
    with pytest.raises(ValueError, match="update needs out"):
        simkm.run(MONDAY, update=True)


def test_a_list_in_a_measures_setting_calls_a_function_once_for_each_replicate():
    _, calls = counted_run(MONDAY, measures={"tests": {"alpha": [0.01, 0.05, 0.1]}})
    assert calls["rates"] == 2 * R + PROBING + 1


def test_only_a_function_that_reads_the_level_or_the_grid_follows_them(week):
    study = MONDAY | {"estimators": {"rates": rates, "means": means, "crude": crude}}
    simkm.run(study, out=week, update=True)
    for change, follower in [({"measures.estimates.level": 0.5}, "means"), ({"times": 1}, "crude")]:
        result, calls = counted_run(study | change, out=week, update=True)
        assert {name for name in study["estimators"] if calls[name] >= 2 * R} == {follower}
        assert_equals_a_fresh_run(result, study | change)


CHOICES = {
    "n": [[12], [12, 14], [14]],
    "seed": [0, 1],
    "replicates": [7, R, 31],
    "generator": [MONDAY["generator"], MONDAY["generator"] | {"function": edited}],
    "truth": [MONDAY["truth"], {"arm": 0.1, "survival": {"kind": "exponential", "rate": 1}}],
    "times": [[0.5], [0.2, 0.5]],
    "estimators": [
        MONDAY["estimators"],
        {"mine": rates, "km": "kaplan_meier", "means": means, "crude": crude},
        {"means": means, "rates": {"function": rates, "arguments": {"shift": [0, 1]}}, "cox": COX},
    ],
    "measures": [
        [],
        ["keep", "pitman"],
        {"estimates": {"level": [0.8, 0.9]}, "truth_below": True},
    ],
}


@pytest.mark.parametrize("seed", range(2))
def test_any_changes_and_faults_leave_a_folder_that_gives_the_fresh_result(
    seed, tmp_path, monkeypatch
):
    rng, study, steps = random.Random(seed), dict(MONDAY), [0]
    monkeypatch.setattr(folder, "_LEAST_SECONDS", 0)

    def failing(function, error):
        def step(*arguments):
            steps[0] -= 1
            if steps[0] == 0:
                raise error
            return function(*arguments)

        return step

    monkeypatch.setattr(os, "replace", failing(os.replace, OSError(errno.ENOSPC, "full")))
    monkeypatch.setattr(Answering, "readings", failing(Answering.readings, KeyboardInterrupt()))
    interrupted = 0
    for _ in range(7):
        study |= {key: rng.choice(CHOICES[key]) for key in rng.sample(sorted(CHOICES), 2)}
        steps[0] = rng.randrange(1, 14)
        try:
            simkm.run(study, out=tmp_path, update=True)
        except (KeyboardInterrupt, RuntimeError):
            interrupted += 1
        steps[0] = 0
        # Otherwise the next change meets the folder as the fault left it.
        if rng.random() < 0.7:
            assert_equals_a_fresh_run(simkm.run(study, out=tmp_path, update=True), study)
    assert interrupted


def test_parts_update_and_their_answers_are_joined(tmp_path):
    changed = MONDAY | {"estimators": {"rates": rates, "means": means}, "measures": [spread]}
    for study, update in ((MONDAY, False), (changed, True)):
        CALLS.clear()
        for part in range(2):
            simkm.run(study, parts=2, part=part, out=tmp_path, update=update)
        result = simkm.collect(tmp_path)
    assert CALLS["rates"] <= 2 * PROBING
    assert "means is new" in result.attrs["updated"] and (tmp_path / "result-1.nc").exists()
    assert not list(tmp_path.glob("part=*/answers/*"))
    assert_equals_a_fresh_run(result, changed)
    with pytest.raises(ValueError, match="different config"):
        simkm.run(MONDAY, parts=2, part=0, out=tmp_path)


@pytest.mark.parametrize("change", [{"n": [14]}, {"truth": {"arm": 2}}])
def test_parts_go_back_to_an_earlier_study_without_a_fit(tmp_path, change):
    for study in (MONDAY, MONDAY | change, MONDAY):
        CALLS.clear()
        for part in range(2):
            simkm.run(study, parts=2, part=part, out=tmp_path, update=True)
        result = simkm.collect(tmp_path)
    assert CALLS["rates"] <= 2 * PROBING
    assert_equals_a_fresh_run(result, MONDAY)


def test_parts_whose_measure_cannot_be_loaded_are_told_how_to_go_on(tmp_path, monkeypatch):
    simkm.run(MONDAY, measures={"widest": lambda x: spread(x)}, parts=1, part=0, out=tmp_path)
    # As in another process.
    monkeypatch.setattr(loading, "_REFERRED_TO", {})
    with pytest.raises(ValueError, match=r"measures\.widest: .* as file\.py:name"):
        simkm.collect(tmp_path)
    study = MONDAY | {"measures": {"widest": f"{__name__}:spread"}}
    _, calls = counted_run(study, parts=1, part=0, out=tmp_path, update=True)
    assert calls["rates"] <= PROBING
    assert_equals_a_fresh_run(simkm.collect(tmp_path), study)


def test_a_measure_of_all_answers_says_that_those_not_kept_are_computed_again(tmp_path, capsys):
    study = MONDAY | {"estimators": {"cox": COX}, "generator": None, "truth": None}
    study |= {"lifetime": "weibull", "covariates": {"arm": {"kind": "binary"}}}
    study = {key: value for key, value in study.items() if value is not None}
    simkm.run(study, out=tmp_path)
    simkm.run(study, out=tmp_path, measures=["median_bias"], update=True)
    assert "those that were not kept are computed again" in capsys.readouterr().err


def test_a_scalar_answer_takes_under_100_bytes_and_quick_built_ins_none(tmp_path):
    def full(data):
        return {"estimate": data.time[0], "se": 1, "lower": 0, "upper": 9, "pvalue": 0.5}

    design = {"n": 3, "lifetime": "weibull", "replicates": 300, "jobs": 1}
    simkm.run(design, estimators=["km"], out=tmp_path / "quick")
    assert not (tmp_path / "quick/answers").exists()
    simkm.run(design, estimators=["km", full], out=tmp_path / "own")
    assert 40 < sum(x.stat().st_size for x in tmp_path.glob("own/answers/*")) / 300 < 100


def test_a_built_in_that_proves_slow_is_kept(tmp_path, monkeypatch):
    design = {"n": 30, "lifetime": "weibull", "replicates": 9, "jobs": 1, "out": tmp_path}
    simkm.run(design, out=None)
    monkeypatch.setattr("simkm.engine.running.answering._SLOW_SECONDS_EACH", -1)
    monkeypatch.setattr("simkm.engine.running.answering._SLOW_SECONDS", -1)
    simkm.run(design)
    monkeypatch.delattr(simkm.estimators.KaplanMeier, "_fit")
    assert "pitman" in simkm.run(design, measures=["pitman"], update=True)


def test_a_large_store_of_curves_is_announced_and_can_be_declined(tmp_path, capsys):
    study = MONDAY | {"estimators": [crude], "times": np.arange(99), "replicates": 10**6}
    with pytest.raises(RuntimeError, match="max_time"):
        simkm.run(study, out=tmp_path / "kept", max_time=1e-9)
    assert "1.6 GB: keep_curves=false declines" in capsys.readouterr().err
    simkm.run(study, out=tmp_path / "declined", keep_curves=False, replicates=5)
    assert not (tmp_path / "declined/answers").exists()


def test_pruning_frees_only_what_the_study_no_longer_uses(week, capsys):
    study = MONDAY | {"estimators": {"means": means}}
    simkm.run(study, out=week, update=True)

    def size():
        return sum(path.stat().st_size for path in week.rglob("*.npz"))

    before = size()
    would = simkm.prune(week, dry_run=True)
    assert (
        size() == before and "unused answers 80, earlier checkpoints 1" in capsys.readouterr().err
    )
    assert "freed" in succeeds("prune", week).err
    assert would <= before - size() < 1.2 * would and (week / "result-1.nc").exists()
    _, calls = counted_run(study | {"estimators": [means, rates]}, out=week, update=True)
    assert calls["means"] <= PROBING and calls["rates"] >= 2 * R
    assert "holds no run" in mistake("prune", week / "answers")


def test_a_damaged_page_of_answers_is_computed_again(week, capsys):
    next(week.glob("answers/*")).write_bytes(b"torn")
    result = simkm.run(MONDAY, measures=[spread], out=week, update=True)
    assert "is damaged, so its answers are computed again" in capsys.readouterr().err
    assert_same_bits(result, simkm.run(MONDAY, measures=[spread]))


MINE = """
import os

def note(name):
    with open("calls", "a") as file:
        file.write(name)

def first(data):
    note("f")
    return data.time.mean() * float(open("factor").read())

def second(data):
    note("s")
    return data.time.max()
"""
SWEEP = ["run", "-m", "s.yaml", "seed=1,2", "out=s"]


def test_a_sweep_is_updated_job_by_job_and_notices_a_changed_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MINE)
    Path("factor").write_text("1")
    study = "{n: 5, lifetime: gamma, replicates: 40, jobs: 1, estimators: {first: 'mine.py:first'}}"
    Path("s.yaml").write_text(study)
    # In this process, where the test is quick.
    monkeypatch.setattr("simkm.cli.run.sweep_changes._in_another_process", lambda study: study)
    monkeypatch.setattr("simkm.cli.run.locally._Child.run", lambda _, job, changes: job(**changes))
    succeeds(*SWEEP)
    rival = "estimators.second=mine.py:second"
    told = mistake(*SWEEP, rival)
    assert "estimators.second is new" in told and "2 of 2 jobs" in told
    Path("calls").write_text("")
    succeeds(*SWEEP, rival, "update=true")
    calls = Counter(Path("calls").read_text())
    assert calls["f"] < 20 and calls["s"] >= 80 and Path("s/result-1.nc").exists()
    earlier = simkm.load("s")

    Path("calls").write_text("")
    succeeds(*SWEEP, rival, "n=5,6", "update=true")
    assert 80 <= Path("calls").read_text().count("s") < 160
    succeeds(*SWEEP, rival, "update=true")

    Path("factor").write_text("2")
    assert "estimators.first gives other numbers" in mistake(*SWEEP, rival)
    succeeds(*SWEEP[:3], "seed=2,3", "out=s", rival, "update=true")
    later = simkm.load("s")
    assert later["seed"].values.tolist() == [2, 3] and "seed=1 is dropped" in later.attrs["updated"]
    ratio = later["estimate_mean"].sel(seed=2) / earlier["estimate_mean"].sel(seed=2)
    assert ratio.values.ravel().tolist() == [2, 1]
