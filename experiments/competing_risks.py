"""1 - Kaplan-Meier against the cumulative incidence. Copy this file, and replace the functions.

python experiments/competing_risks.py [REPLICATES]
"""

import sys

import numpy as np
from numpy.typing import NDArray

import simkm
from simkm import Replicate

Array = NDArray[np.float64]
HORIZON = 1.0


def generate(rng: np.random.Generator, n: int, competing: float) -> dict[str, Array]:
    """Cause 1 has hazard 1 and cause 2 the hazard `competing`; cause 0 is censoring."""
    latent = np.array(
        [rng.uniform(0, 4, n), rng.exponential(1, n), rng.exponential(1 / competing, n)]
    )
    return {"time": latent.min(axis=0), "cause": latent.argmin(axis=0)}


def true_incidence(competing: float) -> dict[str, float]:
    """The probability of failing from cause 1 by the horizon."""
    return {"incidence": -np.expm1(-(1 + competing) * HORIZON) / (1 + competing)}


def hazard_steps(data: Replicate, cause: int) -> Array:
    """One cause's Nelson-Aalen increment at each time up to the horizon, for untied times."""
    order = np.argsort(data.time)
    steps: Array = (data["cause"][order] == cause) / np.arange(order.size, 0, -1)
    return steps[data.time[order] <= HORIZON]


def one_minus_km(data: Replicate) -> float:
    """Treats the other cause as censoring, and so estimates the risk in a world without it."""
    return float(1 - np.prod(1 - hazard_steps(data, 1)))


def aalen_johansen(data: Replicate) -> float:
    """Weights each increment by the probability of having escaped both causes so far."""
    first, second = hazard_steps(data, 1), hazard_steps(data, 2)
    escaped = np.append(1, np.cumprod(1 - first - second))[:-1]
    return float(escaped @ first)


result = simkm.run(
    n=200,
    generator={"function": generate, "arguments": {"competing": [0.25, 1, 2]}},
    truth=true_incidence,
    estimators={"aalen_johansen": aalen_johansen, "one_minus_km": one_minus_km},
    replicates=sys.argv[1] if sys.argv[1:] else 2000,
)
print(result[["estimate_truth", "estimate_bias", "estimate_bias_mcse"]].to_dataframe().to_string())
