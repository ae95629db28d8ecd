"""An estimator of one's own against Kaplan-Meier. Copy this file, and replace the function.

python experiments/custom_estimator.py [REPLICATES]
"""

import sys

import numba
import numpy as np
from numpy.typing import NDArray

import simkm
from simkm.estimators import KaplanMeier
from simkm.lifetimes import Weibull

Array = NDArray[np.float64]


@numba.njit  # Optional: plain Python works too, more slowly.
def shrunk_km(time: Array, event: NDArray[np.bool_], grid: Array) -> Array:
    """Kaplan-Meier with one imaginary survivor in every risk set, for untied times."""
    survival = np.ones(grid.size)
    for rank, subject in enumerate(np.argsort(time)):
        if event[subject]:
            for j in range(np.searchsorted(grid, time[subject]), grid.size):
                survival[j] *= 1 - 1 / (time.size - rank + 1)
    return survival


result = simkm.run(
    n=[10, 30, 100],
    lifetime=Weibull(shape=1.5, scale=1),
    censored=0.3,
    times=[0.25, 0.5, 1, 1.5],
    estimators={"km": KaplanMeier(), "shrunk": shrunk_km},
    replicates=sys.argv[1] if sys.argv[1:] else 20_000,
)
print(
    result[["bias", "mse_ratio", "mse_ratio_mcse"]]
    .sel(estimator="shrunk", drop=True)
    .to_dataframe()
)
