"""A rate from events that are seen only at visits. Copy this file, and replace the functions.

python experiments/interval_censoring.py [REPLICATES]
"""

import sys

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

import simkm
from simkm import Replicate

Array = NDArray[np.float64]
RATE, LAST_VISIT = 1.0, 3.0


def generate(rng: np.random.Generator, n: int, visits: int) -> dict[str, Array]:
    """The visits on either side of each event. Own functions need no `time` or `event`."""
    schedule = np.append(np.linspace(0, LAST_VISIT, visits + 1), np.inf)
    after = np.searchsorted(schedule, rng.exponential(1 / RATE, n), side="right")
    return {"left": schedule[after - 1], "right": schedule[after]}


def imputed(data: Replicate, position: float) -> dict[str, float]:
    """Events over exposure, as if each event had come at this share of its interval."""
    seen = np.isfinite(data["right"])
    exposure = data["left"].sum() + position * (data["right"] - data["left"])[seen].sum()
    rate = seen.sum() / exposure
    return {"estimate": rate, "se": rate / np.sqrt(seen.sum())}


def likelihood(data: Replicate) -> dict[str, float]:
    """The maximum-likelihood estimate, with the standard error from the observed information."""
    width = (data["right"] - data["left"])[np.isfinite(data["right"])]
    survived = data["left"].sum()
    rate = optimize.brentq(lambda r: (width / np.expm1(r * width)).sum() - survived, 1e-6, 50)
    information = ((width / (2 * np.sinh(rate * width / 2))) ** 2).sum()
    return {"estimate": rate, "se": information**-0.5}


result = simkm.run(
    n=200,
    generator={"function": generate, "arguments": {"visits": [2, 6, 24]}},
    truth={"rate": RATE},
    estimators={
        "likelihood": likelihood,
        "midpoint": {"function": imputed, "arguments": {"position": 0.5}},
        "right_end": {"function": imputed, "arguments": {"position": 1}},
    },
    replicates=sys.argv[1] if sys.argv[1:] else 2000,
)
shown = ["estimate_bias", "estimate_bias_mcse", "estimate_coverage", "estimate_coverage_mcse"]
print(result[shown].to_dataframe().to_string())
