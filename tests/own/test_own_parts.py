"""A user's generator, truth and functions of one replicate, alone and beside built-in parts."""

import json
import os
import threading
import warnings
from pathlib import Path

import numpy as np
import pandas
import polars
import pytest
from running import assert_same_bits, command, mistake, succeeds
from scipy import stats

import simkm


def generate(rng, n, theta):
    arm = rng.integers(2, size=n)
    death, end = rng.exponential(np.exp(-theta * arm)), rng.uniform(0, 3, n)
    return {"time": np.minimum(death, end), "event": death <= end, "arm": arm}


def rate_ratio(data):
    deaths, exposure = (np.bincount(data["arm"].astype(int), x) for x in (data.event, data.time))
    return {"estimate": np.diff(np.log(deaths / exposure))[0], "se": np.sqrt((1 / deaths).sum())}


def normal(rng, n):
    return {"x": rng.normal(2, 3, n)}


def run(*base, **keys):
    return simkm.run(*base, **{"replicates": 60, "jobs": 1} | keys)


TRIAL = {
    "n": 80,
    "generator": {"function": generate, "arguments": {"theta": [0, -0.5]}},
    "truth": lambda theta: {"arm": theta},
    "estimators": {"cox": {"kind": "cox", "covariates": ["arm"]}, "mine": rate_ratio},
    "measures": ["keep"],
}


@pytest.fixture(scope="module")
def trial():
    return run(**TRIAL)


def test_kept_numbers_are_those_of_single_fits_to_the_replayed_data(trial):
    table = simkm.replicate_table(trial).set_index(["theta", "replicate", "estimator"])
    data = simkm.replicate(trial, 41, theta=-0.5)
    cox, mine = simkm.cox("time", "event", ["arm"], data=data), rate_ratio(data)
    assert table.loc[-0.5, 41, "cox"]["estimate"] == pytest.approx(cox.coef[0])
    row = table.loc[-0.5, 41, "mine"]
    assert (row["estimate"], row["se"], row["parameter"]) == (*mine.values(), "arm")
    assert row["upper"] == pytest.approx(mine["estimate"] + 1.959964 * mine["se"])
    assert trial["estimate_truth"].sel(estimator="mine").values.ravel().tolist() == [0, -0.5]


def test_a_t_test_has_its_known_operating_characteristics():
    def t_test(data):
        mean, se = data["x"].mean(), data["x"].std(ddof=1) / np.sqrt(5)
        limits = {"lower": mean - 2.776445 * se, "upper": mean + 2.776445 * se}
        return {"estimate": mean, "se": se, **limits, "pvalue": 2 * stats.t.sf(abs(mean / se), 4)}

    result = run(n=5, generator=normal, truth={"mu": 2}, estimators=[t_test], replicates=1500)
    shift = 2 / 3 * np.sqrt(5)
    power = stats.nct.sf(2.776445, 4, shift) + stats.nct.cdf(-2.776445, 4, shift)
    exact = {"estimate_bias": 0, "estimate_coverage": 0.95, "rejection_rate": power}
    for name, value in (exact | dict.fromkeys(["empirical_se", "model_se"], 3 / 5**0.5)).items():
        assert abs(result[name] - value) < 4 * result[f"{name}_mcse"], name


def test_processes_are_the_default_and_no_backend_or_split_changes_a_bit(trial, tmp_path):
    assert run(**TRIAL, jobs=2).identical(trial)
    assert run(**TRIAL, jobs=3, backend="threads").identical(trial)
    for part in range(7):
        run(**TRIAL, parts=7, part=part, out=tmp_path)
    assert simkm.collect(tmp_path).identical(trial)
    assert run(**TRIAL, replicates=90, out=tmp_path).identical(run(**TRIAL, replicates=90))
    where = {"n": 3, "generator": normal, "estimators": {"at": lambda data: os.getpid()}, "jobs": 2}
    assert os.getpid() not in run(**where, measures=["keep"])["estimate"]
    assert run(**where, backend="threads")["estimate_mean"] == os.getpid()


def test_a_function_that_cannot_be_pickled_falls_back_on_threads(capsys):
    lock = threading.Lock()
    result = run(n=3, generator=normal, estimators={"a": lambda data: lock.locked()}, jobs=2)
    assert result["estimate_mean"] == 0
    assert "runs on threads" in capsys.readouterr().err


