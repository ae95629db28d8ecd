"""Grama's Table 1 with D = 10, and with the threshold taken from the last accepted window.

Run `python experiments/manual/grama_table1.py [REPLICATES]`. In about a minute it prints how
far the 36 printed SAKM cells lie from each rule, in the scoreboard's standard errors.
"""

import math
import sys
from pathlib import Path

import numpy as np
import pandas

import simkm
from simkm.estimators import Curve

PRINTED = Path(simkm.__file__).parent / "papers/printed/grama_table1.csv"
N, STEP, PAPERS_REPLICATES, HALF_A_DIGIT = 200, 5, 2000, 0.00005


def threshold_in_window(time: np.ndarray, event: np.ndarray, k: int) -> float:
    """The change point with the largest LR_pen in the window of the k-th largest time."""

    def mean_and_deaths(t: float) -> tuple[float, int]:
        deaths = np.sum(event & (time > t))
        return np.sum(np.maximum(time - t, 0)) / max(deaths, 1), deaths

    descending = np.sort(time)[::-1]
    tested_mean = mean_and_deaths(descending[k - 1])[0]

    def penalised_ratio(change: int) -> float:
        mean, deaths = mean_and_deaths(descending[change - 1])
        return deaths * (mean / tested_mean - 1 - math.log(mean / tested_mean)) if deaths else 0

    window = range(9 * k // 10, math.ceil(3 * k / 10) - 1, -1)
    return descending[max(window, key=penalised_ratio) - 1]


def from_last_accepted_window(time: np.ndarray, event: np.ndarray, critical_value: float) -> Curve:
    fit = simkm.adaptive_tail(time, event, critical_value)
    path = fit.trajectories()
    if fit.threshold is None or path.lr_max[path.k == fit.break_index] <= critical_value:
        return fit
    return simkm.fixed_tail(time, event, threshold_in_window(time, event, fit.break_index - STEP))


RULES = {
    "D = 6, as in the text": lambda time, event: simkm.adaptive_tail(time, event, 6),
    "D = 10": lambda time, event: simkm.adaptive_tail(time, event, 10),
    "D = 6, last accepted window": lambda time, event: from_last_accepted_window(time, event, 6),
    "D = 10, last accepted window": lambda time, event: from_last_accepted_window(time, event, 10),
}


def distances(curves: np.ndarray, truth: np.ndarray, printed: pandas.DataFrame) -> np.ndarray:
    """What rounding leaves of each cell's difference, over both simulations' standard error."""
    squares = (curves - truth) ** 2
    rmse = np.sqrt(squares.mean(axis=0))
    ours = np.array([curves.mean(axis=0), rmse])
    spread = np.array([curves.std(axis=0), squares.std(axis=0) / (2 * rmse)])
    excess = np.abs(ours - printed[["sakm_mean", "sakm_rmse"]].to_numpy().T) - HALF_A_DIGIT
    return np.maximum(excess, 0) / (spread * math.sqrt(1 / len(curves) + 1 / PAPERS_REPLICATES))


def main(replicates: int) -> None:
    printed, rng = pandas.read_csv(PRINTED), np.random.default_rng(0)
    times = printed["time"].to_numpy()
    truth = simkm.lifetimes.Gamma(shape=10, rate=1).survival(times)
    death, end = rng.gamma(10, 1, (replicates, N)), rng.gamma(8.5, 1 / 1.2, (replicates, N))
    samples = list(zip(np.minimum(death, end), death <= end, strict=True))
    for name, rule in RULES.items():
        curves = np.array([rule(*sample).survival(times) for sample in samples])
        at_13, worst = curves[:, times == 13], distances(curves, truth, printed).max()
        mcse = at_13.std() / math.sqrt(replicates)
        print(f"{name}: mean at 13 {at_13.mean():.4f} ({mcse:.4f}), worst cell {worst:.1f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000)
