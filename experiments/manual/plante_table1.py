"""One cell of Plante's (2009) Table 1 with no code from simkm: scenario 2 at n = 1,000.

The paper prints an efficiency of 102, where `simkm reproduce` gets 103.2.
Run `python experiments/manual/plante_table1.py [REPLICATES]`; 20,000 take half a minute.
"""

import sys

import numpy as np
from scipy import optimize, stats

SHAPES, RATE, N, UPPER = (0.75, 0.5, 1, 1.25), 0.5, 1000, 1.5
GRID = (np.arange(2000) + 0.5) / 2000  # The area of error is taken over [0, 1].
TRUTH = stats.gamma(SHAPES[0], scale=1 / RATE).sf(GRID)

Curve = tuple[np.ndarray, np.ndarray, np.ndarray]


def kaplan_meier(rng: np.random.Generator, shape: float) -> Curve:
    """A sample's times of death, and KM and Greenwood's variance before and after each."""
    death, limit = rng.gamma(shape, 1 / RATE, N), rng.uniform(0, 3, N)
    order = np.argsort(np.minimum(death, limit))
    # The last subject is far beyond U, and would empty the risk set.
    ranks = np.flatnonzero((death <= limit)[order][:-1])
    at_risk = N - ranks
    survival = np.cumprod(np.append(1, 1 - 1 / at_risk))
    variance = survival**2 * np.cumsum(np.append(0, 1 / (at_risk * (at_risk - 1))))
    return death[order][ranks], survival, variance


def read(curves: list[Curve], times: np.ndarray) -> list[np.ndarray]:
    """Every population's KM, and its variance, at these times."""
    steps = [deaths.searchsorted(times, side="right") for deaths, _, _ in curves]
    return [np.array([c[k][i] for c, i in zip(curves, steps, strict=True)]) for k in (1, 2)]


def areas(rng: np.random.Generator) -> tuple[float, float]:
    """The area of error of KM, and of weighted KM. At this n everyone passes the screening."""
    curves = [kaplan_meier(rng, shape) for shape in SHAPES]
    deaths = curves[0][0]
    survival, variance = read(curves, deaths[deaths <= UPPER])
    jumps, gaps = -np.diff(survival[0], prepend=1), survival - survival[0]
    form = (gaps * jumps) @ gaps.T + np.diag(variance @ jumps)  # Equation (3) is w' form w.
    # Over w >= 0, the least w' form w + (sum(w) - 1)^2 is a multiple of the constrained minimum.
    root = np.linalg.cholesky(form / form[0, 0]).T
    weights = optimize.nnls(np.vstack([root, np.ones(4)]), np.eye(5)[-1])[0]
    survival, _ = read(curves, GRID)
    return abs(survival[0] - TRUTH).mean(), abs(weights @ survival / weights.sum() - TRUTH).mean()


if __name__ == "__main__":
    replicates = int(sys.argv[1]) if sys.argv[1:] else 20_000
    rng = np.random.default_rng(0)
    km, weighted = np.transpose([areas(rng) for _ in range(replicates)])
    ratio = km.mean() / weighted.mean()
    mcse = np.std(km - ratio * weighted, ddof=1) / np.sqrt(replicates) / weighted.mean()
    print(f"Efficiency {100 * ratio:.2f}, with a Monte-Carlo standard error of {100 * mcse:.2f}")
