"""Cox fits beside R's bare `coxph.fit`: the same samples, one core, the best CPU time of several.

Run it with `python experiments/benchmarks/cox.py`. Without R, only simkm's times are given.
"""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import simkm
from simkm.core.samples import Block, Samples, generator
from simkm.inference import Cox
from simkm.lifetimes import BinaryCovariate, Exponential, NormalCovariate
from simkm.lifetimes.scenario import Scenario

REPEATS = 7
BLOCKS, BLOCK_ROWS = 8, 256
COVARIATES = {
    "a": NormalCovariate(coefficient=0.5),
    "b": NormalCovariate(coefficient=-0.3),
    "c": NormalCovariate(),
    "d": BinaryCovariate(coefficient=0.7),
    "e": BinaryCovariate(coefficient=-0.2),
}


def scenario(n: int) -> Scenario:
    """30% censored, with times rounded so that Efron's rule has ties to work on."""
    lifetime = Exponential(rate=1)
    return Scenario(n=n, lifetime=lifetime, censored=0.3, covariates=COVARIATES, round_to=0.01)


def best_seconds(work: Callable[[], Any]) -> float:
    seconds = []
    for _ in range(REPEATS):
        begun = time.process_time()
        work()
        seconds.append(time.process_time() - begun)
    return min(seconds)


def seconds_in_r(samples: Samples, coefficients: np.ndarray) -> float | None:
    """R's time for one of the samples, once its coefficients are seen to equal ours."""
    probe = ["Rscript", "-e", "library(survival)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "samples.bin"
        np.dstack([samples.time, samples.event, samples.covariates]).tofile(path)
        arguments = [Path(__file__).with_suffix(".R"), path, *samples.covariates.shape, REPEATS]
        printed = subprocess.check_output(
            ["Rscript", *map(str, arguments)],
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
    seconds, *theirs = map(float, printed.split())
    np.testing.assert_allclose(coefficients.ravel(), theirs, rtol=1e-6, atol=1e-7)
    return seconds


def measure() -> dict[str, float]:
    """Seconds for one fit, and R's time over ours."""
    small, rows = scenario(200), BLOCKS * BLOCK_ROWS
    subject = Cox()._for_scenario(small)
    (many,) = small.draw(generator(1), rows)
    (large,) = scenario(100_000).draw(generator(2), 1)

    def in_study() -> np.ndarray:
        blocks = (many.take(slice(i, i + BLOCK_ROWS)) for i in range(0, rows, BLOCK_ROWS))
        return np.vstack([subject._fit(Block([samples])).estimate for samples in blocks])

    def single() -> np.ndarray:
        return simkm.cox(large.time[0], large.event[0], large.covariates[0]).coef

    figures = {}
    for name, samples, work in (("study_200", many, in_study), ("single_100000", large, single)):
        with threadpool_limits(1):
            coefficients = work()
            figures[f"cox_{name}_seconds"] = ours = best_seconds(work) / samples.rows
        if (theirs := seconds_in_r(samples, coefficients)) is not None:
            figures[f"r_{name}_seconds"] = theirs
            figures[f"cox_{name}_speedup"] = theirs / ours
    return figures


if __name__ == "__main__":
    for key, value in measure().items():
        print(f"{key:28} {value:.4g}")
