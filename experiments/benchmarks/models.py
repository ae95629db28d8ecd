"""Parametric curves in a study, and single model fits, beside the release: one core, best CPU time.

SIMKM_RELEASE_PYTHON names a Python interpreter that has the release. Without it only today's times
are measured. Each side runs this file as a worker, and the two take turns at each piece of work.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from timing import best_seconds

ROUNDS, CALLS = 3, 100
# The release takes 20 times as long over the generalised gamma as over the other families.
REPLICATES, FEWER_REPLICATES = 2000, 256
FAMILIES = ("weibull", "log_normal", "log_logistic", "generalized_gamma")
CURVES = {f"{family}_study": (family,) for family in FAMILIES} | {"parametric_study": FAMILIES}
SINGLE = [f"{model}_{x}" for model in ("cox", "aft") for x in ("arrays", "mapping", "frame")]
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
# The five scenarios of the packaged study `tail_extrapolation`, as (lifetime, censoring).
LAWS = [
    [{"kind": "exponential", "rate": rate} for rate in (1, 0.5)],
    [{"kind": "exponential", "rate": rate} for rate in (1, 3.5)],
    [{"kind": "rescaled_cauchy", "location": x, "scale": s} for x, s in ((40, 5), (20, 10))],
    [{"kind": "rescaled_cauchy", "location": x, "scale": s} for x, s in ((30, 20), (40, 2))],
    [{"kind": "gamma", "shape": k, "rate": rate} for k, rate in ((10, 1), (8.5, 1.2))],
]


def study(families: tuple[str, ...], replicates: int) -> list[float]:
    """A whole run, from its settings to its result. Returns the biases."""
    import simkm

    result = simkm.run(
        n=200,
        times={"quantiles": [0.5, 0.75, 0.9, 0.95, 0.99]},
        scenarios={f"s{i}": {"lifetime": x, "censoring": c} for i, (x, c) in enumerate(LAWS)},
        estimators={family: {"kind": "parametric", "family": family} for family in families},
        measures={"bands": False},
        replicates=replicates,
        jobs=1,
    )
    bias = result["bias"].values
    return bias[np.isfinite(bias)].tolist()


def single_fits(name: str) -> Callable[[], list[float]]:
    """What a user's function does in each replicate: fit two covariates, and read the answer."""
    import pandas

    import simkm

    rng = np.random.default_rng(1)
    x = {"arm": rng.integers(2, size=200), "age": rng.normal(60, 10, 200)}
    death = rng.weibull(1.5, 200) * np.exp(0.4 * x["arm"] - 0.02 * (x["age"] - 60))
    end = rng.uniform(0, 4, 200)
    time, event = np.minimum(death, end), death <= end
    model, given = name.split("_")
    fit, frame = getattr(simkm, model), pandas.DataFrame({"time": time, "event": event, **x})
    call = {
        "arrays": partial(fit, time, event, np.column_stack([*x.values()])),
        "mapping": partial(fit, time, event, x),
        "frame": partial(fit, "time", "event", [*x], data=frame),
    }[given]

    def work() -> list[float]:
        for _ in range(CALLS):
            found = call()
            coef, se = found.coef, found.se
        return [*coef, *se]

    return work


def serve() -> None:
    """Answer each name on standard input with its seconds for one fit, and its numbers."""
    numbers: dict[str, list[float]] = {}
    for name in map(str.strip, sys.stdin):
        if name in CURVES:
            replicates = FEWER_REPLICATES if "generalized_gamma" in CURVES[name] else REPLICATES
            work: Any = partial(study, CURVES[name], replicates)
            count, repeats = replicates * len(LAWS), 1
        else:
            work, count, repeats = single_fits(name), CALLS, 3
        if name not in numbers:
            numbers[name] = work()
        print(json.dumps([best_seconds(work, repeats) / count, numbers[name]]), flush=True)


def measure(names: tuple[str, ...] = (*CURVES, *SINGLE)) -> dict[str, float]:
    """Seconds for a replicate or a call, and the release's time over today's."""
    pythons = {"today": (sys.executable, {})}
    if release := os.environ.get("SIMKM_RELEASE_PYTHON"):
        pythons["release"] = release, {"PYTHONPATH": ""}
    figures = {}
    with ExitStack() as stack:
        workers = {
            side: stack.enter_context(
                subprocess.Popen(
                    [python, __file__, "--serve"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                    env=os.environ | ONE_THREAD | changes,
                )
            )
            for side, (python, changes) in pythons.items()
        }
        for name in names:
            seconds, numbers = dict.fromkeys(workers, np.inf), {}
            for side in [*workers] * ROUNDS:
                print(name, file=workers[side].stdin, flush=True)
                taken, numbers[side] = json.loads(workers[side].stdout.readline())
                seconds[side] = min(seconds[side], taken)
            figures[f"{name}_seconds"] = seconds["today"]
            if release:
                # A generalised gamma fit at the edge of having no peak may fall either way.
                np.testing.assert_allclose(numbers["today"], numbers["release"], atol=1e-3)
                figures[f"release_{name}_seconds"] = seconds["release"]
                figures[f"{name}_speedup"] = seconds["release"] / seconds["today"]
    return figures


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        serve()
    else:
        for figure, value in measure(tuple(sys.argv[1:]) or (*CURVES, *SINGLE)).items():
            print(f"{figure:48}{value:.3g}")
