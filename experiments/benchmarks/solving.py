"""A sample size to 1%, beside a plain run of as many replicates. Both are CPU time on one core."""

from functools import partial

from timing import best_seconds

import simkm

ROUNDS = 3
TRIAL = {"study": "npsurvss", "estimators": ["logrank"], "jobs": 1, "progress": False}


def measure() -> dict[str, float]:
    solve = partial(simkm.solve, **TRIAL, vary="n", between=(50, 5000), target=0.8)
    found = solve()
    size, replicates = int(found["next_whole"].item()), found.attrs["replicates"]
    run = partial(simkm.run, **TRIAL, n=size, replicates=replicates)
    return {
        "solve_seconds": best_seconds(solve, ROUNDS),
        "solve_replicates_seconds": best_seconds(run, ROUNDS),
    }
