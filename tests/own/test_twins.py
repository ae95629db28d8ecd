"""Functions that have one fingerprint and are not the same never share data or answers."""

from functools import partial

import numpy as np
import pytest
from running import assert_same_bits

import simkm


def constant(rng, n, value):
    return {"x": value + 1e-9 * rng.random(n)}


def closure(value):
    return lambda rng, n: constant(rng, n, value)


class Converting:
    """The digest passes over an attribute that the code assigns."""

    def __init__(self, value):
        self.value = value

    def __call__(self, rng, n):
        self.value = float(self.value)
        return constant(rng, n, self.value)


@pytest.mark.parametrize(
    "generator",
    [
        lambda value: {"function": closure(value), "version": 1},
        lambda value: {"function": partial(constant, value=value), "version": 1},
        Converting,
    ],
)
def test_each_scenario_has_its_own_generators_data(generator, tmp_path):
    study = {"n": 2, "estimators": [lambda data: data["x"][0]], "replicates": 4, "jobs": 1}
    scenarios = {f"is_{value}": {"generator": generator(value)} for value in (1, 5)}
    result = simkm.run(study, scenarios=scenarios, out=tmp_path)
    np.testing.assert_allclose(result["estimate_mean"].values.ravel(), [1, 5])
    turned = dict(reversed(scenarios.items()))
    result = simkm.run(study, scenarios=turned, out=tmp_path, update=True)
    np.testing.assert_allclose(result["estimate_mean"].values.ravel(), [5, 1])


def above(limit):
    return {"function": lambda data: {"reject": bool(data.time.mean() > limit)}, "version": 1}


@pytest.mark.parametrize("labels", ["b", "ba"])
def test_dropping_or_reordering_twins_gives_none_the_others_answers(labels, tmp_path):
    study = {"n": 20, "lifetime": "exponential", "replicates": 200, "jobs": 1}
    twins = {"a": above(1.3), "b": above(1.45)}
    simkm.run(study, estimators=twins, out=tmp_path)
    study["estimators"] = {label: twins[label] for label in labels}
    assert_same_bits(simkm.run(study, out=tmp_path, update=True), simkm.run(study))
