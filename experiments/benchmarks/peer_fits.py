"""Times one Python peer on the samples that peers.py wrote. It runs in the peers' environment.

Arguments: the peer's module, the file, and its numbers of samples and subjects.
Prints the best CPU seconds for all the samples, and then every survival probability.
"""

import sys
from importlib.util import find_spec
from typing import Any

import numpy as np
from timing import best_seconds

MISSING = 3
SECONDS_OF_REPEATS = 1


def read_steps(times: Any, survival: Any, grid: np.ndarray) -> np.ndarray:
    return np.append(1.0, survival)[np.searchsorted(times, grid, side="right")]


def fit_of(peer: str) -> Any:
    """The peer's quickest public way from (time, event, grid) to survival probabilities."""
    if peer == "nextstat":
        from nextstat import kaplan_meier

        def fit(time: np.ndarray, event: np.ndarray, grid: np.ndarray) -> np.ndarray:
            table = kaplan_meier(time.tolist(), event.tolist())
            return read_steps(table["time"], table["survival"], grid)

        return fit
    if peer == "scipy":
        from scipy.stats import CensoredData, ecdf

        return lambda time, event, grid: ecdf(
            CensoredData.right_censored(time, ~event)
        ).sf.evaluate(grid)
    if peer == "sksurv":
        from sksurv.nonparametric import kaplan_meier_estimator

        return lambda time, event, grid: read_steps(*kaplan_meier_estimator(event, time), grid)
    from lifelines import KaplanMeierFitter

    return lambda time, event, grid: KaplanMeierFitter().fit(time, event).predict(grid)


def main(peer: str, path: str, rows: int, n: int) -> None:
    time, event, grid = np.split(np.fromfile(path), [rows * n, 2 * rows * n])
    samples = list(zip(time.reshape(rows, n), event.reshape(rows, n) == 1, strict=True))
    fit, curves = fit_of(peer), []

    def work() -> None:
        curves[:] = [fit(*sample, grid) for sample in samples]

    first = best_seconds(work, 1)
    seconds = min(first, best_seconds(work, max(1, int(SECONDS_OF_REPEATS / first))))
    print(seconds, *np.ravel(curves).tolist())


if __name__ == "__main__":
    if find_spec(sys.argv[1]) is None:
        sys.exit(MISSING)
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4]))
