"""What each extra replicate of a study costs, beside what NumPy needs just to draw and sort it.

NumPy works on two arrays that it uses again and again, so it pays for no fresh memory.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from timing import best_seconds

import simkm

ROUNDS = 7
FLOOR_SUBJECTS = 100_000
rng = np.random.default_rng(0)


def gamma_floor(death: np.ndarray, end: np.ndarray) -> None:
    rng.standard_gamma(10, out=death)
    rng.standard_gamma(8.5, out=end)
    observe(death, end, 1 / 1.2)


def weights_floor(death: np.ndarray, end: np.ndarray) -> None:
    for shape in (0.5, 0.7, 0.9, 0.3):
        rng.standard_gamma(shape, out=death)
        rng.random(out=end)
        observe(death, end, 1.5)


def exponential_floor(death: np.ndarray, end: np.ndarray) -> None:
    rng.standard_exponential(out=death)
    rng.standard_exponential(out=end)
    observe(death, end, 2)


def observe(death: np.ndarray, end: np.ndarray, scale_of_end: float) -> None:
    end *= scale_of_end
    np.minimum(death, end, out=death).sort()


def compare(
    name: str, study: Callable[..., object], floor: Callable[..., None], n: int, count: int
) -> dict[str, float]:
    """A run of 5 `count` replicates less a run of `count`, which cancels a run's fixed cost."""
    rows = FLOOR_SUBJECTS // n
    buffers, calls = np.ones((2, rows, n)), 4 * count // rows
    runs = [partial(study, n=n, replicates=k * count, jobs=1, progress=False) for k in (1, 5)]
    # The three take turns, so that a busy spell of the machine hits them alike.
    works = [*runs, lambda: [floor(*buffers) for _ in range(calls)]]
    rounds = [[best_seconds(work, 1) for work in works] for _ in range(ROUNDS)]
    short, long, drawing = np.min(rounds, axis=0)
    ours, numpys = (long - short) / (4 * count), drawing / (calls * rows)
    return {
        f"{name}_{n}_seconds": ours,
        f"{name}_{n}_floor_seconds": numpys,
        f"{name}_{n}_over_floor": ours / numpys,
    }


def measure() -> dict[str, float]:
    weights = partial(simkm.run, "gamma_weights", scenario="scenario_1")
    return {
        **compare("gamma_tail", partial(simkm.run, "gamma_tail"), gamma_floor, 200, 8192),
        **compare("calibration", simkm.calibrate, exponential_floor, 200, 8192),
        **compare("gamma_weights", weights, weights_floor, 100, 2048),
        **compare("gamma_weights", weights, weights_floor, 1000, 256),
    }
