"""A lifetime of every kind, all on about the same scale of time, for `laws` and `cliffs`."""

import numpy as np
from scipy import stats


class OnlyCdf(stats.rv_continuous):
    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return -np.expm1(-(x**1.5))


def bathtub(t: np.ndarray) -> np.ndarray:
    return 0.5 * np.exp(-3 * t) + t**2


def heavy_tail(t: np.ndarray) -> np.ndarray:
    return 1 / (1 + t * t)


def with_a_jump(t: np.ndarray) -> np.ndarray:
    return t**1.5 + 0.2 * (t >= 1)


GAMMA = {"kind": "gamma", "shape": 2.5, "rate": 2}
EARLY = {"kind": "weibull", "shape": 0.7, "scale": 0.3}
STEPS = np.sort(np.random.default_rng(1).weibull(1.5, 200)).tolist()
LAWS = {
    "weibull": {"kind": "weibull", "shape": 1.5, "scale": 1},
    "exponential": {"kind": "exponential", "rate": 1},
    "gamma": GAMMA,
    "generalized_gamma": {"kind": "generalized_gamma", "shape": 0.5, "power": 2, "scale": 1.5},
    "log_normal": {"kind": "log_normal", "median": 1, "sigma": 1},
    "log_logistic": {"kind": "log_logistic", "shape": 2, "scale": 1},
    "gompertz": {"kind": "gompertz", "rate": 0.3, "growth": 1},
    "pareto": {"kind": "pareto", "shape": 3, "scale": 3},
    "exponential_power": {"kind": "exponential_power", "shape": 0.5, "scale": 3},
    "rescaled_cauchy": {"kind": "rescaled_cauchy", "location": 1, "scale": 0.3},
    "uniform": {"kind": "uniform", "high": 2},
    "piecewise": {"kind": "piecewise_exponential", "breaks": [0.5, 1], "rates": [1, 0.2, 2]},
    "mixture": {"kind": "mixture", "components": [EARLY, GAMMA], "weights": [0.3, 0.7]},
    "cure": {"kind": "cure", "fraction": 0.1, "lifetime": GAMMA},
    "life_table": {"kind": "life_table", "column": "white_male"},
    "curve": {"kind": "curve", "times": STEPS, "levels": np.linspace(1, 0, 201)[1:].tolist()},
    "scipy": stats.invgauss(1),
    "scipy_rough_tail": stats.fisk(3),
    "scipy_discrete": stats.nbinom(3, 0.5, loc=1),
    "scipy_own": OnlyCdf(a=0)(),
    "hazard": {"hazard": bathtub},
    "survival": {"survival": heavy_tail},
    "cumulative_hazard": {"cumulative_hazard": with_a_jump},
}
# Censoring and entry are given in units of these.
UNITS = {"life_table": 75, "scipy_discrete": 4}
