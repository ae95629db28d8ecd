"""What the averaged tail's two rules cost: in a single fit, and for each replicate of a study."""

from functools import partial

import numpy as np
from timing import best_seconds

import simkm

DATA, TIMES = simkm.replicate("gamma_tail", 0, n=200), np.linspace(0, 25, 51)


def single_fits(pooling: str) -> None:
    for _ in range(200):
        simkm.averaged_tail(DATA.time, DATA.event, pooling=pooling).confidence_interval(TIMES)


def replicate_seconds(estimator: dict[str, str], replicates: int, **changes: object) -> float:
    """For each further replicate of `gamma_tail` at n = 200, with this in SAKM's place."""
    estimators = {"sakm": None, "tail": estimator}
    run = partial(simkm.run, "gamma_tail", n=200, estimators=estimators, jobs=1, progress=False)
    small, large = (
        best_seconds(partial(run, replicates=count, **changes), 4)
        for count in (10, 10 + replicates)
    )
    return (large - small) / replicates


if __name__ == "__main__":
    print(f"SAKM: {1e6 * replicate_seconds({'kind': 'adaptive_tail'}, 20_000):.0f} us a replicate")
    for pooling in ("hazard", "survival"):
        rule = {"kind": "averaged_tail", "pooling": pooling}
        curve = replicate_seconds(rule, 20_000)
        interval = replicate_seconds(rule, 2000, measures={"intervals": True})
        single = best_seconds(partial(single_fits, pooling), 4) / 200
        print(
            f"Pooled {pooling}: {1e6 * curve:.0f} us a replicate, {1e6 * interval:.0f} with "
            f"intervals, and {1e6 * single:.0f} for a single fit with intervals"
        )
