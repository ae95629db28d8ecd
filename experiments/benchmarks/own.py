"""What the engine adds to a user's generator and function, and two workers on slow replicates."""

import time
from functools import partial
from typing import Any

import numpy as np
from timing import best_seconds, wall_seconds

import simkm

REPLICATES, SLOW_REPLICATES, ROUNDS = 20_000, 100, 3


def generate(rng: np.random.Generator, n: int) -> dict[str, Any]:
    arm = rng.integers(2, size=n)
    death, end = rng.exponential(np.exp(0.5 * arm)), rng.uniform(0, 3, n)
    return {"time": np.minimum(death, end), "event": death <= end, "arm": arm}


def rate_ratio(data: Any) -> dict[str, float]:
    deaths, exposure = (np.bincount(data["arm"], data[x]) for x in ("event", "time"))
    return {"estimate": np.diff(np.log(deaths / exposure))[0], "se": np.sqrt((1 / deaths).sum())}


def with_frame(data: Any) -> dict[str, float]:
    return rate_ratio(data) | {"pvalue": 1 / len(data.frame)}


def slow(data: Any) -> dict[str, float]:
    """A fifth of a second of plain Python."""
    until = time.thread_time() + 0.2
    while time.thread_time() < until:
        sum(range(1000))
    return rate_ratio(data)


def bare_loop() -> None:
    rng = np.random.Generator(np.random.SFC64(0))
    for _ in range(REPLICATES):
        rate_ratio(generate(rng, 100))


def measure() -> dict[str, float]:
    run = partial(simkm.run, n=100, generator=generate, truth={"arm": -0.5}, progress=False)
    studies = [
        partial(run, estimators=[function], replicates=REPLICATES, jobs=1)
        for function in (rate_ratio, with_frame)
    ]
    rounds = [[best_seconds(work, 1) for work in (bare_loop, *studies)] for _ in range(ROUNDS)]
    bare, plain, framed = np.min(rounds, axis=0) / REPLICATES
    one, two = (
        wall_seconds(partial(run, estimators=[slow], replicates=SLOW_REPLICATES, jobs=jobs), 1)
        for jobs in (1, 2)
    )
    return {
        "functions_seconds": bare,
        "engine_seconds": plain - bare,
        "frame_seconds": framed - plain,
        "slow_speedup": one / two,
    }
