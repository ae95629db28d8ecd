"""Two different laws or functions never share results or checkpoints."""

from functools import lru_cache

import numpy as np
import pandas
import pytest
from scipy import interpolate, special, stats

import simkm
from simkm.core.user_code import digest
from simkm.lifetimes import Lifetime, Weibull


def changing_at_4_5(later):
    class Law(stats.rv_continuous):
        def _sf(self, t):
            return np.exp(-np.minimum(t, 4.5) - later * np.maximum(t - 4.5, 0))

        def _isf(self, q):
            return np.minimum(-np.log(q), 4.5) + np.maximum(-np.log(q) - 4.5, 0) / later

        def _cdf(self, t):
            return 1 - self._sf(t)

        def _ppf(self, p):
            return self._isf(1 - p)

    return Law(a=0)()


class Fast(Lifetime):
    def _cumulative_hazard(self, times):
        return times

    def _time_at_hazard(self, hazard):
        return hazard


class Slow(Lifetime):
    def _cumulative_hazard(self, times):
        return times / 10

    def _time_at_hazard(self, hazard):
        return hazard * 10


@pytest.mark.parametrize(
    ("laws", "time", "truths"),
    [
        ([changing_at_4_5(0.1), changing_at_4_5(5)], 6, np.exp([-4.65, -12])),
        ([Fast(), Slow()], 1, np.exp([-1, -0.1])),
    ],
)
def test_two_laws_that_agree_on_a_sample_of_their_values(laws, time, truths, tmp_path):
    design = {"n": 5, "times": [time], "replicates": 5, "jobs": 1}
    result = simkm.run(**design, scenarios={"a": {"lifetime": laws[0]}, "b": {"lifetime": laws[1]}})
    np.testing.assert_allclose(result["truth"].values.ravel(), truths)
    for _ in range(2):
        first = simkm.run(**design, lifetime=laws[0], out=tmp_path)
    np.testing.assert_array_equal(
        simkm.replicate(first, 1).time, simkm.replicate(design, 1, lifetime=laws[0]).time
    )
    with pytest.raises(ValueError, match="the code of lifetime has changed"):
        simkm.run(**design, lifetime=laws[1], out=tmp_path)


@pytest.mark.parametrize(
    "made",
    [
        lambda x: stats.rv_histogram(([1, 1 + x], [0, 1, 2]), density=False)(),
        lambda x: interpolate.CubicSpline([0, 1, 2], [0, x, 0]),
        lambda x: Weibull(shape=1 + x, scale=1),
        lambda x: simkm.kaplan_meier([1, 2 + x], [1, 1]),
        lambda x: np.zeros((2, 3) if x else (3, 2)),
        lambda x: pandas.DataFrame({"ab"[x]: [1.0]}),
        lambda x: pandas.Series([1.0], index=[x]),
        lambda x: special.erf if x else special.erfc,
        lambda x: {"a", "b", x},
        lambda x: [[1], 2] if x else [[1, 2]],
        lambda x: range(x),
        lambda x: lru_cache(lambda: x),
        lambda x: np.vectorize(lambda t: t + x),
    ],
)
def test_a_function_is_known_by_all_that_it_holds(made):
    def holding(value):
        return lambda data: value

    assert digest(holding(made(0))) == digest(holding(made(0))) != digest(holding(made(1)))


@pytest.mark.parametrize(
    "source",
    [
        "def f(data): return LEVEL",
        "class f:\n    def __call__(self, data): return LEVEL",
        "import functools, numpy\n@functools.wraps(numpy.mean)\ndef f(data): return LEVEL",
        "import numpy\n@numpy.errstate(all='ignore')\ndef f(data): return LEVEL",
    ],
)
def test_code_from_a_cell_or_under_a_librarys_name_is_known_by_its_content(source):
    def made(level):
        exec(source.replace("LEVEL", level), names := {})
        return digest(names["f"])

    assert made("1") == made("1") != made("2")


def test_an_override_of_a_function_and_a_changed_variable_are_seen(tmp_path):
    level = [0.5]
    estimators = {"own": {"function": lambda time, event, grid: [level[0]]}}
    study = simkm.Study(n=2, lifetime="gamma", times=[1], replicates=2, estimators=estimators)
    simkm.run(study, out=tmp_path)
    with pytest.raises(ValueError, match="has changed"):
        simkm.run(study, out=tmp_path, estimators={"own": {"function": lambda t, e, grid: [0.1]}})
    level[0] = 0.6
    with pytest.raises(ValueError, match="has changed"):
        simkm.run(study, out=tmp_path)
