"""A study that changes: 100 designs of 1,000 replicates, with three functions as quick as a fit."""

import tempfile
import time
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
from own import REPLICATES, bare_loop, generate, rate_ratio
from scipy import stats
from timing import best_seconds, wall_seconds

import simkm
from simkm.engine.running.probing import Prober

ROUNDS = 12


def cox(data: Any, ties: str) -> dict[str, float]:
    fit = simkm.cox(data.time, data.event, data["arm"], ties=ties)
    return {"estimate": fit.coef[0], "se": fit.se[0]}


def mirrored(data: Any) -> dict[str, float]:
    fit = simkm.cox(data.time, data.event, 1 - data["arm"])
    return {"estimate": -fit.coef[0], "se": fit.se[0]}


def trimmed_bias(answers: Any, share: float) -> float:
    return stats.trim_mean(answers.estimate - answers.truth, share)


STUDY = {
    "n": list(range(150, 250)),
    "generator": generate,
    "estimators": {x: {"function": cox, "arguments": {"ties": x}} for x in ("efron", "breslow")}
    | {"mirrored": mirrored},
    "truth": {"arm": -0.5},
    "replicates": 1000,
    "progress": False,
}


def week() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        run = partial(simkm.run, STUDY, out=folder, update=True)
        run(n=50, replicates=9, out=folder + "/warm")
        first = wall_seconds(run, 1)
        update = min(wall_seconds(partial(run, truth={"arm": x}), 1) for x in (-0.6, -0.7, -0.5))
        # Each repeat trims another share, so that none finds its work done.
        trims = [{"function": trimmed_bias, "arguments": {"share": x}} for x in (0.05, 0.1, 0.2)]
        seconds = [wall_seconds(partial(run, measures={"trimmed": x}), 1) for x in trims]
        measure = min(seconds) - update
    shares = {"update_percent": 100 * update / first}
    return {"first_seconds": first, "update_seconds": update, "measure_seconds": measure} | shares


def keeping() -> dict[str, float]:
    """The engine's time is what a run takes beyond a bare loop over the same functions."""
    study = {"n": 100, "generator": generate, "estimators": [rate_ratio], "truth": {"arm": -0.5}}
    run = partial(simkm.run, study, replicates=REPLICATES, jobs=1, progress=False)

    def stored(replicates: int = REPLICATES) -> None:
        with tempfile.TemporaryDirectory() as folder:
            run(out=folder, replicates=replicates)

    works = [bare_loop, run, stored, partial(run, replicates=2), partial(stored, 2)]
    rounds = [[best_seconds(work, 1) for work in works] for _ in range(ROUNDS)]
    bare, plain, kept, plain_fixed, kept_fixed = np.min(rounds, axis=0)
    engine = plain - plain_fixed - bare
    return {"keeping_percent": 100 * (kept - kept_fixed - bare - engine) / engine}


def checks() -> dict[str, float]:
    """In this process, since workers take as long to start whether or not they check anything."""
    spent, judge = [], Prober.judge

    def timed(*arguments: Any) -> Any:
        begun = time.perf_counter()
        verdict = judge(*arguments)
        spent.append(time.perf_counter() - begun)
        return verdict

    with patch.object(Prober, "judge", timed):
        for _ in range(3):
            simkm.run(STUDY, replicates=2, jobs=1)
    return {"checks_seconds": min(spent)}


def measure() -> dict[str, float]:
    return week() | keeping() | checks()