def ragged(rng, n):
    size = rng.poisson(n)
    entry, group = rng.uniform(0, 0.2, size), rng.choice(["b", "a"], size)
    time = entry + rng.exponential(np.where(group == "a", 1, 2))
    return {"time": time, "event": rng.integers(2, size=size), "entry": entry, "group": group}


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize("table", [dict, pandas.DataFrame, polars.DataFrame])
def test_built_in_estimators_take_groups_late_entry_and_any_number_of_rows(table):
    estimators = {"km": "kaplan_meier", "test": "logrank", "rows": lambda data: len(data.frame)}
    design = {"n": 6, "times": [0.5], "estimators": estimators, "measures": ["keep"]}
    result = run(generator=lambda rng, n: table(ragged(rng, n)), **design).squeeze()
    lacking = 0
    for i in range(60):
        data, own = simkm.replicate(result, i), result.sel(replicate=i)
        assert own["estimate"].sel(estimator="rows") == data.time.size
        if (first := data.group == "a").any():
            km = simkm.kaplan_meier(data.time[first], data.event[first], entry=data.entry[first])
            assert own["survival"].sel(estimator="km") == pytest.approx(km.survival(0.5))
        if own["error_code"].sel(estimator="test") == 0:
            test = simkm.logrank(data.time, data.event, data.group, entry=data.entry)
            assert own["pvalue"].sel(estimator="test") == pytest.approx(test.pvalue)
        lacking += len(set(data.group)) < 2
    errors = simkm.replicate_table(result).query("estimator == 'test'")["error"]
    assert errors.str.contains("has no subjects").sum() == lacking > 0


def test_an_own_test_on_built_in_populations_equals_the_built_in_one():
    def mine(data):
        return {"pvalue": simkm.logrank(data.time, data.event, data.group).pvalue}

    kept = run("logrank_power", scenario="late", estimators=["logrank", mine], measures=["keep"])
    np.testing.assert_allclose(*kept["pvalue"].squeeze().values)
    assert simkm.replicate(kept, 0).time.size == 200
    # Without such a function the target stands alone, as it was released.
    data = simkm.replicate("logrank_power", 0, scenario="late")
    assert (data.time.size, len(data.frame), list(data.populations)) == (
        100,
        200,
        ["control", "treated"],
    )


def test_an_own_curve_and_its_intervals_equal_the_built_in_ones():
    def mine(data):
        fit = simkm.kaplan_meier(data.time, data.event)
        lower, upper = fit.confidence_interval(data.grid)
        return {"survival": fit.survival(data.grid), "lower": lower, "upper": upper}

    measures = {"intervals": True, "area": {"horizons": [1]}, "keep": True}
    design = {
        "n": 30,
        "lifetime": "weibull",
        "censored": 0.3,
        "times": [0.5, 1],
        "measures": measures,
    }
    result = run(**design, estimators=["km", mine])
    km, own = (result.sel(estimator=x, drop=True) for x in ("km", "mine"))
    np.testing.assert_allclose(own["area"], km["area"])
    rows = simkm.replicate_table(result).query("estimator == 'mine' and replicate == 3")
    np.testing.assert_array_equal(rows["lower"], mine(simkm.replicate(result, 3))["lower"])
    np.testing.assert_array_equal(
        own["coverage"].sel(interval="own"), km["coverage"].sel(interval="log-log")
    )


def test_the_bootstrap_of_an_own_curve_resamples_every_column():
    def share(data):
        return {"survival": [(data["x"] > 2).mean()]}

    measures = {"intervals": {"methods": ["bootstrap"], "resamples": 200}}
    design = {"n": 100, "generator": normal, "times": [1], "measures": measures, "replicates": 5}
    length = run(**design, estimators=[share])["interval_length"].item()
    assert length == pytest.approx(2 * 1.96 * 0.05, rel=0.1)


@pytest.mark.parametrize("law", [lambda t: np.exp(-t), stats.expon(), "exponential rate"])
def test_a_true_survival_gives_the_times_and_the_truths_that_follow_from_it(law):
    law = {"kind": "exponential", "rate": 1} if law == "exponential rate" else law
    result = run(
        n=50,
        generator={"function": generate, "arguments": {"theta": 0}},
        truth={"survival": law},
        times={"probabilities": [0.5]},
        estimators={"km": "kaplan_meier", "mean": {"kind": "restricted_mean", "tau": 1}},
    )
    assert (result["time"].item(), result["truth"].item()) == pytest.approx((np.log(2), 0.5))
    assert result["estimate_truth"].max() == pytest.approx(1 - np.exp(-1))


