"""What a law costs with a normal covariate, beside Weibull's: one core, CPU time, n = 200.

A replicate is drawn under proportional hazards, and gets Kaplan-Meier's curve. The set-up is a
first run of one replicate under accelerated time, whose true curve integrates over the covariate.
With SIMKM_RELEASE_PYTHON, the release must draw the same data to nine digits.
"""

import sys
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from every_law import LAWS
from release import with_gains
from tables import TABLES
from timing import best_seconds
from workers import serve, start_simkm

ROUNDS, BLOCK = 5, 512
DESIGN = {
    "n": 200,
    "covariates": {"age": {"kind": "normal", "coefficient": 0.5}},
    "censoring": {"kind": "uniform", "high": 3},
    "times": [0.5, 1, 2],
    "estimators": ["km"],
}
OTHER = {
    "kind": "mixture",
    "components": [{"kind": kind, "shape": 3, "scale": 1} for kind in ("weibull", "gamma")],
    "weights": [0.5, 0.5],
}


def answer(question: str) -> Any:
    import simkm

    name, work, *blocks = question.split()
    study = DESIGN | {"lifetime": OTHER if name == "other" else LAWS[name]}
    run = partial(simkm.run, study, jobs=1, progress=False)
    if work == "data":
        return [simkm.replicate(study, i).time.tolist() for i in (0, 1)]
    if work == "set_up":
        return best_seconds(partial(run, effect="accelerated_time", replicates=1), 1)
    return best_seconds(partial(run, replicates=BLOCK * int(*blocks)), 1)


def measure() -> dict[str, float]:
    figures = {}
    with ExitStack() as stack:
        sides = start_simkm(__file__, stack)
        for ask in sides.values():
            # It loads the kernels, by a law that is not timed.
            for work in ("blocks 9", "set_up"):
                ask(f"other {work}")
        for name in TABLES["laws"].rows:
            for side, ask in sides.items():
                np.testing.assert_allclose(ask(f"{name} data"), sides[""](f"{name} data"), 1e-9)
                figures[f"{side}{name}_set_up_seconds"] = ask(f"{name} set_up")
                # Under some laws the release takes a second for each block.
                extra, rounds = (2, 2) if side else (16, ROUNDS)
                runs = [[ask(f"{name} blocks {k}") for k in (1, 1 + extra)] for _ in range(rounds)]
                short, long = np.min(runs, axis=0)
                figures[f"{side}{name}_seconds"] = (long - short) / (extra * BLOCK)
            figures[f"{name}_over_weibull"] = (
                figures[f"{name}_seconds"] / figures["weibull_seconds"]
            )
    return with_gains(figures)


if __name__ == "__main__" and "--serve" in sys.argv:
    serve(answer)
