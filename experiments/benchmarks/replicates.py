"""What each extra replicate of a study costs, beside what NumPy needs just to draw and sort it."""

from collections.abc import Callable
from functools import partial

import numpy as np
from timing import best_seconds

import simkm

ROUNDS = 7
FLOOR_SUBJECTS = 100_000
rng = np.random.default_rng(0)


def gamma_floor(rows: int, n: int) -> None:
    np.minimum(rng.gamma(10, 1, (rows, n)), rng.gamma(8.5, 1 / 1.2, (rows, n))).sort(axis=1)


def weights_floor(rows: int, n: int) -> None:
    for shape in (0.5, 0.7, 0.9, 0.3):
        np.minimum(rng.gamma(shape, 2, (rows, n)), rng.uniform(0, 3, (rows, n))).sort(axis=1)


def exponential_floor(rows: int, n: int) -> None:
    np.minimum(rng.exponential(1, (rows, n)), rng.exponential(2, (rows, n))).sort(axis=1)


def compare(
    name: str, study: Callable[..., object], floor: Callable[[int, int], None], n: int, count: int
) -> dict[str, float]:
    """A run of 5 `count` replicates less a run of `count`, which cancels a run's fixed cost."""
    rows = FLOOR_SUBJECTS // n
    runs = [partial(study, n=n, replicates=k * count, jobs=1, progress=False) for k in (1, 5)]
    # The three take turns, so that a busy spell of the machine hits them alike.
    works = [*runs, lambda: [floor(rows, n) for _ in range(count // rows)]]
    rounds = [[best_seconds(work, 1) for work in works] for _ in range(ROUNDS)]
    short, long, drawing = np.min(rounds, axis=0)
    ours, numpys = (long - short) / (4 * count), drawing / (count // rows * rows)
    return {
        f"{name}_{n}_seconds": ours,
        f"{name}_{n}_floor_seconds": numpys,
        f"{name}_{n}_over_floor": ours / numpys,
    }


def measure() -> dict[str, float]:
    weights = partial(simkm.run, "gamma_weights", scenario="scenario_1")
    return {
        **compare("gamma_tail", partial(simkm.run, "gamma_tail"), gamma_floor, 200, 16_384),
        **compare("gamma_weights", weights, weights_floor, 100, 8192),
        **compare("gamma_weights", weights, weights_floor, 1000, 1024),
        **compare("calibration", simkm.calibrate, exponential_floor, 200, 16_384),
    }
