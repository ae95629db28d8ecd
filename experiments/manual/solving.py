"""The two tables of docs/solving.md: solutions against outside values, and the MCSE against truth.

A number after the name sets the seeds of the second table, which are 100 by default.
"""

import math
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats
from scipy.special import ndtr
from xarray import Dataset

import simkm

Z = stats.norm.isf(0.025) + stats.norm.ppf(0.8)
POWER = {"vary": "n", "between": (50, 5000), "target": 0.8}
UNIT = {"kind": "exponential", "rate": 1}
solve = partial(simkm.solve, progress=False, jobs=1)


def outside_values() -> Iterator[tuple[str, str, Dataset]]:
    logrank = {"estimators": ["logrank"]}
    both = solve("npsurvss", **POWER)
    yield "npsurvSS, log-rank: n", "609.7", both.sel(estimator="logrank")
    yield "npsurvSS, Gehan: n", "663.7", both.sel(estimator="gehan")
    unequal = solve("npsurvss", populations={"treated": {"ratio": 2}}, **logrank, **POWER)
    yield "npsurvSS, log-rank with two treated for each control: controls", "446.0", unequal
    driven = {"n": 1000, "censoring": {"kind": "event_driven", "events": 1, "accrual": 6}}
    question = POWER | {"vary": "censoring.events", "between": (50, 2000)}
    events = solve("npsurvss", **driven, **logrank, **question)
    formula = 4 * Z**2 / math.log(0.8) ** 2
    yield "Schoenfeld's formula at the hazard ratio 0.8: events", f"{formula:.1f}", events
    null = {"n": 200, "lifetime": UNIT, "censored": 1 / 3, "times": [1], "estimators": ["sakm"]}
    found = solve(null, vary="critical_value", between=(1, 20), target=0.05)
    known = simkm.calibrate(n=200, censored=1 / 3, progress=False)
    yield "`simkm calibrate` at n = 200: D", f"{known.critical_value:.3f} ({known.mcse:.3f})", found


def generate(rng: np.random.Generator, n: int, shift: float) -> dict:
    return {"z": np.array([rng.normal(shift * math.sqrt(n))])}


def z_test(data: simkm.Replicate) -> dict:
    return {"pvalue": ndtr(-data["z"][0])}


def cutoff(data: simkm.Replicate, critical: float) -> dict:
    return {"pvalue": float(data["z"][0] ** 2 < critical)}


def closed_forms() -> Iterator[tuple[str, dict, dict, float]]:
    """Each with its study, its question and its exact solution."""
    normal = {"n": 100, "generator": {"function": generate, "arguments": {"shift": 0.12}}}
    normal |= {"estimators": {"z": z_test}, "measures": {"tests": {"alpha": 0.025}}}
    yield "n for 80% power of a z test", normal, POWER, (Z / 0.12) ** 2
    question = {"vary": "shift", "between": (0, 1), "target": 0.8}
    yield "Its effect for 80% power", normal, question, Z / 10
    test = {"function": cutoff, "arguments": {"critical": 1}}
    null = normal | {"shift": 0, "estimators": {"test": test}}
    question = {"vary": "critical", "between": (1, 20), "target": 0.05, "precision": 0.03}
    yield "The 5% point of chi-square, to 3%", null, question, stats.chi2.isf(0.05, 1)
    # Without censoring KM is binomial, with the variance S (1 - S) / n.
    km = {"n": 20, "lifetime": UNIT, "times": [math.log(2)], "measures": {"bands": False}}
    question = {"vary": "n", "between": (10, 1000), "variable": "rmse", "target": 0.05}
    yield "n for a root MSE of 0.05 in KM", km, question, 100
    question = {"vary": "lifetime.rate", "between": (0.1, 20), "variable": "mean", "target": 0.125}
    yield "The rate at which KM's mean is 1/8", km, question, 3


def main(seeds: int) -> None:
    print("| Solved for | Outside value | simkm | Replicates |\n|---|---|---|---|")
    for name, known, found in outside_values():
        value, mcse, count = (
            found[x].item() for x in ("solution", "solution_mcse", "replicate_count")
        )
        digits = 1 if value > 100 else 3
        print(
            f"| {name} | {known} | {value:.{digits}f} ({mcse:.{digits}f}) | {count:,.0f} |",
            flush=True,
        )
    print("\n| Solved for | Mean | Spread | Median replicates | Most |\n|---|---|---|---|---|")
    for name, study, question, truth in closed_forms():
        found = [solve(study, **question, seed=seed) for seed in range(seeds)]
        scores = [((x["solution"] - truth) / x["solution_mcse"]).item() for x in found]
        counts = [x["replicate_count"].item() for x in found]
        cells = f"{np.mean(scores):.2f} | {np.std(scores, ddof=1):.2f} | {np.median(counts):,.0f}"
        print(f"| {name} | {cells} | {max(counts):,.0f} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