def test_truth_overrides_automatic_truths_and_these_serve_own_functions():
    design = {
        "n": 40,
        "lifetime": "weibull",
        "covariates": {"arm": {"kind": "binary", "coefficient": 1}},
    }
    design["estimators"] = {"cox": "cox", "mine": rate_ratio}
    assert (run(**design)["estimate_truth"] == 1).all()
    assert (run(**design, truth={"arm": 3})["estimate_truth"] == 3).all()
    with pytest.warns(UserWarning, match="no estimator estimates truth.arn; choose from arm"):
        run(design, truth={"arn": 3}, estimators=["cox"])


def test_a_truth_follows_a_generators_default_and_a_methods_setting():
    def drawn(rng, n, rate=2.0):
        return {"time": rng.exponential(1 / rate, n)}

    def cut_mean(data, tau):
        return np.minimum(data.time, tau).mean()

    estimators = {"mean": {"function": cut_mean, "arguments": {"tau": [1, 2]}}}
    result = run(
        n=5,
        generator=drawn,
        truth=lambda rate=1, tau=1: {"mean": -np.expm1(-rate * tau) / rate},
        estimators=estimators,
    )
    np.testing.assert_allclose(result["estimate_truth"].squeeze(), -np.expm1([-2, -4]) / 2)
    estimators["km"] = {"kind": "restricted_mean", "tau": [1, 2]}
    result = run(n=5, lifetime="exponential", estimators=estimators).sel(estimator="mean")
    np.testing.assert_allclose(result["estimate_truth"].squeeze(), -np.expm1([-1, -2]))


def test_objects_as_levels_of_an_argument_are_replayed_by_their_labels():
    generator = {
        "function": lambda rng, n, law: {"x": law.rvs(n, random_state=rng)},
        "arguments": {"law": [stats.expon(), stats.gamma(2)]},
    }
    with warnings.catch_warnings(action="error"):
        result = run(n=1, generator=generator, estimators=[lambda x: x["x"]], measures=["keep"])
        for label in result["law"].values:
            kept = result["estimate"].sel(law=label, replicate=3)
            assert simkm.replicate(result, 3, law=label)["x"] == kept.item()


def test_a_covariate_of_two_labels_marks_the_second(trial):
    def labelled(rng, n, theta):
        data = generate(rng, n, theta)
        return data | {"arm": np.array(["control", "treated"])[data["arm"]]}

    result = run(TRIAL, generator={"function": labelled}, estimators=["cox"])
    assert result["estimate"].equals(trial["estimate"].sel(estimator=["cox"]))


@pytest.mark.filterwarnings("ignore:.*left out")
def test_none_is_a_failure_even_on_the_first_replicate():
    first = simkm.replicate({"n": 1, "generator": normal}, 0)["x"]
    estimators = {"f": lambda data: None if data["x"] == first else 1}
    assert run(n=1, generator=normal, estimators=estimators)["failures"] == 1


@pytest.mark.filterwarnings("ignore:.*left out")
def test_undefined_limits_and_absent_parameters_are_counted_and_never_replaced():
    first = simkm.replicate({"n": 1, "generator": normal}, 0)["x"][0]

    def partial(data):
        if (x := data["x"][0]) <= first:
            return {"estimate": {"a": x}, "se": 99, "lower": np.nan, "upper": np.nan}
        return {"estimate": {"a": x, "b": x}, "se": {"a": 99}, "lower": {"a": 5}, "upper": {"a": 6}}

    estimators = {"test": lambda data: {"pvalue": 0.5}, "partial": partial}
    result = run(n=1, generator=normal, truth={"a": 1, "b": 2}, estimators=estimators)
    a, b = (result.sel(estimator="partial", parameter=name) for name in "ab")
    assert (a["failures"], a["estimate_coverage"], a["estimate_mse_ratio"]) == (0, 0, 1)
    assert 0 < a["estimate_interval_undefined"] == b["estimate_undefined"] < 60


def test_a_categorical_group_has_its_own_order():
    def drawn(rng, n):
        group = pandas.Categorical(["active", "placebo"], ["placebo", "active"])
        return {"time": [2, 1], "event": True, "group": group}

    assert run(n=2, generator=drawn, times=[1.5])["mean"] == 0


