from functools import partial

import numpy as np
import rates_of_2

SEEN = {}


def generate(rng, n):
    """Each subject dies."""
    return {"time": rng.exponential(1 / rates_of_2.RATE, n), "event": np.ones(n)}


def hazard(time):
    SEEN[np.size(time)] = True
    return rates_of_2.RATE + 0 * time


class Mean:
    def __init__(self, factor):
        self.factor = factor

    def __call__(self, data, shift=0.0, of=np.mean):
        return self.factor * of(data.time) + shift


mean = Mean(1.0)
shifted = partial(Mean(2.0), shift=1.0)

STUDY = {
    "n": 4,
    "replicates": 6,
    "jobs": 1,
    "times": [1],
    "scenarios": {
        "generated": {"generator": generate},
        "law": {"lifetime": {"kind": "hazard", "function": hazard}},
    },
    "estimators": {
        "mean": {"function": mean, "arguments": {"of": [lambda x: x.min(), lambda x: x.max()]}},
        "shifted": shifted,
    },
}
