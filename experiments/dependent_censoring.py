"""Kaplan-Meier when a copula ties censoring to death. Copy this file, and replace the generator.

python experiments/dependent_censoring.py [REPLICATES]
"""

import sys

import numpy as np
from numpy.typing import NDArray

import simkm
from simkm import Replicate
from simkm.lifetimes import Exponential

Array = NDArray[np.float64]


def generate(rng: np.random.Generator, n: int, kendall: float) -> dict[str, Array]:
    """Unit exponential death and censoring times, in Clayton's copula with this Kendall's tau."""
    times = rng.exponential(size=(2, n))
    if kendall > 0:  # A shared gamma frailty gives the copula, and the margins stay as they were.
        theta = 2 * kendall / (1 - kendall)
        times = np.log1p(times / rng.gamma(1 / theta, size=n)) / theta
    death, end = times
    return {"time": np.minimum(death, end), "event": death <= end}


def copula_graphic(data: Replicate, theta: float = 2) -> dict[str, Array]:
    """The curve for untied times under an assumed Clayton copula; theta = 2 is a tau of 0.5."""
    order = np.argsort(data.time)
    at_risk = np.arange(order.size, 0, -1) / order.size
    with np.errstate(divide="ignore"):  # A death of the last subject takes the curve to 0.
        steps = np.append(at_risk[1:], 0) ** -theta - at_risk**-theta
    total = np.append(0, np.cumsum(np.where(data.event[order], steps, 0)))
    passed = np.searchsorted(data.time[order], data.grid, side="right")
    return {"survival": (1 + total[passed]) ** (-1 / theta)}


result = simkm.run(
    n=200,
    generator={"function": generate, "arguments": {"kendall": [0, 0.25, 0.5, 0.75]}},
    truth={"survival": Exponential(rate=1)},
    times=[0.5, 1],
    estimators={"km": {"kind": "kaplan_meier"}, "copula_graphic": copula_graphic},
    replicates=sys.argv[1] if sys.argv[1:] else 2000,
)
print(result[["truth", "bias", "bias_mcse", "rmse"]].to_dataframe().to_string())