def test_scenarios_stand_at_a_generators_default_and_may_name_another():
    def drawn(rng, n, mu=0):
        return {"x": np.full(n, mu)}

    scenarios = {
        "null": {"generator": {"arguments": {"mu": 0}}},
        "default": {"generator": drawn},
        "shifted": {"generator": {"arguments": {"mu": [1, 2]}}},
        "other": {"generator": {"function": normal}},
    }
    generator = {"function": drawn, "arguments": {"mu": 5}}
    result = run(n=1, generator=generator, scenarios=scenarios, estimators=[lambda x: x["x"]])
    means = result["estimate_mean"].squeeze().sel(mu=[0, 1, 2]).values[:3]
    np.testing.assert_array_equal(means, [[0, np.nan, np.nan]] * 2 + [[np.nan, 1, 2]])


def test_a_truth_follows_a_built_in_design():
    result = run(
        n=3,
        lifetime={"kind": "exponential", "rate": [1, 2]},
        truth=lambda lifetime, lifetime_rate: {"sum": lifetime.quantile(0.5) + lifetime_rate},
        estimators=[lambda data: 0],
    )
    np.testing.assert_allclose(result["estimate_truth"].squeeze(), np.log(2) / [1, 2] + [1, 2])


def test_arguments_and_columns_reach_their_functions_as_they_were_given():
    def drawn(rng, n, beta, pool, shares):
        return {"x": 2 * beta + pool["a"].to_numpy() * shares[1], "event": np.ones(2, int)}

    arguments = {"beta": [np.ones(2)], "pool": pandas.DataFrame({"a": [1, 2]}), "shares": {1: 3}}
    generator = {"function": drawn, "arguments": arguments}
    result = run(n=2, generator=generator, estimators=[lambda x: x["event"] @ x["event"]])
    data = simkm.replicate(result, 0)
    assert (result["estimate_mean"], data["x"].tolist(), data.event.dtype) == (2, [5, 8], bool)


def test_a_target_grows_by_quarters_and_not_by_blocks(tmp_path):
    design = {"n": 1, "generator": normal, "estimators": [lambda x: x["x"]], "target_mcse": 0.25}
    result = run(design, out=tmp_path)
    # The standard deviation is 3, so that takes about 144 replicates.
    assert result["replicate_count"].item() in (118, 148, 185)
    assert result.identical(run(design, out=tmp_path))


def test_functions_get_their_own_copy_and_the_same_fresh_stream():
    def vandal(data):
        data["x"][:], data.frame["x"] = 0, 0
        return {"estimate": {"draw": data.rng.random()}}

    def witness(data):
        return {"estimate": {"draw": data.rng.random(), "x": data.frame["x"].abs().min()}}

    kept = run(n=4, generator=normal, estimators=[vandal, witness], measures=["keep"])["estimate"]
    draws = kept.sel(parameter="draw").squeeze().values
    assert (draws[0] == draws[1]).all() and len(set(draws[0])) == 60
    assert (kept.sel(estimator="witness", parameter="x") > 0).all()


def test_failures_and_warnings_are_counted_and_the_first_is_stored():
    def moody(data):
        if data["x"][0] > 5:
            raise ValueError("too high")
        if data["x"][0] < 0:
            warnings.warn("too low", stacklevel=1)
        return data["x"][0]

    design = {"n": 2, "generator": normal, "estimators": [moody], "measures": ["keep"]}
    firsts = np.array([simkm.replicate(design, i)["x"][0] for i in range(60)])
    with pytest.warns(UserWarning) as told:
        result = run(**design, jobs=3, backend="threads")
    for name, rows in (("failure", firsts > 5), ("warning", firsts < 0)):
        assert (result[f"{name}s"], result[f"first_{name}"]) == (rows.sum(), rows.argmax())
    assert "UserWarning: too low" in result.attrs["warnings"]
    assert f"up to {100 * (firsts > 5).mean():.3g}% of the replicates" in str(told[-1].message)
    errors = simkm.replicate_table(result)["error"]
    np.testing.assert_array_equal(errors == "ValueError: too high", firsts > 5)


