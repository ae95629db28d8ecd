"""One call of a fit at n = 200, as a user's function makes it in every replicate.

Each side fits the same 100 samples on one core, the sides take turns, and the best CPU time counts.
Their answers must agree. SIMKM_RELEASE_PYTHON names a Python interpreter that has the release, and
SIMKM_PEERS_PYTHON one that has nextstat and NumPy. A side that is missing is skipped, as R is.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from timing import best_seconds
from workers import ONE_THREAD, start_worker

SAMPLES, N, ROUNDS, REPEATS = 100, 200, 5, 7
GRID = np.linspace(0.1, 2, 20)
FITS = ("kaplan_meier", "logrank", "cox", "cox_five", "aft")


class Sample(NamedTuple):
    time: np.ndarray
    event: np.ndarray
    arm: np.ndarray
    # Two covariates, of which the first is the arm; and those with three more.
    two: np.ndarray
    five: np.ndarray


def samples() -> list[Sample]:
    rng, drawn = np.random.default_rng(1), []
    for _ in range(SAMPLES):
        arm, others = rng.integers(2, size=N), rng.normal(size=(N, 4))
        death = rng.weibull(1.5, N) * np.exp(0.4 * arm - 0.2 * others[:, 0])
        end, five = rng.uniform(0, 4, N), np.column_stack([arm, others])
        drawn.append(Sample(np.minimum(death, end), death <= end, arm, five[:, :2].copy(), five))
    return drawn


def simkm_calls() -> dict[str, Callable[[Sample], Any]]:
    import simkm

    def coefficients(fit: Any) -> Any:
        """Its standard errors are read too, as a study's function would."""
        coef, _ = fit.coef, fit.se
        return coef

    return {
        "kaplan_meier": lambda s: simkm.kaplan_meier(s.time, s.event).survival(GRID),
        "logrank": lambda s: simkm.logrank(s.time, s.event, s.arm).pvalue,
        "cox": lambda s: coefficients(simkm.cox(s.time, s.event, s.two)),
        "cox_five": lambda s: coefficients(simkm.cox(s.time, s.event, s.five)),
        "aft": lambda s: coefficients(simkm.aft(s.time, s.event, s.two)),
    }


def nextstat_calls() -> dict[str, Callable[[Sample], Any]]:
    """It is quickest when it is given lists."""
    import nextstat

    def kaplan_meier(s: Sample) -> Any:
        table = nextstat.kaplan_meier(s.time.tolist(), s.event.tolist())
        return np.append(1.0, table["survival"])[np.searchsorted(table["time"], GRID, "right")]

    def logrank(s: Sample) -> Any:
        return nextstat.log_rank_test(s.time.tolist(), s.event.tolist(), s.arm.tolist())["p_value"]

    return {"kaplan_meier": kaplan_meier, "logrank": logrank}


def serve(library: str) -> None:
    """Answer each fit's name on standard input with its seconds for one call, and its numbers."""
    calls, data = nextstat_calls() if library == "nextstat" else simkm_calls(), samples()
    for name in map(str.strip, sys.stdin):
        answer = None
        if (call := calls.get(name)) is not None:
            numbers = np.ravel([call(sample) for sample in data]).tolist()
            seconds = best_seconds(lambda call=call: [call(sample) for sample in data], REPEATS)
            answer = seconds / SAMPLES, numbers
        print(json.dumps(answer), flush=True)


def ask_r(name: str) -> Any:
    """`coxph.fit`, the bare routine without `coxph`'s formula and checks."""
    if not name.startswith("cox"):
        return None
    # R's clock ticks in milliseconds, so it goes through the samples several times.
    rounds, tables = 5, []
    for s in samples():
        tables.append(np.column_stack([s.time, s.event, s.five if name == "cox_five" else s.two]))
    sizes = SAMPLES * rounds, N, tables[0].shape[1] - 2, 3
    with tempfile.TemporaryDirectory() as folder:
        np.array(tables * rounds).tofile(path := Path(folder, "samples"))
        command = ["Rscript", Path(__file__).with_name("cox.R"), path, *map(str, sizes)]
        printed = subprocess.check_output(command, env=os.environ | ONE_THREAD)
    seconds, *numbers = map(float, printed.split())
    return seconds, numbers[: len(numbers) // rounds]


def succeeds(*command: str) -> bool:
    if not shutil.which(command[0]):
        return False
    return subprocess.run(command, capture_output=True).returncode == 0


def measure(names: tuple[str, ...] = FITS) -> dict[str, float]:
    """Seconds for one call, and each other side's time over simkm's."""
    figures = {}
    with ExitStack() as stack:
        sides = {"simkm": start_worker(sys.executable, __file__, "simkm", stack)}
        if release := os.environ.get("SIMKM_RELEASE_PYTHON"):
            sides["release"] = start_worker(release, __file__, "simkm", stack, PYTHONPATH="")
        if succeeds(peers := os.environ.get("SIMKM_PEERS_PYTHON", ""), "-c", "import nextstat"):
            sides["nextstat"] = start_worker(peers, __file__, "nextstat", stack)
        if succeeds("Rscript", "-e", "library(survival)"):
            sides["r"] = ask_r
        for name in names:
            seconds, numbers = {}, {}
            for side in [*sides] * ROUNDS:
                if answer := sides[side](name):
                    seconds[side] = min(seconds.get(side, np.inf), answer[0])
                    numbers[side] = answer[1]
            figures[f"{name}_seconds"] = ours = seconds.pop("simkm")
            for side, theirs in seconds.items():
                np.testing.assert_allclose(numbers[side], numbers["simkm"], atol=1e-7)
                figures[f"{name}_{side}_seconds"] = theirs
                figures[f"{name}_{side}_ratio"] = theirs / ours
    return figures


if __name__ == "__main__":
    if sys.argv[1:2] == ["--serve"]:
        serve(sys.argv[2])
    else:
        for figure, value in measure(tuple(sys.argv[1:]) or FITS).items():
            print(f"{figure:36}{value:.3g}")
