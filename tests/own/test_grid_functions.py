"""A user's function as an estimator."""

from functools import partial

import numba
import numpy as np
import pandas
import pytest

import simkm

STUDY = simkm.Study(n=20, lifetime="exponential", censored=0.2, times=[0.5, 1], replicates=1500)


def exponential(time, event, grid, factor=1.0):
    return np.exp(-factor * grid * event.sum() / time.sum())


def run(function, **overrides):
    return simkm.run(STUDY, estimators={"km": "kaplan_meier", "own": function}, **overrides)


@pytest.mark.parametrize("function", [exponential, numba.njit(exponential)])
def test_a_function_equals_the_built_in_estimator(function):
    spec = {"function": function, "arguments": {"factor": [1.0, 2.0]}}
    result = simkm.run(STUDY, estimators={"built_in": "exponential_model", "own": spec})
    own, built_in = (result["mse"].sel(estimator=label) for label in ("own", "built_in"))
    np.testing.assert_allclose(own.sel(factor=1), built_in.sel(factor=1))
    assert (own.sel(factor=2) > 2 * built_in.sel(factor=2)).all()


def fragile(time, event, grid):
    if time[0] > 2:
        raise ValueError("too late")
    return np.full(grid.size, np.nan if time[0] < 0.01 else 0.5)


@pytest.mark.parametrize("function", [fragile, numba.njit(fragile)])
def test_failures_are_counted_and_can_be_replayed(function, capsys):
    result = run(function).squeeze("n")
    told = run(lambda time, event, grid: np.full(2, time[0]), measures=["keep"])["survival"]
    firsts = told.sel(estimator="own", time=1).values.ravel()
    failed = np.flatnonzero((firsts > 2) | (firsts < 0.01))
    assert result["failures"].values.tolist() == [0, failed.size]
    assert result["first_failure"].sel(estimator="own") == failed[0]
    assert (result["undefined"].sel(estimator="own") == failed.size).all()
    assert (result["mean"].sel(estimator="own") == 0.5).all()
    assert simkm.replicate(result, failed[0]).time[0] == firsts[failed[0]]
    message = "ValueError: too late" if firsts[failed[0]] > 2 else "returned NaN"
    assert f"first on replicate {failed[0]}: {message}" in capsys.readouterr().err


def test_a_wrong_shape_fails_every_replicate():
    result = run(lambda time, event, grid: 0.5)
    assert result["failures"].sel(estimator="own") == 1500
    assert "one value for each time" in result.attrs["failures"]


def test_a_function_cannot_spoil_the_data():
    def vandal(time, event, grid):
        time[:], event[:], grid[:] = 0, False, 0
        return grid

    result = simkm.run(STUDY, estimators={"own": vandal, "km": "kaplan_meier"})
    assert result["mse"].sel(estimator="km").equals(simkm.run(STUDY)["mse"].sel(estimator="km"))


def test_functions_that_differ_in_what_they_use_stay_apart():
    def constant(source):
        return lambda time, event, grid: np.full(grid.size, source.random() * 0 + source.level)

    class Source(np.random.Generator):
        __module__ = "numpy"

    sources = [Source(np.random.PCG64(0)) for _ in range(2)]
    sources[0].level, sources[1].level = 0.25, 0.5
    result = simkm.run(STUDY, estimators={"a": constant(sources[0]), "b": constant(sources[1])})
    assert result["mean"].sel(time=1).values.ravel().tolist() == [0.25, 0.5]


def test_a_changed_function_does_not_continue_the_old_ones_work(tmp_path):
    settings, calls = {"level": 0.5, "table": pandas.Series([1.0])}, []

    def own(time, event, grid):
        calls.append(1)
        return np.full(grid.size, settings["level"])

    run(own, out=tmp_path)
    run(own, out=tmp_path, replicates=2048)
    assert len(calls) == 2048 + 5 + 3, "each replicate once, and the probes"
    for change in ({"table": pandas.Series([2.0])}, {"level": 0.6}):
        settings.update(change)
        with pytest.raises(ValueError, match=r"the code of estimators\.own has changed"):
            run(own, out=tmp_path)
    run(partial(exponential, factor=1), out=tmp_path / "b")
    with pytest.raises(ValueError, match="has changed"):
        run(partial(exponential, factor=2), out=tmp_path / "b")


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda time: time, r"must take \(time, event, grid\)"),
        ("no_such_module:f", "cannot load no_such_module"),
        ("math:nothing", "math has no function 'nothing'"),
        (numba.njit(lambda time, event, grid: time.no_such_thing), "Numba cannot compile"),
    ],
)
def test_a_function_that_cannot_work_is_refused(function, message):
    with pytest.raises(ValueError, match=message):
        run(function)


def test_an_edit_to_an_inherited_static_method_is_seen(tmp_path):
    def made(level):
        class Base:
            curve = staticmethod(lambda grid: grid * 0 + level)

        class Own(Base):
            def __call__(self, time, event, grid):
                return self.curve(grid)

        return Own()

    for _ in range(2):
        run(made(0.5), out=tmp_path)
    with pytest.raises(ValueError, match="has changed"):
        run(made(0.6), out=tmp_path)
