"""1 - Kaplan-Meier against the cumulative incidence. Copy this file, and replace the functions.

python experiments/competing_risks.py [REPLICATES]
"""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

import simkm
from simkm import Replicate

Array = NDArray[np.float64]


def generate(rng: np.random.Generator, n: int, competing: float) -> dict[str, Any]:
    """The cause of interest has hazard 1, and the other the hazard `competing`."""
    first, other = rng.exponential(1, n), rng.exponential(1 / competing, n)
    time = np.minimum.reduce([first, other, rng.uniform(0, 4, n)])
    return {"time": time, "first_cause": time == first, "other_cause": time == other}


def true_incidence(time: Array, competing: float) -> Array:
    """The probability of having failed from the first cause."""
    return -np.expm1(-(1 + competing) * time) / (1 + competing)


def aalen_johansen(data: Replicate) -> dict[str, Array]:
    """Each step of the hazard counts for those who have escaped both causes. No times are tied."""
    order, at_risk = np.argsort(data.time), np.arange(data.time.size, 0, -1)
    first, other = data["first_cause"][order] / at_risk, data["other_cause"][order] / at_risk
    escaped = np.append(1, np.cumprod(1 - first - other))[:-1]
    incidence = np.append(0, np.cumsum(escaped * first))
    return {"curve": incidence[np.searchsorted(data.time[order], data.grid, side="right")]}


def one_minus_km(data: Replicate) -> dict[str, Array]:
    """It treats the other cause as censoring."""
    return {"curve": 1 - simkm.kaplan_meier(data.time, data["first_cause"]).survival(data.grid)}


result = simkm.run(
    n=200,
    generator={"function": generate, "arguments": {"competing": [0.25, 1, 2]}},
    times=[0.25, 0.5, 0.75, 1],
    estimators={
        "aalen_johansen": {"function": aalen_johansen, "truth": {"curve": true_incidence}},
        "one_minus_km": {"function": one_minus_km, "truth": {"curve": true_incidence}},
        # What KM does estimate, as the causes are independent: survival without the other cause.
        "net_km": {
            "kind": "kaplan_meier",
            "columns": {"event": "first_cause"},
            "truth": {"survival": {"kind": "exponential", "rate": 1}},
        },
    },
    replicates=sys.argv[1] if sys.argv[1:] else 2000,
)
print(result[["truth", "bias", "bias_mcse"]].sel(time=1).to_dataframe().to_string())
