"""Two of SciPy's estimators against simkm's. Copy this file, and call any library in their place.

python experiments/other_library.py [REPLICATES]
"""

import sys

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import simkm
from simkm import Replicate

Array = NDArray[np.float64]


def scipy_km(data: Replicate) -> dict[str, Array]:
    """SciPy's Kaplan-Meier curve. All estimators see the same samples, so its ratio is 1."""
    sample = stats.CensoredData.right_censored(data.time, ~data.event)
    return {"survival": stats.ecdf(sample).sf.evaluate(data.grid)}


def scipy_exponential(data: Replicate) -> dict[str, Array]:
    """SciPy's fit of an exponential law, which is the right model only at shape 1."""
    sample = stats.CensoredData.right_censored(data.time, ~data.event)
    return {"survival": stats.expon.sf(data.grid, *stats.expon.fit(sample, floc=0))}


result = simkm.run(
    n=100,
    lifetime={"kind": "weibull", "shape": [1, 2], "scale": 1},
    censoring={"kind": "type_1", "time": 1.5},
    times=[0.5, 1],
    estimators={
        "km": {"kind": "kaplan_meier"},
        "scipy_km": scipy_km,
        "scipy_exponential": scipy_exponential,
    },
    replicates=sys.argv[1] if sys.argv[1:] else 1000,
)
print(result[["bias", "bias_mcse", "mse_ratio", "mse_ratio_mcse"]].to_dataframe().to_string())