def three_deaths(rng, n):
    return {"time": rng.exponential(size=3), "event": 1}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"generator": lambda n: 0}, r"must take \(rng, n\).*for example def generate"),
        ({"generator": lambda rng, n: rng.random(n)}, "mapping of columns.*for example def"),
        ({"generator": lambda rng, n: {"a": [1], "b": [1, 2]}}, "columns must have one length"),
        (
            {"generator": lambda rng, n: 1 / 0},
            "generator, on replicate 0 with n=3: ZeroDivisionError",
        ),
        ({"estimators": {"f": lambda a, b: 0}}, "or one replicate.*for example def mine"),
        ({"estimators": {"f": lambda data: (1, 2)}}, "not tuple; for example def mine"),
        ({"estimators": {"f": lambda data: None}}, "not NoneType"),
        ({"estimators": {"f": lambda data: {"p_value": 1}}}, "did you mean 'pvalue'"),
        ({"estimators": {"f": lambda data: {"pvalue": 3}}}, "between 0 and 1"),
        ({"estimators": {"f": lambda data: {"estimate": 1, "se": -1}}}, "se must not be negative"),
        ({"estimators": {"f": lambda data: {"survival": [1]}}, "times": [1, 2]}, "each of the 2"),
        ({"truth": {"a": 1, "b": 2}}, "a bare number could be any of a, b"),
        ({"truth": lambda theta: {}}, "truth asks for 'theta'"),
        ({"truth": 2}, "truth must map parameters to values"),
        ({"lifetime": "weibull"}, "lifetime cannot stand beside a generator"),
        ({"generator": three_deaths, "estimators": ["km"]}, "needs times"),
        ({"estimators": ["km"], "times": [1]}, "there is no column 'time'"),
        ({"generator": three_deaths, "estimators": ["cox"]}, "must name the columns"),
        ({"generator": three_deaths, "estimators": ["sfkm"], "times": [1]}, "law of the censoring"),
    ],
)
def test_what_cannot_work_is_refused(change, message, tmp_path):
    design = {"n": 3, "generator": normal, "estimators": {"f": lambda data: 1.0}} | change
    with pytest.raises(ValueError, match=message):
        run(**design, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_event_codes_reach_own_functions_but_no_built_in_estimator():
    design = {
        "n": 3,
        "generator": lambda rng, n: {"time": [1, 2, 3], "event": [0, 1, 2]},
        "times": [1],
    }
    assert run(**design, estimators={"f": lambda data: data.event.sum()})["estimate_mean"] == 3
    with pytest.raises(ValueError, match="event must be 0/1"):
        run(**design)


def test_a_generator_that_ignores_its_stream_is_noticed():
    def careless(rng, n):
        return normal(np.random.default_rng(), n)

    with pytest.warns(UserWarning, match="take every random number from rng"):
        run(n=3, generator=careless, estimators={"f": lambda data: 1})


MINE = """
import numpy as np

def generate(rng, n, rate):
    return {"time": rng.exponential(1 / rate, n)}

def truth(rate):
    return {"mean": 1 / rate}

def mean(data, shift=0):
    return data.time.mean() + shift

def broken(data):
    raise ValueError("never")
"""
YAML = """
n: 10
replicates: 30
jobs: 1
generator: {function: "mine.py:generate", arguments: {rate: [1, 2]}}
truth: mine.py:truth
estimators: {mean: {function: "mine.py:mean", arguments: {shift: 0}}}
measures: [keep]
"""


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    Path("study/mine.py").write_text(MINE)
    Path("study/s.yaml").write_text(YAML)


def test_from_yaml_in_a_sweep_and_again_from_the_result(files):
    succeeds("run", "study/s.yaml", "shift=1", "out=one")
    one = simkm.load("one")
    np.testing.assert_allclose(
        one["estimate_mean"] - one["estimate_bias"].values, [[[[1]], [[0.5]]]]
    )
    assert json.loads(one.attrs["config"])["estimators"]["mean"]["arguments"] == {"shift": 1}
    succeeds("run", "-m", "study/s.yaml", "shift=1", "rate=1,2", "out=swept")
    assert_same_bits(simkm.load("swept").transpose(*one.dims), one.transpose(*one.dims))
    kept = one["estimate"].sel(rate=2, replicate=7).item()
    assert simkm.replicate("swept", 7, rate=2).time.mean() + 1 == kept
    succeeds("run", "study=one/result.nc", "jobs=1", "out=again")
    assert_same_bits(simkm.load("again"), one)
    Path("study/mine.py").write_text(MINE.replace("1 / rate, n", "2 / rate, n"))
    assert "the code of generator has changed" in mistake(
        "run", "study/s.yaml", "shift=1", "out=one"
    )


def test_a_function_that_always_fails_keeps_its_row_and_fails_the_command(files):
    outcome = command("run", "study/s.yaml", "estimators.broken=study/mine.py:broken", "out=o")
    assert outcome.status == 1
    assert "broken failed on every replicate; the result is kept" in outcome.err
    assert (simkm.load("o")["failures"].sel(estimator="broken") == 30).all()
